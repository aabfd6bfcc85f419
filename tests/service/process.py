"""`linkstream serve` in a process of its own."""

import json
import multiprocessing
import os
import signal
import sys

from prometheus_client.parser import text_string_to_metric_families

from tests.support import http
from tests.support.waiting import wait_until

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload(["tests.service.preload"])

PATIENCE = 120  # seconds


def _serve(config, log, faults, environment):
    from linkstream.cli import main

    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    os.dup2(output, 1)
    os.dup2(output, 2)
    os.environ.update(environment)
    for fault in faults:
        fault.install()
    sys.argv = ["linkstream", "serve", "-c", str(config)]
    main()


class ServiceProcess:
    def __init__(self, config, log, faults=(), environment=None):
        self.log = log
        log.touch()
        arguments = (config, log, faults, environment or {})
        self._process = _FORKS.Process(target=_serve, args=arguments, daemon=True)
        self._process.start()

    @property
    def is_running(self):
        return self._process.is_alive()

    def send_signal(self, number):
        if self.is_running:
            os.kill(self._process.pid, number)

    def wait(self, seconds=PATIENCE):
        """The exit status, or None if it is still running."""
        self._process.join(seconds)
        return self._process.exitcode

    def kill(self):
        self.send_signal(signal.SIGKILL)
        self.wait()

    def stop(self):
        self.send_signal(signal.SIGTERM)
        return self.wait()

    def events(self, message=None, **details):
        """The log's lines with this message and these details."""
        lines = self.log.read_text().splitlines(keepends=True)
        events = [json.loads(line) for line in lines if line[0] == "{" and line[-1] == "\n"]
        wanted = details | ({"message": message} if message else {})
        return [event for event in events if wanted.items() <= event.items()]

    def wait_for(self, message, **details):
        def seen():
            running, events = self.is_running, self.events(message, **details)
            assert events or running, self.log.read_text()
            return events

        return wait_until(seen, PATIENCE, f"{message} {details} in {self.log}")[0]

    def get(self, path):
        return http.get(self.wait_for("service started")["url"] + path)

    def wait_ready(self):
        wait_until(lambda: self.get("/readyz")[0] == 200, PATIENCE, f"readiness; see {self.log}")
        return self

    def metric(self, name, **labels):
        """The sum of the series that have these labels."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = [sample for family in families for sample in family.samples]
        return sum(
            sample.value
            for sample in samples
            if sample.name == f"linkstream_{name}" and labels.items() <= sample.labels.items()
        )
