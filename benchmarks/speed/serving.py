"""Latency through Apache Kafka, and the time to serve again after kill -9, with checkpoints on S3.

python -m benchmarks.speed.serving --records 1000000
"""

import argparse
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from benchmarks.stopwatch import in_own_process
from linkstream.config import Config
from linkstream.store import open_store
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch
from linkstream_producer.sender import Sender
from linkstream_producer.simulate import Design, SimulatedFile, simulate
from linkstream_schemas import Codec
from tests.service.deployment import Deployment, new_topic
from tests.support.kafka import Kafka
from tests.support.s3 import S3

HISTORY_FILES = 100
TIMED_FILES = 21
SMALL_FILE = 100
PATIENCE = 600  # seconds


def build_history(config: Config, design: Design) -> list[SimulatedFile]:
    """Links the history with no broker, and returns the small files that follow it."""
    stream, files = Stream(config, open_store(config), config.stream), simulate(design)
    for file in islice(files, HISTORY_FILES):
        stream.add(Batch(file.name, file.ids, file.columns))
    return list(files)


class Client:
    """Sends a file and waits for its summary, as a `read_committed` reader."""

    def __init__(self, config: Config) -> None:
        kafka = config.kafka
        self._stream = config.stream
        self._codec = Codec()
        self._sender = Sender(kafka.client_properties("producer"), kafka.topics.input, self._codec)
        self._reader = Consumer(
            {"bootstrap.servers": kafka.bootstrap_servers, "group.id": "benchmark"}
        )
        partitions = self._reader.list_topics(timeout=PATIENCE).topics[kafka.topics.events]
        self._reader.assign(
            [
                TopicPartition(kafka.topics.events, n, OFFSET_BEGINNING)
                for n in partitions.partitions
            ]
        )

    def round_trip(self, file: SimulatedFile) -> float:
        """From before the first record is sent, so a little more than from the marker."""
        started = time.perf_counter()
        self._sender.send_file(self._stream, file.name, file.ids, file.columns)
        self.wait_for(lambda summary: summary["file"] == file.name)
        return time.perf_counter() - started

    def wait_for(self, is_it: Callable[[dict[str, Any]], bool]) -> None:
        while message := self._reader.poll(PATIENCE):
            summary = self._codec.decode("event", message.value() or b"")["summary"]
            if summary and is_it(summary):
                return
        raise TimeoutError("the summary did not come")

    def close(self) -> None:
        self._reader.close()


@contextmanager
def serving(config: Path, log: Path) -> Iterator[None]:
    with log.open("a") as output:
        command = [sys.executable, "-m", "linkstream", "serve", "-c", str(config)]
        process = subprocess.Popen(command, stderr=output)
    try:
        yield
    finally:
        process.kill()
        process.wait()


def measure(run: Deployment, files: list[SimulatedFile]) -> None:
    config, log = run.write_config(), run.folder / "serve.log"
    first, *timed, last = files
    with closing(Client(run.config)) as client:
        with serving(config, log):
            print(f"start, and publish the whole history: {client.round_trip(first):.1f} s")
            seconds = [client.round_trip(file) for file in timed]
        killed = time.perf_counter()
        with serving(config, log):
            client.round_trip(last)
            restart = time.perf_counter() - killed

    median, slowest = statistics.median(seconds), max(seconds)
    print(f"{SMALL_FILE} records to their summary: median {median:.3f} s, slowest {slowest:.3f} s")
    events = [json.loads(line) for line in log.read_text().splitlines() if line.startswith("{")]
    names = {file.name for file in timed}
    phases = [
        event["seconds"] for event in events if event.get("file") in names and "seconds" in event
    ]
    for phase in phases[0]:
        print(f"  {phase}: median {statistics.median(it.get(phase, 0) for it in phases):.3f} s")
    print(f"kill -9 to the next file's summary: {restart:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--records", type=int, default=1_000_000, help="in the history")
    parser.add_argument("--guarantee", default="at_least_once")
    arguments = parser.parse_args()
    sizes = [arguments.records // HISTORY_FILES] * HISTORY_FILES + [SMALL_FILE] * (TIMED_FILES + 2)
    design = Design(kind="people", file_sizes=sizes)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        with Kafka(folder / "kafka") as kafka, S3(folder / "s3") as s3:
            settings = {"kafka": {"guarantee": arguments.guarantee}}
            run = Deployment(kafka, s3, folder, new_topic(kafka), settings, linkage=design.config)
            measure(run, in_own_process(build_history, run.config, design))


if __name__ == "__main__":
    main()
