"""`linkstream serve` in a child process, and a client that times its answers."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from confluent_kafka import OFFSET_BEGINNING, Consumer, TopicPartition

from linkstream.config import Config
from linkstream_producer.sender import Sender
from linkstream_producer.simulate import SimulatedFile
from linkstream_schemas import Codec

PATIENCE = 600  # seconds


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
