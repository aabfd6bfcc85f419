"""F1 when each file is a source whose records come in windows, beside that of the whole files."""

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets import ACCURACY_SETS, DataSet
from benchmarks.linkstream_run import run_linkstream
from benchmarks.stopwatch import Timing
from benchmarks.tables import figure, print_heading, print_row
from linkstream.config import Config, load_config
from linkstream.ingest.reading import read_batch
from linkstream.library.evaluation import score
from linkstream.store import open_store
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch

SETS = ("abt_buy", "dblp_acm", "us_hospitals", "fodors_zagat", "poland_sds")
# When each part of each source is sent.
ORDERS = {
    "interleaved": lambda source, part: (part, source),
    "reversed": lambda source, part: (part, -source),
    "last first": lambda source, part: (-source, part),
}


def f1_in_windows(data: DataSet, count: int, order: str, is_stated: bool) -> float:
    """`count` windows in all. Unless `is_stated`, the config has no word on duplicates."""
    config = load_config(_as_sources(data, is_stated))
    stream = Stream(config, open_store(config, "memory://"), config.stream)
    rows = []
    for window, places in _windows(data, config, count, order):
        stream.add(window)
        rows.append(places)
    entities = np.unique(stream.engine.entities, return_inverse=True)[1]
    return score(entities, data.truth()[np.concatenate(rows)]).f1


def _as_sources(data: DataSet, is_stated: bool) -> dict[str, Any]:
    rule = {"duplicates": data.has_duplicates} if is_stated else {}
    sources = {path.stem: {"topic": path.stem, "lasting_ids": True, **rule} for path in data.files}
    model = dict(data.config.get("model", {}))
    model.pop("duplicates_within_file", None)
    return data.config | {"model": model, "sources": sources}


def _windows(
    data: DataSet, config: Config, count: int, order: str
) -> Iterator[tuple[Batch, np.ndarray]]:
    """Each with its records' places in the truth."""
    files = [read_batch(path, None, config, path.stem)[0] for path in data.files]
    starts = np.cumsum([0, *(len(file.ids) for file in files)])
    each = max(count // len(files), 1)
    turns = [(number, part) for number in range(len(files)) for part in range(each)]
    for number, part in sorted(turns, key=lambda turn: ORDERS[order](*turn)):
        rows = np.array_split(np.arange(len(files[number].ids)), each)[part]
        window = replace(files[number].take(rows.tolist()), name=f"window-{number}-{part}")
        yield window, starts[number] + rows


def main() -> None:
    options = _options()
    runs = [(count, order) for count in options.windows for order in options.orders]
    print_heading("Set", "Whole files", *(f"{count}, {order}" for count, order in runs), "CPU s")
    for name in options.sets:
        with tempfile.TemporaryDirectory() as scratch:
            data, timing = ACCURACY_SETS[name](Path(scratch)), Timing()
            whole = run_linkstream(data, "memory://").f1
            with timing.running():
                f1s = [f1_in_windows(data, *run, not options.unstated) for run in runs]
            print_row([name, *map(figure, [whole, *f1s]), figure(timing.cpu_seconds, 0)])


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.accuracy.windows", description=__doc__
    )
    parser.add_argument("--sets", nargs="+", choices=list(ACCURACY_SETS), default=SETS)
    parser.add_argument("--windows", nargs="+", type=int, default=[20, 200])
    parser.add_argument("--orders", nargs="+", choices=list(ORDERS), default=list(ORDERS))
    parser.add_argument("--unstated", action="store_true", help="leave out `duplicates`")
    return parser.parse_args()


if __name__ == "__main__":
    main()
