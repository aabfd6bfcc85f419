"""Ten million simulated people in files of 10,000: time, memory, F1, and the service's restart."""

import argparse
import statistics
import tempfile
from pathlib import Path

from benchmarks.datasets import first_files, in_folder, simulated
from benchmarks.linkstream_run import run_linkstream
from benchmarks.speed.bench import LATER_FILES
from benchmarks.speed.kafka import service_rows
from benchmarks.stopwatch import in_own_process
from benchmarks.tables import print_heading, print_row
from linkstream.config import load_config
from linkstream.store import open_store
from linkstream_producer.simulate import Design

_FILE = 10_000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed.large", description=__doc__)
    parser.add_argument("--files", type=int, default=1_000)
    parser.add_argument("--data", type=Path, help="a folder in which to keep the simulation")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder, files = options.data or Path(scratch) / "data", options.files
        if not folder.exists():
            in_own_process(simulated, Design("people", (_FILE,) * files + LATER_FILES), folder)
        data, store = in_folder("people", folder), f"{scratch}/store"
        run = in_own_process(run_linkstream, first_files(data, files), store)
        seconds = [update.seconds for update in run.updates]
        tenth, last = (statistics.median(seconds[:end][-11:]) for end in (files // 10, files))
        print_heading("Work", "Measured")
        used = f"{sum(seconds):.0f} s, {run.peak_gigabytes:.2f} GB, F1 {run.f1:.4f}"
        print_row([f"{files * _FILE:,} people", used])
        print_row(["A file at a tenth of the way, and at the end", f"{tenth:.2f} s, {last:.2f} s"])
        longest = max(seconds)
        print_row(["The longest update", f"{longest:.1f} s, file {seconds.index(longest) + 1}"])

        # As for a stream that has always been served, there is no history to publish.
        config = load_config(settings := data.config | {"store": store})
        open_store(config).stream(config.stream).mark_published(files)
        for row in service_rows(settings, data.files[files:], Path(scratch)):
            print_row(row)


if __name__ == "__main__":
    main()
