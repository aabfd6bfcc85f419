"""How often an audit's intervals hold the truth, and their width, on good and spoilt results."""

import argparse
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import yaml

from benchmarks.datasets import ACCURACY_SETS, DataSet
from benchmarks.review.spoiling import Result, results_of
from benchmarks.tables import figure, print_heading, print_row
from linkstream.audit.design import Design, count_links
from linkstream.audit.frame import MOST_ANCHORS, build_frame
from linkstream.audit.intervals import figures_of
from linkstream.drafting import draft_config, render
from linkstream.library.evaluation import score

_ANSWERS = 300
_SETS = ("abt_buy", "amazon_google", "cora", "fodors_zagat", "chicago_ece", "households")
_HEADINGS = ("Audits", "Precision held", "±", "Recall held", "±", "True recall")


def main() -> None:
    options, rng = _options(), np.random.default_rng(0)
    by_list, by_fault = defaultdict(list), defaultdict(list)
    print_heading("List", "Result", *_HEADINGS)
    with tempfile.TemporaryDirectory() as scratch:
        for turn, (kind, data) in enumerate(_lists(options, Path(scratch))):
            for fault, result in results_of(data, turn, Path(scratch, f"spoilt{turn}")):
                audits = [
                    one for _ in range(options.searches) for one in _audits(result, options, rng)
                ]
                by_list[kind] += audits
                by_fault[fault] += audits
                print_row([kind, fault, *_summary(audits)])
    by_fault["All"] = [one for audits in by_fault.values() for one in audits]
    for heading, groups in (("Result", by_fault), ("Lists", by_list)):
        print_heading(heading, *_HEADINGS)
        for name, audits in groups.items():
            print_row([name, *_summary(audits)])


def _lists(options: argparse.Namespace, scratch: Path) -> Iterator[tuple[str, DataSet]]:
    for folder in options.folders:
        files = sorted(folder.glob("file*.csv"))
        config = yaml.safe_load(render(draft_config(files)))
        yield folder.parent.name, DataSet(folder.name, config, files, folder / "truth.csv")
    for name in options.sets:
        yield name, ACCURACY_SETS[name](scratch / name)


def _audits(
    result: Result, options: argparse.Namespace, rng: np.random.Generator
) -> Iterator[list[float]]:
    """They share one search, which is nearly all of a draw's time."""
    entities, truth = result.entities, result.truth
    design = Design(
        build_frame(result.read, entities, rng, options.anchors), entities, result.files
    )
    true = score(entities, truth)
    for _ in range(options.audits):
        sample = design.sample(_ANSWERS, rng)
        same = (truth[sample.a] == truth[sample.b]).astype(float)
        precision, recall = figures_of(sample, same, count_links(entities), is_census=False)
        yield [
            precision.low <= true.precision <= precision.high,
            (precision.high - precision.low) / 2,
            recall.low <= true.recall <= recall.high,
            (recall.high - recall.low) / 2,
            true.recall,
        ]


def _summary(audits: list[list[float]]) -> list[str]:
    return [f"{len(audits):,}", *(figure(mean, 3) for mean in np.mean(audits, axis=0))]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.review.audit", description=__doc__)
    parser.add_argument("--sets", nargs="*", choices=list(ACCURACY_SETS), default=_SETS)
    parser.add_argument(
        "--folders",
        nargs="+",
        type=Path,
        default=[],
        help="more lists, each with file1.csv... and truth.csv; reported by their parent folder",
    )
    parser.add_argument("--searches", type=int, default=1, help="of each result")
    parser.add_argument("--audits", type=int, default=40, help="from each search")
    parser.add_argument(
        "--anchors", type=int, default=MOST_ANCHORS, help="fewer make a list act as a long one"
    )
    return parser.parse_args()


if __name__ == "__main__":
    main()
