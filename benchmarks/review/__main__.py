"""What answering 100 pairs from the truth gains: the report's first, against random ones."""

import argparse
import shutil
import statistics
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.datasets import ACCURACY_SETS, DataSet
from benchmarks.tables import print_heading, print_row
from linkstream.config import load_config
from linkstream.library.results import pairs_of
from linkstream.library.review import review_order
from linkstream.store import open_store
from linkstream.stream.adding import add_file
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.batch import Ruling
from linkstream.values.decisions import Decision

_ANSWERS, _RANDOM_TRIES = 100, 5
_UNCERTAIN = (0.05, 0.95)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.review", description=__doc__)
    parser.add_argument("--sets", nargs="+", choices=list(ACCURACY_SETS), default=["rldata10000"])
    print_heading("Set", "Wrong or missed pairs", "After the report's", "After random ones")
    for name in parser.parse_args().sets:
        with tempfile.TemporaryDirectory() as scratch:
            print_row([name, *_compare(ACCURACY_SETS[name](Path(scratch) / "data"), Path(scratch))])


def _compare(data: DataSet, folder: Path) -> list[str]:
    config, truth = load_config(data.config), data.truth()
    stream = Stream(config, open_store(config, folder / "store"), config.stream)
    for path in data.files:
        add_file(stream, path, None, None)
    pairs, before = pairs_of(stream.engine.results()), _errors(stream, truth)

    def errors_after(chosen: Array) -> int:
        store = shutil.copytree(folder / "store", tempfile.mkdtemp(dir=folder), dirs_exist_ok=True)
        copy = Stream(config, open_store(config, store), config.stream)
        name = copy.holdings.name
        answers = [
            Decision(name(a), name(b), "same" if truth[a] == truth[b] else "different")
            for a, b in zip(pairs.a[chosen], pairs.b[chosen], strict=True)
        ]
        copy.add(Ruling(answers))
        return _errors(copy, truth)

    low, high = _UNCERTAIN
    uncertain = np.flatnonzero((pairs.probabilities > low) & (pairs.probabilities < high))
    shuffles = (np.random.default_rng(seed).permutation(uncertain) for seed in range(_RANDOM_TRIES))
    by_chance = statistics.mean(errors_after(order[:_ANSWERS]) for order in shuffles)
    by_report = errors_after(review_order(stream, pairs, _ANSWERS))
    return [
        str(before),
        *(f"{left:g} ({1 - left / max(before, 1):.0%} fewer)" for left in (by_report, by_chance)),
    ]


def _errors(stream: Stream, truth: Array) -> int:
    def pairs(*labels: Array) -> int:
        sizes = np.unique(np.stack(labels), axis=1, return_counts=True)[1]
        return int((sizes * (sizes - 1) // 2).sum())

    entities = stream.engine.entities
    return pairs(entities) + pairs(truth) - 2 * pairs(entities, truth)


if __name__ == "__main__":
    main()
