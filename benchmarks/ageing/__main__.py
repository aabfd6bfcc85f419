"""Ages a stream by one changed row a version, through `linkstream serve` on Kafka and S3."""

import argparse
import signal
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import yaml

from benchmarks.ageing.report import Report
from benchmarks.ageing.tables import Tables
from benchmarks.ageing.trial import Trial, open_trial
from tests.support.kafka import Kafka
from tests.support.s3 import S3

_PACE_SECONDS = 2.0


def main() -> None:
    options = _options()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the servers are stopped
    deadline = time.monotonic() + 60 * options.minutes
    options.out.mkdir(parents=True, exist_ok=True)
    report = Report(options.out / "results.jsonl")
    tables = Tables(options.records, options.seed, options.noisy)
    print(f"{options.records:,} live records; results and logs are in {options.out}", flush=True)
    with (
        tempfile.TemporaryDirectory() as scratch,
        Kafka(Path(scratch, "kafka")) as kafka,
        S3(Path(scratch, "s3")) as s3,
        open_trial(kafka, s3, options.out, tables, options.config) as trial,
    ):
        try:
            _age(trial, report, options, deadline)
        finally:
            report.conclude()
    sys.exit(report.has_failures)


def _age(trial: Trial, report: Report, options: argparse.Namespace, deadline: float) -> None:
    backlog = partial(report.measure, "backlog", partial(trial.backlog, options.every))

    def check_up() -> None:
        report.measure("trickle", partial(trial.trickle, options.trickle, _PACE_SECONDS))
        report.measure("restart", trial.restart)
        report.measure("erasure", trial.erasure)

    if not backlog():
        return
    check_up()
    for _ in range(options.every, options.versions, options.every):
        if time.monotonic() > deadline or not backlog():
            break
    if options.versions > options.every:
        check_up()
    report.measure("fresh link", trial.fresh_link)
    report.measure("rebuild", trial.rebuild)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.ageing",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--records", type=int, default=2000, help="live, in the two sources together")
    add("--versions", type=int, default=20_000, help="rounded up to a multiple of --every")
    add("--every", type=int, default=1000, help="versions to a row of the table")
    add("--trickle", type=int, default=10, help="rows sent two seconds apart, young and old")
    add("--minutes", type=float, default="inf", help="after these, go on to the last steps")
    add("--noisy", action="store_true", help="more mistakes, and households")
    add("--seed", type=int, default=1, help="of the tables and their changes")
    add("--config", type=yaml.safe_load, default={}, metavar="YAML", help="further settings")
    add("--out", type=Path, default=Path("benchmarks/out/ageing"), help="for results and logs")
    options = parser.parse_args()
    if options.records < 100 or options.every < 2 or options.trickle < 1:
        parser.error("give at least --records 100, --every 2 and --trickle 1")
    return options


if __name__ == "__main__":
    main()
