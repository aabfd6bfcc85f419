"""Kills the service at random while input arrives, then compares it with an undisturbed run.

python -m tests.service.random_kills --kills 100
"""

import argparse
import random
import tempfile
import time
from pathlib import Path

from tests.service import workload
from tests.service.deployment import STATIC_MEMBER, Deployment, new_topic
from tests.service.process import PATIENCE
from tests.service.verifier import observe, verify
from tests.support.kafka import Kafka
from tests.support.s3 import S3


def kill_at_random(kafka, s3, folder, kills, guarantee, seed):
    """Returns the undisturbed run's outcome, which the other has been found to equal."""
    rng = random.Random(seed)
    topic = new_topic(kafka, partitions=2)
    inputs = workload.troubled(files=2 * kills, seed=seed)
    patience = PATIENCE + 10 * kills
    settings = (workload.WINDOWS, STATIC_MEMBER, {"kafka": {"guarantee": guarantee}})
    with Deployment(kafka, s3, folder, topic, *settings) as run:
        for kill in range(kills):
            # Each process is given new files, so that there is work for the kill to interrupt.
            share = inputs[kill * len(inputs) // kills : (kill + 1) * len(inputs) // kills]
            workload.send(kafka, topic, share)
            process = run.start()
            process.wait_for(rng.choice(["partitions assigned", *["version published"] * 3]))
            time.sleep(rng.uniform(0, 0.4))
            assert process.is_running, process.log.read_text()
            process.kill()
        run.start()
        run.drain(patience)
    with Deployment(kafka, s3, folder, topic, *settings) as undisturbed:
        undisturbed.start()
        undisturbed.drain(patience)
    expected = observe(undisturbed)
    verify(run, expected)
    return expected


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=100, help="under each guarantee")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    folder = Path(tempfile.mkdtemp(prefix="linkstream-kills-"))
    print(f"logs are in {folder}", flush=True)
    with (
        tempfile.TemporaryDirectory() as data,
        Kafka(Path(data) / "kafka") as kafka,
        S3(Path(data) / "s3") as s3,
    ):
        for guarantee in ("at_least_once", "exactly_once"):
            started = time.monotonic()
            same = kill_at_random(kafka, s3, folder, arguments.kills, guarantee, arguments.seed)
            print(
                f"{guarantee}: after {arguments.kills} kills, the same "
                f"{sum(map(len, same.checkpoints.values()))} checkpoints, {len(same.links)} keys "
                f"and {len(same.dead_letters)} dead letters ({time.monotonic() - started:.0f} s)",
                flush=True,
            )


if __name__ == "__main__":
    main()
