"""What a version of one changed row costs in a large stream."""

import argparse
import json
import shutil
from pathlib import Path

from benchmarks.ageing.costs import measure
from benchmarks.ageing.linking import link_tables
from benchmarks.ageing.tables import CONFIG, Change, Tables
from benchmarks.stopwatch import in_own_process
from benchmarks.tables import figure, print_heading, print_row

_MOST_VERSIONS = 5000


def main() -> None:
    options = _options()
    folder = options.keep / f"large-{options.records}"
    if not (folder / "changes.json").exists():
        in_own_process(prepare, folder, options.records)
    changes = [Change(*one) for one in json.loads((folder / "changes.json").read_text())]
    costs = measure(folder / "store", changes[: options.versions])
    print_heading(f"Among {options.records:,} records", "Measured")
    for name, value in costs.rows().items():
        print_row([name, figure(value, 3)])


def prepare(folder: Path, records: int) -> None:
    """The changes are written last, to show that the store is whole."""
    shutil.rmtree(folder / "store", ignore_errors=True)
    tables = Tables(records)
    link_tables(CONFIG | {"store": str(folder / "store")}, tables.rows())
    changes = [tables.change() for _ in range(_MOST_VERSIONS)]
    (folder / "changes.json").write_text(json.dumps(changes))


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.ageing.large",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--records", type=int, default=1_000_000, help="live, in the two sources together")
    add("--versions", type=int, default=500, help="enough for the mean to have its share of folds")
    add("--keep", type=Path, default=Path("benchmarks/out"), help="for the store, which is reused")
    options = parser.parse_args()
    if options.records < 100 or not 1 <= options.versions <= _MOST_VERSIONS:
        parser.error(f"give at least --records 100, and from 1 to {_MOST_VERSIONS} --versions")
    return options


if __name__ == "__main__":
    main()
