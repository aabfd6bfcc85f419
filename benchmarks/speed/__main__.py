"""Time and memory, beside Splink on the same cores. Run it on a machine that is otherwise idle."""

import argparse
import os
import platform
import tempfile
from pathlib import Path
from pkgutil import resolve_name

from benchmarks.speed.bench import Bench, Run
from benchmarks.stopwatch import Timing
from benchmarks.tables import figure, print_heading, print_row

# Imported on demand, so that the processes which run Splink do not hold Numba.
ROWS = {
    name: f"benchmarks.speed.{module}:{name}"
    for module, names in {
        "rows": "smcmc command historical scale growth wider_blocking threads dask",
        "changes": "changes churn",
        "api": "api",
        "kafka": "kafka throughput",
    }.items()
    for name in names.split()
}


def main() -> None:
    options = _options()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    print(f"{cores} cores, {platform.machine()}, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(Path(scratch), options.records, with_splink=not options.no_splink)
        print_heading("Work", "Measured")
        try:
            for name in options.rows:
                for row in resolve_name(ROWS[name])(bench):
                    print_row(row)
        finally:  # a late failure must not cost the runs that finished
            _print_runs(bench.runs)


def _print_runs(runs: list[Run]) -> None:
    if runs:
        print_heading("Run", "Seconds", "CPU seconds", "Peak GB", "F1", "Seconds by phase")
    for name, timing, peak, f1 in runs:
        times = (figure(value, 2) for value in (timing.seconds, timing.cpu_seconds, peak))
        print_row([name, *times, figure(f1), _phases(timing)])


def _phases(timing: Timing) -> str:
    return ", ".join(f"{phase} {seconds:.2f}" for phase, seconds in timing.phases.items())


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=list(ROWS), default=list(ROWS))
    parser.add_argument(
        "--records",
        type=int,
        default=1_000_000,
        help="in the largest simulation (default: %(default)s)",
    )
    parser.add_argument("--no-splink", action="store_true")
    options = parser.parse_args()
    if options.records < 10_000:
        parser.error("--records must be at least 10000")
    return options


if __name__ == "__main__":
    main()
