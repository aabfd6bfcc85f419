"""F1 and calibration with default settings, beside Splink at its best threshold."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import yaml

from benchmarks.accuracy.reliability_plot import plot_reliability
from benchmarks.datasets import ACCURACY_SETS, DataSet
from benchmarks.linkstream_run import run_linkstream
from benchmarks.scores import CONFIDENT
from benchmarks.splink.models import MODELS
from benchmarks.splink.run import run_splink
from benchmarks.stopwatch import in_own_process
from benchmarks.tables import figure, print_heading, print_row
from linkstream.drafting import draft_config, render

_PLOT = Path(__file__).parents[2] / "docs" / "img" / "reliability.png"
_OUR_COLUMNS = (
    "F1",
    "F1, files reversed",
    f"True above {CONFIDENT}",
    "Calibration error",
    "Worst gap, 0.1 to 0.9",
)
_SPLINK_COLUMNS = ("Splink, pairs", "Splink, clusters", "Splink, one record per file")


def main() -> None:
    options = _options()
    if options.only_splink:
        _print_splink_alone(options.sets or list(ACCURACY_SETS))
        return
    print_heading("Set", *_OUR_COLUMNS, "CPU s", *(() if options.no_splink else _SPLINK_COLUMNS))
    reliabilities = {}
    for name in options.sets or ACCURACY_SETS:
        with tempfile.TemporaryDirectory() as scratch:
            data = ACCURACY_SETS[name](Path(scratch))
            linked = _with_drafted_config(data) if options.init else data
            run = run_linkstream(linked, "memory://")
            reliabilities[name] = run.reliability
            ours = (
                run.f1,
                None if options.no_reverse else _reversed_f1(linked),
                run.confident_precision,
                run.reliability.calibration_error,
                run.reliability.worst_middle_gap,
            )
            theirs = [] if options.no_splink else _splink_figures(data)
            print_row([name, *map(figure, ours), figure(run.total.cpu_seconds, 1), *theirs])
    if plot := options.plot or (None if options.sets or options.init else _PLOT):
        plot_reliability(reliabilities, plot)
        print(f"\nWrote {plot}")


def _print_splink_alone(names: list[str]) -> None:
    print_heading("Set", *_SPLINK_COLUMNS)
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            print_row([name, *_splink_figures(ACCURACY_SETS[name](Path(scratch)))])


def _with_drafted_config(data: DataSet) -> DataSet:
    return replace(data, config=yaml.safe_load(render(draft_config(data.files))))


def _reversed_f1(data: DataSet) -> float:
    return run_linkstream(replace(data, files=data.files[::-1]), "memory://").f1


def _splink_figures(data: DataSet) -> list[str]:
    if data.source not in MODELS:
        return [""] * len(_SPLINK_COLUMNS)
    run = in_own_process(run_splink, data)
    return [figure(f1) for f1 in (run.pair_f1, run.cluster_f1, run.one_per_file_f1)]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=list(ACCURACY_SETS), help="default: all")
    parser.add_argument("--init", action="store_true", help="use the config that init drafts")
    sides = parser.add_mutually_exclusive_group()
    sides.add_argument("--no-splink", action="store_true")
    sides.add_argument("--only-splink", action="store_true")
    parser.add_argument("--no-reverse", action="store_true", help="skip the reversed order")
    parser.add_argument(
        "--plot", type=Path, help="default: docs/img/reliability.png when all sets are run"
    )
    return parser.parse_args()


if __name__ == "__main__":
    main()
