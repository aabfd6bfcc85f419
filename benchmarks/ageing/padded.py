"""An update, a restart and an erasure in a stream with a month of changes, and in a young one.

Every row is really changed, but many to a version. The version number then jumps to the number of
rows, as if each had made one.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from benchmarks.ageing.costs import measure, windows
from benchmarks.ageing.linking import link_tables, open_stream
from benchmarks.ageing.tables import CONFIG, MONTH, Change, Tables
from benchmarks.stopwatch import in_own_process
from benchmarks.tables import figure, print_heading, print_row
from linkstream.values.batch import Removal


def main() -> None:
    options = _options()
    with tempfile.TemporaryDirectory() as scratch:
        sides = []
        for rows, version in ((options.window, 1000), (options.rows, MONTH)):
            store = Path(scratch, "store")
            changes = in_own_process(aged, store, options, rows, version)
            sizes = [path.stat().st_size for path in store.rglob("*") if path.is_file()]
            held = {"Objects": len(sizes), "Stored MB": sum(sizes) / 1e6}
            sides.append(measure(store, changes).rows() | held)
            shutil.rmtree(store)
    young, old = sides
    print_heading(f"Among {options.records:,}", "Young", f"After {options.rows:,} rows", "Ratio")
    for name in young:
        ratio = old[name] / young[name] if young[name] else None
        print_row([name, figure(young[name], 3), figure(old[name], 3), figure(ratio, 2)])


def aged(store: Path, options: argparse.Namespace, rows: int, version: int) -> list[Change]:
    """Writes the store, and returns the changes that come next."""
    tables, settings = Tables(options.records), CONFIG | {"store": str(store)}
    link_tables(settings, tables.rows())
    stream = open_stream(settings)
    for _ in range(0, rows, options.window):
        for batch in windows([tables.change() for _ in range(options.window)]):
            stream.add(batch)
    stream.engine.skip_to(version)
    stream.add(Removal([tables.take_one()], erases=True))  # which writes a whole snapshot
    return [tables.change() for _ in range(options.versions)]


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.ageing.padded",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--records", type=int, default=10_000, help="live, in the two sources together")
    add("--rows", type=int, default=MONTH, help="changed in the old stream")
    add("--window", type=int, default=5000, help="rows changed at a time")
    add("--versions", type=int, default=300, help="of one row, to measure")
    options = parser.parse_args()
    if options.records < 100 or min(options.rows, options.window, options.versions) < 1:
        parser.error("give at least --records 100, and 1 for the others")
    return options


if __name__ == "__main__":
    main()
