"""CPU time on lists that strain a sampler, and how it grows with ten times the records."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks.datasets import DataSet, public, simulated, tenfold, with_crowd, without
from benchmarks.linkstream_run import run_linkstream
from benchmarks.tables import figure, print_heading, print_row
from linkstream_producer.simulate import Design

_LIST = Design("people", (9000,))
_NOISY = Design("people", (1000,), errors=8, duplicates=0.6)
_SURVEY = Design("paper", (9000,) * 3, errors=1)

_LISTS: dict[str, Callable[[Path], DataSet]] = {
    "fodors_zagat": lambda _: public("fodors_zagat"),
    "chicago_ece": lambda _: public("chicago_ece"),
    "cora": lambda _: public("cora"),
    "abt_buy": lambda _: public("abt_buy"),
    "noisy": lambda folder: simulated(_NOISY, folder),
    "survey": lambda folder: without(simulated(_SURVEY, folder), "given_name", "surname"),
    "crowd": lambda folder: with_crowd(simulated(_LIST, folder), 1000, folder / "crowd"),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.lists", description=__doc__)
    parser.add_argument("--lists", nargs="+", choices=list(_LISTS), default=list(_LISTS))
    print_heading("List", "F1", "CPU seconds", "F1, tenfold", "CPU seconds, tenfold", "Growth")
    for name in parser.parse_args().lists:
        with tempfile.TemporaryDirectory() as scratch:
            data = _LISTS[name](Path(scratch))
            once = run_linkstream(data, "memory://")
            larger = run_linkstream(tenfold(data, Path(scratch) / "tenfold"), "memory://")
        cells = [(figure(run.f1), figure(run.total.cpu_seconds, 1)) for run in (once, larger)]
        growth = larger.total.cpu_seconds / once.total.cpu_seconds
        print_row([name, *cells[0], *cells[1], figure(growth, 1)])


if __name__ == "__main__":
    main()
