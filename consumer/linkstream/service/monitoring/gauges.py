"""The gauges of each stream and partition. Their series exist only while this process holds it."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from linkstream.values.source_state import Sources
from linkstream.values.update import Summary

PREFIX = "linkstream"


class _SummaryGauge(NamedTuple):
    name: str
    help: str
    read: Callable[[Summary], float]


# One series for each stream, from the summary of its newest version.
_SUMMARY_GAUGES = tuple(
    _SummaryGauge(*gauge)
    for gauge in (
        ("files", "The stream's version: its files and other changes.", lambda s: s.version),
        ("records", "Records in the stream.", lambda s: s.records),
        ("entities", "Entities in the point estimate.", lambda s: s.entities),
        ("entities_low", "Lower end of the 95% interval of entities.", lambda s: s.entities_low),
        ("entities_high", "Upper end of the 95% interval of entities.", lambda s: s.entities_high),
        ("changed_records", "Results that the last update moved.", lambda s: s.changed_records),
        ("warnings", "Warnings in the last update's summary.", lambda s: len(s.warnings)),
        ("doubts", "Signs that the result is not to be trusted.", lambda s: len(s.doubts)),
        ("pool_members", "Members of the pool.", lambda s: s.diagnostics.members),
        (
            "pool_distinct_states",
            "Distinct linkages of the earlier files among the members.",
            lambda s: s.diagnostics.distinct_states,
        ),
        (
            "pool_collapsed",
            "1 if resampling, not certainty, has left few distinct states.",
            lambda s: s.diagnostics.collapsed,
        ),
        (
            "pool_agreement_ratio",
            "Share of the revisited records on which all members agree.",
            lambda s: s.diagnostics.agreement,
        ),
        ("sampler_converged", "1 if the last update converged.", lambda s: s.diagnostics.converged),
        ("sampler_sweeps", "Sweeps in the last update.", lambda s: s.diagnostics.sweeps),
        (
            "sampler_revisited_records",
            "Records that the last update's sweeps visited.",
            lambda s: s.diagnostics.revisited,
        ),
        (
            "candidate_recall_ratio",
            "Estimated share of true links that the candidate search finds.",
            lambda s: s.diagnostics.candidate_recall,
        ),
    )
)


class Loaded(NamedTuple):
    summary: Summary
    checkpoint_bytes: int
    committed_at: float | None
    sources: Sources


class StreamGauges(Collector):
    """Change it under `lock`, so that a scrape sees a whole version and never half of one."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.streams: dict[str, Loaded] = {}
        self.updating_since: dict[tuple[str, object], float] = {}
        self.blocked: set[str] = set()
        self.lag: Mapping[int, int] = {}

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self.lock:
            families = [
                *self._of_summaries(),
                *self._of_checkpoints(),
                *self._of_sources(),
                *self._of_progress(),
            ]
        yield from families

    def _of_summaries(self) -> Iterator[GaugeMetricFamily]:
        summaries = [loaded.summary for loaded in self.streams.values()]
        for name, help, read in _SUMMARY_GAUGES:
            yield _family(name, help, ["stream"], ((s.stream, read(s)) for s in summaries))
        diagnostics = [(summary.stream, summary.diagnostics) for summary in summaries]
        yield _family(
            "sampler_acceptance_ratio",
            "Share of the last update's proposals that were accepted, by kind of step.",
            ["stream", "step"],
            ((stream, *rate) for stream, d in diagnostics for rate in d.acceptance.items()),
        )
        yield _family(
            "pool_effective_sample_size",
            "Effective sample size of m and of u.",
            ["stream", "parameter"],
            (
                (stream, *ess)
                for stream, d in diagnostics
                for ess in (("m", d.ess_m), ("u", d.ess_u))
            ),
        )
        yield _family(
            "sampler_method",
            "1 for the method that the last update ran.",
            ["stream", "method"],
            ((stream, d.method, 1) for stream, d in diagnostics),
        )

    def _of_checkpoints(self) -> Iterator[GaugeMetricFamily]:
        streams = self.streams.items()
        yield _family(
            "checkpoint_bytes",
            "Size of the stream's checkpoint.",
            ["stream"],
            ((name, loaded.checkpoint_bytes) for name, loaded in streams),
        )
        yield _family(
            "checkpoint_age_seconds",
            "Time since the stream's newest version was committed.",
            ["stream"],
            ((name, time.time() - it.committed_at) for name, it in streams if it.committed_at),
        )

    def _of_sources(self) -> Iterator[GaugeMetricFamily]:
        sources = [(name, *one) for name, it in self.streams.items() for one in it.sources.items()]
        yield _family(
            "field_lost",
            "1 for a field whose column has gone from a source, or is blank in its new rows.",
            ["stream", "source", "field"],
            (
                (stream, source, field, 1)
                for stream, source, state in sources
                for field in state.lost_fields
            ),
        )
        yield _family(
            "stale_records",
            "Records that the newest snapshot of their table lacked.",
            ["stream", "source"],
            ((stream, source, state.stale) for stream, source, state in sources),
        )

    def _of_progress(self) -> Iterator[GaugeMetricFamily]:
        now = time.monotonic()
        longest: dict[str, float] = dict.fromkeys(self.streams, 0.0)
        for (stream, _), since in self.updating_since.items():
            longest[stream] = max(longest.get(stream, 0.0), now - since)
        yield _family(
            "update_running_seconds",
            "How long the stream's current update has taken, retries included; 0 when idle.",
            ["stream"],
            longest.items(),
        )
        yield _family(
            "stream_blocked",
            "1 while the stream waits for an operator.",
            ["stream"],
            ((stream, stream in self.blocked) for stream in {*self.streams, *self.blocked}),
        )
        yield _family(
            "consumer_lag_messages",
            "Input messages not yet taken in.",
            ["partition"],
            self.lag.items(),
        )


def _family(
    name: str, help: str, labels: list[str], rows: Iterable[tuple[Any, ...]]
) -> GaugeMetricFamily:
    """Each row holds the labels' values, then the gauge's."""
    family = GaugeMetricFamily(f"{PREFIX}_{name}", help, labels=labels)
    for *values, number in rows:
        family.add_metric([str(value) for value in values], float(number))
    return family
