"""Kills the service at random, and then brokers, and compares each with an undisturbed run.

Every other version is a fold, so many of the kills fall in one.

python -m tests.service.random_kills --kills 100 --changes 50 --failovers 3
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from tests.service import workload
from tests.service.changing import kill_during_changes
from tests.service.deployment import FREQUENT_FOLDS, STATIC_MEMBER, Deployment, new_topic
from tests.service.failover import fail_over
from tests.service.process import PATIENCE
from tests.service.verifier import compare_with_undisturbed
from tests.support.kafka import Cluster, Kafka
from tests.support.s3 import S3


def kill_at_random(kafka, s3, folder, kills, guarantee, seed):
    """Returns the undisturbed run's outcome, which the other has been found to equal."""
    rng = random.Random(seed)
    topic = new_topic(kafka, partitions=2)
    inputs = workload.troubled(files=2 * kills, seed=seed)
    patience = PATIENCE + 10 * kills
    settings = (
        workload.WINDOWS,
        STATIC_MEMBER,
        FREQUENT_FOLDS,
        {"kafka": {"guarantee": guarantee}},
    )
    with Deployment(kafka, s3, folder, topic, *settings) as run:
        # Each process is given new files, so that there is work for the kill to interrupt.
        for share in workload.shares(inputs, kills):
            workload.send(kafka, topic, share)
            process = run.start()
            process.wait_for(rng.choice(["partitions assigned", *["version published"] * 3]))
            time.sleep(rng.uniform(0, 0.4))
            assert process.is_running, process.log.read_text()
            process.kill()
        run.start()
        run.drain(patience)
    return compare_with_undisturbed(run, s3, settings, patience)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100, help="under each guarantee")
    parser.add_argument("--changes", type=int, default=50, help="kills while a source changes")
    parser.add_argument("--failovers", type=int, default=3, help="under each guarantee")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="linkstream-kills-"))
    print(f"logs are in {folder}", flush=True)
    plan = [
        ("kills", arguments.kills, Kafka, kill_at_random, _same_outcome),
        ("kills amid changes", arguments.changes, Kafka, kill_during_changes, _same_table),
        ("failovers", arguments.failovers, Cluster, fail_over, _same_outcome),
    ]
    with tempfile.TemporaryDirectory() as data, S3(Path(data) / "s3") as s3:
        for faults, count, brokers, disturb, tell in (step for step in plan if step[1]):
            with brokers(Path(data) / disturb.__name__) as kafka:
                for guarantee in ("at_least_once", "exactly_once"):
                    started = time.monotonic()
                    same = disturb(kafka, s3, folder, count, guarantee, arguments.seed)
                    seconds = time.monotonic() - started
                    print(
                        f"{guarantee}: after {count} {faults}, {tell(same)} ({seconds:.0f} s)",
                        flush=True,
                    )


def _same_outcome(same):
    return (
        f"the same {sum(map(max, same.checkpoints.values()))} versions, "
        f"{len(same.links)} keys and {len(same.dead_letters)} dead letters"
    )


def _same_table(table):
    return (
        f"{sum(map(len, table.stamps.values()))} rows and {table.deletes} deletes taken in once, "
        f"and no trace of {len(table.erased)} erased records"
    )


if __name__ == "__main__":
    main()
