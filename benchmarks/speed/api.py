"""`match` over HTTP, at rest and while files arrive. The clients share the server's cores."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import cycle, takewhile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from benchmarks.datasets import simulated
from benchmarks.speed.bench import FILES, Bench, Rows
from benchmarks.stopwatch import in_own_process
from linkstream import Linker
from linkstream_producer import read_table
from linkstream_producer.simulate import Design
from tests.support.http import get
from tests.support.ports import HOST, free_port
from tests.support.waiting import wait_until

_CLIENTS, _QUIET_SECONDS = 8, 10


class Answer(NamedTuple):
    at: float
    seconds: float
    status: int
    version: int


def api(bench: Bench) -> Rows:
    settings, later = bench.copy_of_history(), bench.history.later_files
    bodies = [
        json.dumps(dict(zip(columns, row, strict=True)))
        for columns in (read_table(path).columns for path in later)
        for row in zip(*columns.values(), strict=True)
    ]
    design = Design("people", (bench.records // FILES,) * 3, seed=2)
    large = simulated(design, Path(bench.new_folder())).files
    with _serving(settings, Path(bench.new_folder())) as port:
        with _asking(port, bodies, clients=1) as alone:
            time.sleep(_QUIET_SECONDS / 2)
        with _asking(port, bodies) as quiet:
            time.sleep(_QUIET_SECONDS)
        with _asking(port, bodies) as busy:
            commits = in_own_process(_add, settings, [*later[:5], *large])
            time.sleep(3)
    yield f"`match` over HTTP on {bench.records:,}, one client", _latency(alone)
    yield f"{_CLIENTS} clients", _latency(quiet)
    yield "The same while files of 100 and 10,000 arrive", _latency(busy)
    delays = [
        min(one.at for one in busy if one.version >= version) - at
        for version, at in commits.items()
    ]
    yield (
        "From a commit to its first answer",
        f"median {np.median(delays):.2f} s, slowest {max(delays):.2f} s",
    )


def _latency(answers: list[Answer]) -> str:
    median, tail = 1000 * np.quantile([one.seconds for one in answers], [0.5, 0.99])
    failed = sum(one.status != 200 for one in answers)
    times = f"median {median:.1f} ms, 99th percentile {tail:.1f} ms"
    return f"{times}; {failed} of {len(answers):,} failed"


def _add(settings: dict[str, Any], paths: list[Path]) -> dict[int, float]:
    linker = Linker(settings)
    return {
        linker.add_file(path, f"later{number}").summary.version: time.time()
        for number, path in enumerate(paths)
    }


@contextmanager
def _serving(settings: dict[str, Any], folder: Path) -> Iterator[int]:
    port = free_port()
    (folder / "linkstream.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    command = [sys.executable, "-m", "linkstream", "api", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: get(f"http://{HOST}:{port}/readyz")[0] == 200, 600)
            yield port
        finally:
            process.kill()


@contextmanager
def _asking(port: int, bodies: list[str], clients: int = _CLIENTS) -> Iterator[list[Answer]]:
    """Each client sends its next request as soon as it has an answer."""
    answers: list[Answer] = []
    done = threading.Event()

    def ask(own: list[str]) -> None:
        with closing(HTTPConnection(HOST, port)) as connection:
            for body in takewhile(lambda _: not done.is_set(), cycle(own)):
                started = time.time()
                connection.request("POST", "/v1/streams/default/match", body.encode())
                response = connection.getresponse()
                response.read()
                now, version = time.time(), int(response.getheader("Linkstream-Version", "0"))
                answers.append(Answer(now, now - started, response.status, version))

    with ThreadPoolExecutor(clients) as threads:
        asking = threads.map(ask, [bodies[number::clients] for number in range(clients)])
        try:
            yield answers
        finally:
            done.set()
        list(asking)
