"""Runs each speed measurement in a process of its own, and keeps the runs that rows share."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.datasets import DataSet, first_files, simulated
from benchmarks.linkstream_run import LinkstreamRun, run_linkstream
from benchmarks.splink.run import SplinkRun, run_splink, score_last_file
from benchmarks.stopwatch import Timing, in_own_process
from linkstream_producer.simulate import Design

Rows = Iterator[tuple[str, str]]

FILES = 100
LATER_FILES = (100,) * 23  # one to start a service, 21 to time, and one after its restart


class Run(NamedTuple):
    name: str
    timing: Timing
    peak_gigabytes: float | None = None
    f1: float | None = None


class History(NamedTuple):
    """A linked simulation, and the small files that may follow it."""

    data: DataSet
    run: LinkstreamRun
    store: str
    later_files: list[Path]


@dataclass
class Bench:
    """Runs each measurement in its own process, and keeps it for the table of runs."""

    folder: Path
    records: int
    with_splink: bool
    runs: list[Run] = field(default_factory=list)
    times: dict[str, tuple[Timing, ...]] = field(default_factory=dict)  # by run, each side's two

    def new_folder(self) -> str:
        return tempfile.mkdtemp(dir=self.folder)

    def ours(self, name: str, data: DataSet, *shown_files: int, store: str = "") -> LinkstreamRun:
        run = in_own_process(run_linkstream, data, store or self.new_folder())
        self.runs.append(Run(name, run.total, run.peak_gigabytes, run.f1))
        self.runs += [Run(f"{name}, file {n}", run.updates[n - 1]) for n in shown_files]
        return run

    def splink(self, name: str, data: DataSet) -> SplinkRun | None:
        if not self.with_splink:
            return None
        run = in_own_process(run_splink, data)
        self.runs.append(Run(f"{name}, Splink", run.timing, run.peak_gigabytes, run.f1))
        return run

    def splink_ways(self, name: str, data: DataSet, run: LinkstreamRun) -> Rows:
        """Our last file and our whole load, each against the ways that Splink has to do it."""
        last = f"{name}, file {len(data.files)}"
        if not (rerun := self.splink(name, data)):
            yield last, f"{run.updates[-1].seconds:.2f} s"
            return
        step = in_own_process(score_last_file, data).timing
        self.runs.append(Run(f"{last}, Splink's predict_between", step))
        self.times[name] = (run.updates[-1], step, run.total, rerun.timing)
        yield f"{last}, against Splink's `predict_between`", _against(run.updates[-1], step)
        yield f"{last}, against Splink's rerun", _against(run.updates[-1], rerun.timing)
        yield f"{name}, all files, against one run of Splink", _against(run.total, rerun.timing)

    def people(self, *file_sizes: int) -> DataSet:
        return in_own_process(simulated, Design("people", file_sizes), Path(self.new_folder()))

    def copy_of_history(self) -> dict[str, Any]:
        """The config of a store that a row may change."""
        store = shutil.copytree(self.history.store, self.new_folder(), dirs_exist_ok=True)
        return self.history.data.config | {"store": store}

    @cached_property
    def history(self) -> History:
        everything = self.people(*[self.records // FILES] * FILES, *LATER_FILES)
        data, store = first_files(everything, FILES), self.new_folder()
        run = self.ours(f"{self.records:,} people", data, 10, FILES, store=store)
        return History(data, run, store, everything.files[FILES:])


def with_settings(data: DataSet, settings: dict[str, Any]) -> DataSet:
    return replace(data, config=data.config | settings)


def _against(ours: Timing, theirs: Timing) -> str:
    ratio = theirs.seconds / ours.seconds
    verdict = f"{ratio:.1f}x faster" if ratio >= 1 else f"{1 / ratio:.1f}x slower"
    return (
        f"{verdict} ({ours.seconds:.2f} s against {theirs.seconds:.2f} s; "
        f"CPU {ours.cpu_seconds:.2f} s against {theirs.cpu_seconds:.2f} s)"
    )
