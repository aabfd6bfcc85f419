"""How soon the review page's server gives the next pair, while it applies earlier answers."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.tables import print_heading, print_row
from linkstream import Linker
from linkstream_producer.simulate import Design, simulate
from tests.support.http import get
from tests.support.ports import HOST, free_port
from tests.support.waiting import wait_until

_FILE_RECORDS, _ANSWERS, _PAUSE_SECONDS = 10_000, 100, 0.3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.review.page", description=__doc__)
    parser.add_argument("--records", type=int, default=300_000)
    parser.add_argument("--store", help="Use this one, which gains made-up decisions, instead.")
    options, port = parser.parse_args(), free_port()
    with tempfile.TemporaryDirectory() as scratch:
        store = (
            Path(options.store).resolve() if options.store else _linked(scratch, options.records)
        )
        command = [sys.executable, "-m", "linkstream", "review", "--port", str(port), "--store"]
        with subprocess.Popen([*command, store], cwd=scratch, stdout=subprocess.DEVNULL) as server:
            try:
                wait_until(lambda: get(f"http://{HOST}:{port}")[0] == 200, 900)
                _measure(f"http://{HOST}:{port}/v1/review")
            finally:
                server.kill()


def _linked(folder: str, records: int) -> Path:
    design = Design("people", (_FILE_RECORDS,) * (records // _FILE_RECORDS), seed=1)
    linker = Linker(design.config, store := Path(folder) / "store")
    for file in simulate(design):
        linker.add_file(file.rows(), file.name)
    return store


def _measure(url: str) -> None:
    visit = {"reviewer": "benchmark", "mode": "review"}

    def ask(action: str, **body: Any) -> Any:
        headers = {"Content-Type": "application/json"}
        status, text = get(f"{url}/{action}", json.dumps(visit | body).encode(), headers)
        assert status == 200, text
        return json.loads(text)

    def next_card() -> Any:
        return wait_until(lambda: ask("next")["card"], 300)

    visit["stream_id"] = (before := ask("status"))["stream_id"]
    card, seconds = next_card(), []
    for _ in range(_ANSWERS):
        time.sleep(_PAUSE_SECONDS)
        started = time.perf_counter()
        card = ask("answer", key=card["key"], reply="different")["card"] or next_card()
        seconds.append(time.perf_counter() - started)
    wait_until(lambda: not ask("status")["waiting"], 300)
    applied, versions = time.perf_counter() - started, ask("status")["version"] - before["version"]
    started, start = time.perf_counter(), 0
    while start is not None:
        start = ask("search", text="no such words", start=start)["next"]
    searched = time.perf_counter() - started
    print_heading("Next pair, median", "95%", "Slowest", "Versions", "All applied", "Whole search")
    times = (f"{1000 * one:.0f} ms" for one in np.quantile(seconds, [0.5, 0.95, 1]))
    print_row([*times, str(versions), f"{applied:.1f} s", f"{searched:.1f} s"])


if __name__ == "__main__":
    main()
