"""The service's metrics: those of the whole process here, and those of each stream in gauges.py.

Labels here come from fixed lists and the config. Each series starts at 0, so that `increase` sees
its first step.
"""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from typing import Literal, get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from linkstream.service.monitoring.gauges import PREFIX, Loaded, StreamGauges
from linkstream.service.monitoring.problems import Problems
from linkstream.service.wire.reasons import Reason
from linkstream.values.source_state import Sources
from linkstream.values.update import ChangeKind, Summary

InputKind = Literal["record", "close", "delete", "command"]
SourceKind = Literal["record", "delete", "refused"]
Output = Literal["links", "events", "dead_letters", "entities"]
Failure = Literal[
    "checkpoint",
    "conflict",
    "update",
    "publish",
    "registry",
    "kafka",
    "cluster",
    "lost_input",
    "intake",
]

_PHASES = ("compare", "candidates", "sample", "summarise", "checkpoint", "publish")
_SECONDS = (0.01, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 900, 3600)


class Metrics:
    """Thread-safe. Each has its own registry, so several services can share a process."""

    def __init__(
        self, is_ready: Callable[[], bool] = lambda: False, sources: Collection[str] = ()
    ) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._held = StreamGauges()
        self.registry.register(self._held)

        # Input
        self._input = self._counter(
            "input_messages", "Records, markers and commands read.", kind=get_args(InputKind)
        )
        self._resent = self._counter("resent_records", "Records dropped as identical repeats.")
        self._barred = self._counter("barred_records", "Records left out as erased before.")
        self._dead_letters = self._counter("dead_letters", "Input refused.", reason=Reason)
        self._open_files = self._gauge("open_files", "Files that are not yet closed.")
        self._open_records = self._gauge("open_file_records", "Records held in open files.")
        self._oldest_open = self._gauge("oldest_open_file_seconds", "Age of the oldest open file.")

        # Sources
        self._from_sources = self._counter(
            "source_messages", "Messages taken in.", source=sources, kind=get_args(SourceKind)
        )
        self._source_lag = self._gauge("source_lag_messages", "Not yet taken in.", source=sources)

        # Updates
        self._updates = self._histogram("update_seconds", "Time of an update, all phases.")
        self._phases = self._histogram("update_phase_seconds", "Time of a phase.", phase=_PHASES)
        self._versions = self._counter("versions", "Versions made.", change=get_args(ChangeKind))
        self._removed = self._counter("removed_records", "Records that have left their streams.")
        self._published = self._counter(
            "published_messages", "Messages delivered.", topic=get_args(Output)
        )

        # Trouble
        self.problems = Problems(self.registry)
        self._gauge("ready", "1 while /readyz answers 200.").set_function(is_ready)
        self._failures = self._counter("failures", "Attempts that failed.", kind=get_args(Failure))
        self._rebalances = self._counter("rebalances", "Changes of partition assignment.")

    def stream_loaded(
        self,
        summary: Summary,
        checkpoint_bytes: int,
        committed_at: float | None,
        sources: Sources | None = None,
    ) -> None:
        """Call after loading a stream, and after each commit."""
        with self._held.lock:
            self._held.streams[summary.stream] = Loaded(
                summary, checkpoint_bytes, committed_at, sources or {}
            )

    def stream_released(self, stream: str) -> None:
        with self._held.lock:
            self._held.streams.pop(stream, None)
            self._held.blocked.discard(stream)

    def update_finished(self, seconds: Mapping[str, float]) -> None:
        self._updates.observe(sum(seconds.values()))
        for phase in seconds.keys() & _PHASES:
            self._phases.labels(phase).observe(seconds[phase])

    @contextmanager
    def updating(self, stream: str) -> Iterator[None]:
        """Hold from a file's close until its update is published."""
        # A revoked worker may still be winding down when the stream's next one starts.
        key = (stream, object())
        with self._held.lock:
            self._held.updating_since[key] = time.monotonic()
        try:
            yield
        finally:
            with self._held.lock:
                del self._held.updating_since[key]

    def set_blocked(self, stream: str, blocked: bool) -> None:
        with self._held.lock:
            (self._held.blocked.add if blocked else self._held.blocked.discard)(stream)

    def set_lag(self, lag: Mapping[int, int]) -> None:
        """Messages behind, for every partition that this process holds and knows the end of."""
        self._held.lag = dict(lag)

    def set_open_files(self, files: int, records: int, oldest_seconds: float) -> None:
        self._open_files.set(files)
        self._open_records.set(records)
        self._oldest_open.set(oldest_seconds)

    def count_input(self, kind: InputKind, n: int = 1) -> None:
        self._input.labels(kind).inc(n)

    def count_source(self, source: str, kind: SourceKind, n: int) -> None:
        self._from_sources.labels(source, kind).inc(n)

    def set_source_lag(self, source: str, lag: int) -> None:
        self._source_lag.labels(source).set(lag)

    def count_version(self, summary: Summary, n: int = 1) -> None:
        self._versions.labels(summary.change).inc(n)
        self._removed.inc(summary.removed_records)

    def count_resent(self, n: int = 1) -> None:
        self._resent.inc(n)

    def count_barred(self, n: int) -> None:
        self._barred.inc(n)

    def count_dead_letter(self, reason: Reason, n: int = 1) -> None:
        self._dead_letters.labels(reason).inc(n)

    def count_published(self, topic: Output, n: int = 1) -> None:
        self._published.labels(topic).inc(n)

    def count_failure(self, kind: Failure) -> None:
        self._failures.labels(kind).inc()

    def count_rebalance(self) -> None:
        self._rebalances.inc()

    def _gauge(self, name: str, help: str, **label: Iterable[str]) -> Gauge:
        gauge = Gauge(name, help, label, namespace=PREFIX, registry=self.registry)
        _start_series(gauge, label)
        return gauge

    def _counter(self, name: str, help: str, **label: Iterable[str]) -> Counter:
        counter = Counter(name, help, label, namespace=PREFIX, registry=self.registry)
        _start_series(counter, label)
        return counter

    def _histogram(self, name: str, help: str, **label: Iterable[str]) -> Histogram:
        histogram = Histogram(
            name, help, label, namespace=PREFIX, registry=self.registry, buckets=_SECONDS
        )
        _start_series(histogram, label)
        return histogram


def _start_series(metric: Counter | Gauge | Histogram, label: Mapping[str, Iterable[str]]) -> None:
    for values in product(*label.values()) if label else ():
        metric.labels(*values)
