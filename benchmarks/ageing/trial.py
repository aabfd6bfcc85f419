"""One stream, served on Kafka and S3, and the measurements that are made of it as it ages."""

import os
import statistics
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from benchmarks.ageing.agreement import agreement
from benchmarks.ageing.linking import link_tables, open_stream
from benchmarks.ageing.proxy import KINDS, CountingProxy, Meter
from benchmarks.ageing.service import Service, start_command
from benchmarks.ageing.tables import CONFIG, SOURCES, Tables
from benchmarks.ageing.topics import Sent, Topics
from benchmarks.stopwatch import in_own_process
from linkstream.config import load_config
from linkstream.service.kafka.topics import create_topics
from linkstream.store import open_store
from linkstream_producer.sender import Sender
from linkstream_schemas import Codec
from tests.service.deployment import STATIC_MEMBER, merged
from tests.support.kafka import Kafka
from tests.support.s3 import S3

Figures = dict[str, float]

_SETTLING_SECONDS = 0.6  # after a summary, for the service to note it and commit its offset
_REBUILD_PACE_SECONDS = 0.5
_REBUILD_PATIENCE = 1800  # seconds


@contextmanager
def open_trial(
    kafka: Kafka, s3: S3, folder: Path, tables: Tables, more: dict[str, Any]
) -> Iterator["Trial"]:
    """Links the tables and serves them. `folder` gets the logs, and `more` goes into the config."""
    name = f"ageing-{time.time_ns()}"
    topics = {part: f"{name}-{part}" for part in ("input", "links", "events", "dead_letters")}
    sources = {one: {"topic": f"{name}-{one}", "window": {"records": 1}} for one in SOURCES}
    places = {
        "store": s3.url(name),
        "store_options": s3.options,
        "metrics": {"port": 0},
        "kafka": {"bootstrap_servers": kafka.bootstrap, "group": name, "topics": topics},
        "sources": sources,
    }
    # A restart would otherwise be mostly the wait for the dead member's session to end.
    settings = merged(CONFIG, places, STATIC_MEMBER, more)
    config = load_config(settings)
    create_topics(config, partitions=1)
    for source in sources.values():
        kafka.create_topic(source["topic"])
    in_own_process(link_tables, settings, tables.rows())
    with CountingProxy(s3.options["endpoint"]) as proxy:
        counted = merged(settings, {"store_options": {"endpoint": proxy.endpoint}})
        (folder / "linkstream.yaml").write_text(yaml.safe_dump(counted, sort_keys=False))
        service = Service(folder / "linkstream.yaml", folder / "serve.log")
        try:
            with closing(Topics(config, service.check)) as client:
                trial = Trial(settings, folder, tables, service, client, proxy.meter)
                trial.warm_up()
                yield trial
        finally:
            service.kill()


class Trial:
    """Each measurement leaves the service idle, with every row published.

    The trial's own looks at the store go past the proxy, so they are not counted.
    """

    def __init__(
        self,
        settings: dict[str, Any],
        folder: Path,
        tables: Tables,
        service: Service,
        topics: Topics,
        meter: Meter,
    ) -> None:
        self._settings, self._config, self._folder = settings, load_config(settings), folder
        self._tables, self._service, self._topics, self._meter = tables, service, topics, meter

    def warm_up(self) -> None:
        """The service publishes the linked tables with its first version."""
        self._one_row()
        self._service.wait_ready()
        self._settle()
        self._store()

    def backlog(self, rows: int) -> Figures:
        """That many versions, each begun as soon as the last is published."""
        cpu, counts = self._service.cpu_seconds, self._meter.counts()
        sent = [self._send() for _ in range(rows)]
        self._topics.wait_for_rows()
        self._topics.read_for(_SETTLING_SECONDS)
        cpu, counts = self._service.cpu_seconds - cpu, self._meter.counts() - counts
        links = self._topics.take_links()
        touched = {(row.name, version) for row in sent for version in (row.version, None)}
        others = [link for link in links if (link.name, link.version) not in touched]
        times = [b - a for a, b in pairwise(sorted(row.published_at for row in sent))]
        return {
            "rows": rows,
            "cpu_seconds": cpu / rows,
            "median_seconds": statistics.median(times),
            "longest_seconds": max(times),
            "resident_bytes": self._service.resident_bytes,
            **_traffic(counts, rows),
            **self._store(),
            "links": len(links) / rows,
            "untouched": len(others) / rows,
            "untouched_in_same_entity": sum(not link.has_new_entity for link in others) / rows,
            **self._result(),
        }

    def trickle(self, rows: int, pace: float) -> Figures:
        """A row every `pace` seconds, so that each pays for its own intake and the idle time."""
        cpu, counts = self._service.cpu_seconds, self._meter.counts()
        waits, idle = [], 0.0
        for _ in range(rows):
            sent = self._one_row()
            waits.append(sent.read_at - sent.at)
            self._topics.read_for(_SETTLING_SECONDS)
            busy = self._meter.counts()
            self._topics.read_for(sent.at + pace - time.time())
            idle += _traffic(self._meter.counts() - busy, rows)["requests"]
        self._topics.take_links()
        return {
            "cpu_seconds": (self._service.cpu_seconds - cpu) / rows,
            "median_seconds": statistics.median(waits),
            **_traffic(self._meter.counts() - counts, rows),
            "idle_requests": idle,
        }

    def erasure(self) -> Figures:
        """Of one record, up to the next row's summary, by when the last of its traces is gone."""
        kafka, topics = self._config.kafka, self._topics
        sender = Sender(kafka.client_properties("producer"), kafka.topics.input, Codec())
        cpu, counts, before = self._service.cpu_seconds, self._meter.counts(), topics.version
        started = time.time()
        sender.send_removal(self._config.stream, [self._tables.take_one()], erase=True)
        topics.wait_until(lambda: topics.newest.get("erasure", 0) > before)
        seconds, cpu = self._one_row().read_at - started, self._service.cpu_seconds - cpu
        self._settle()
        return {"seconds": seconds, "cpu_seconds": cpu, **_traffic(self._meter.counts() - counts)}

    def restart(self) -> Figures:
        """From kill -9 to the next row's summary. The CPU time runs until it is ready."""
        self._reach_fold()
        counts, started = self._meter.counts(), time.time()
        self._service.kill()
        self._service.start()
        seconds = self._one_row().read_at - started
        self._service.wait_ready()
        cpu = self._service.cpu_seconds
        self._settle()
        return {
            "seconds": seconds,
            "cpu_seconds": cpu,
            "resident_bytes": self._service.resident_bytes,
            **_traffic(self._meter.counts() - counts),
        }

    def fresh_link(self) -> Figures:
        """The tables as they are now, linked once into a new store."""
        settings = self._settings | {"store": f"{self._settings['store']}-{time.time_ns()}"}
        linked = in_own_process(link_tables, settings, self._tables.rows())
        return {
            "f1": self._tables.f1(linked.entities),
            "aged_f1": self._f1(),
            "cpu_seconds": linked.cpu_seconds,
        }

    def rebuild(self) -> Figures:
        """`linkstream rebuild`, while rows keep coming."""
        topics, cpu, counts = self._topics, self._service.cpu_seconds, self._meter.counts()
        before, started, sent = topics.version, time.time(), []
        command_cpu = self._rebuild_under_traffic(sent)
        seconds = time.time() - started
        for _ in range(3):
            sent.append(self._one_row())
        if (version := topics.newest.get("rebuild", 0)) <= before:
            raise RuntimeError("the service has not published the rebuild")
        topics.read_for(_SETTLING_SECONDS)
        again = [link for link in topics.take_links() if link.version == version]
        return {
            "seconds": seconds,
            "cpu_seconds": command_cpu,
            "service_cpu_seconds": self._service.cpu_seconds - cpu,
            "rows": len(sent),
            "longest_wait": max(row.read_at - row.at for row in sent),
            "published_again": len(again),
            "with_new_entity": sum(link.has_new_entity for link in again),
            "records": len(topics.last_word),
            **_traffic(self._meter.counts() - counts),
            **self._result(),
        }

    def _rebuild_under_traffic(self, sent: list[Sent]) -> float:
        """Returns the command's CPU seconds."""
        log, deadline = self._folder / "rebuild.log", time.monotonic() + _REBUILD_PATIENCE
        before = os.times()
        command = start_command("rebuild", self._folder / "linkstream.yaml", log)
        try:
            while command.poll() is None and time.monotonic() < deadline:
                sent.append(self._send())
                self._topics.read_for(_REBUILD_PACE_SECONDS)
        finally:
            command.kill()
            command.wait()
        after = os.times()
        if command.returncode:
            self._topics.wait_for_rows()
            last_line = log.read_text().strip().rpartition("\n")[2]
            raise RuntimeError(f"rebuild ended with status {command.returncode}: {last_line}")
        return sum(after[2:4]) - sum(before[2:4])  # children's user and system time

    def _reach_fold(self) -> None:
        """A restart reads each version since the last fold, so young and old must have as many."""
        newest = open_store(self._config).stream(self._config.stream).newest()
        for _ in range(newest.fold.due - newest.version):
            self._send()
        self._topics.wait_for_rows()
        self._settle()

    def _send(self) -> Sent:
        return self._topics.send(self._tables.change())

    def _one_row(self) -> Sent:
        sent = self._send()
        self._topics.wait_for_rows()
        return sent

    def _settle(self) -> None:
        self._topics.read_for(_SETTLING_SECONDS)
        self._topics.take_links()

    def _store(self) -> Figures:
        prefix = self._config.store.removeprefix("s3://").partition("/")[2]
        sizes = open_store(self._config).objects.sizes("")
        listing = {f"{prefix}/{key}": size for key, size in sizes.items()}
        most_objects, most_bytes = self._meter.take_peak(listing)
        return {
            "objects": len(sizes),
            "most_objects": most_objects,
            "stored_bytes": sum(sizes.values()),
            "most_stored_bytes": most_bytes,
        }

    def _result(self) -> Figures:
        found = agreement(self._topics.last_word, open_stream(self._settings))
        return {"version": self._topics.version, "f1": self._f1(), **found._asdict()}

    def _f1(self) -> float:
        last_word = self._topics.last_word
        return self._tables.f1({name: link["entity"] for name, link in last_word.items()})


def _traffic(counts: Counter[str], versions: int = 1) -> Figures:
    each = {key: counts[key] / versions for key in (*KINDS, "sent", "received")}
    return {"requests": sum(each[kind] for kind in KINDS), **each}
