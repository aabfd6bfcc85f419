"""What updates and removals cost, in time and over a stream's life."""

import statistics
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.speed.bench import Bench, Rows
from benchmarks.stopwatch import in_own_process, peak_gigabytes
from linkstream.config import load_config
from linkstream.engine import compile_kernels
from linkstream.ingest.reading import read_batch
from linkstream.store import open_store
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, Removal, Request

_CHANGED, _ROUNDS, _UPDATES = 100, 11, 10
_LASTING = {"sources": {"people": {"lasting_ids": True}}}


def changes(bench: Bench) -> Rows:
    """The whole history is one source's, so any of its records can be updated."""
    data = bench.history.data
    settings = data.config | _LASTING | {"store": bench.new_folder()}
    in_own_process(_load, settings, data.files, 0)
    for kind, seconds in in_own_process(_change, settings).items():
        times = f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
        yield f"{_CHANGED} {kind} among {bench.records:,}", times


def churn(bench: Bench) -> Rows:
    data = bench.history.data
    for name, updates in (("fresh", 0), (f"each updated {_UPDATES} times", _UPDATES)):
        settings = data.config | _LASTING | {"store": bench.new_folder()}
        running = in_own_process(_load, settings, data.files[:10], updates)
        seconds, restarted = min(in_own_process(_restart, settings) for _ in range(3))
        yield (
            f"{bench.records // 10:,} records, {name}",
            f"peak {running:.2f} GB; a restart takes {seconds:.2f} s and {restarted:.2f} GB",
        )


def _open(settings: dict[str, Any]) -> Stream:
    config = load_config(settings)
    stream = Stream(config, open_store(config), config.stream)
    stream.warm()
    stream.holdings.warm()
    return stream


def _moved(batch: Batch, turn: int) -> Batch:
    """Each record has another address, which no earlier turn gave it."""
    addresses = [f"{address} {turn}" for address in batch.columns["address"]]
    return replace(batch, columns={**batch.columns, "address": addresses})


def _load(settings: dict[str, Any], paths: list[Path], updates: int) -> float:
    stream = _open(settings)
    for turn in range(updates + 1):
        for path in paths:
            batch = read_batch(path, None, stream.config, "people")[0]
            stream.add(_moved(batch, turn) if turn else batch)
    return peak_gigabytes()


def _restart(settings: dict[str, Any]) -> tuple[float, float]:
    """Loading the kernels is not timed, as it would hide the difference."""
    compile_kernels()
    started = time.perf_counter()
    _open(settings)
    return time.perf_counter() - started, peak_gigabytes()


def _change(settings: dict[str, Any]) -> dict[str, list[float]]:
    compile_kernels()
    stream, random = _open(settings), np.random.default_rng(1)

    def timed(request: Request) -> float:
        started = time.perf_counter()
        stream.add(request)
        return time.perf_counter() - started

    times: dict[str, list[float]] = {"updates": [], "removals": [], "erasures": []}
    for turn in range(_ROUNDS):
        held = np.flatnonzero(stream.engine.entities >= 0)
        updated, removed, erased = random.choice(held, (3, _CHANGED), replace=False)
        ids, columns = stream.catalog.ids(updated), stream.holdings.columns(updated)
        times["updates"].append(timed(_moved(Batch("changes", ids, columns, "people"), turn)))
        times["removals"].append(timed(Removal(stream.names(removed))))
    times["erasures"].append(timed(Removal(stream.names(erased), erases=True)))
    return times
