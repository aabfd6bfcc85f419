"""What a stored stream costs to open and to change, with no broker and on a local store."""

import shutil
import statistics
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.ageing.linking import open_stream
from benchmarks.ageing.tables import CONFIG, SOURCES, Change
from benchmarks.stopwatch import Timing, in_own_process, peak_gigabytes
from linkstream.engine import compile_kernels
from linkstream.values.batch import Batch, Removal

_UNTIMED = 5  # the first versions after a restart fill caches


class Costs(NamedTuple):
    restart: Timing
    updates: list[Timing]
    peak_gigabytes: float  # before the erasure
    erasure: Timing

    def rows(self) -> dict[str, float]:
        cpu, wall = zip(*((one.cpu_seconds, one.seconds) for one in self.updates), strict=True)
        phases = sum(self.updates, Timing()).phases
        return {
            "A version, mean CPU s": statistics.mean(cpu),
            "A version, median CPU s": statistics.median(cpu),
            "A version, median s": statistics.median(wall),
            "A version, longest s": max(wall),
            **{f"Of a version, mean s in {name}": phases[name] / len(cpu) for name in phases},
            "Peak GB": self.peak_gigabytes,
            "A restart, s": self.restart.seconds,
            "A restart, CPU s": self.restart.cpu_seconds,
            "An erasure, s": self.erasure.seconds,
            "An erasure, CPU s": self.erasure.cpu_seconds,
        }


def measure(store: Path, changes: Sequence[Change]) -> Costs:
    """Each change is a version. They are made in a copy, so the store can be used again."""
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(store, Path(scratch, "store"))
        return in_own_process(_measure, str(copy), changes)


def windows(changes: Sequence[Change]) -> Iterator[Batch]:
    """One for each source that has changed, with the last word on each row."""
    for source in SOURCES:
        if last := {change.id: change.row for change in changes if change.source == source}:
            rows = {id: row for id, row in last.items() if row}
            columns = {name: [row[name] for row in rows.values()] for name in CONFIG["fields"]}
            deleted = tuple(id for id in last if id not in rows)
            yield Batch("window", list(rows), columns, source, deleted=deleted, origin=source)


def _measure(store: str, changes: Sequence[Change]) -> Costs:
    compile_kernels()  # loading them would hide a difference between restarts
    restart, erasure, updates = Timing(), Timing(), []
    with restart.running():
        stream = open_stream(CONFIG | {"store": store})
        stream.warm()
    for change in changes:
        (batch,), timing = windows([change]), Timing()
        with timing.running():
            timing.phases = dict(stream.add(batch).seconds)
        updates.append(timing)
    peak, erased = peak_gigabytes(), stream.names(stream.engine.results().records[:1])
    with erasure.running():
        stream.add(Removal(erased, erases=True))
    return Costs(restart, updates[_UNTIMED:] or updates, peak, erasure)
