"""The other side of Kafka: sends rows to the sources' topics, and reads all that comes of them."""

import json
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)

from benchmarks.ageing.tables import SOURCES, Change, Name
from linkstream.config import Config
from linkstream_schemas import Codec
from tests.support.kafka_client import SILENT

_PATIENCE = 300  # seconds with no message
_POLL_SECONDS = 0.02

Link = dict[str, Any]  # a message of the links topic


@dataclass
class Sent:
    """A changed row. The rest is filled in when its summary is read."""

    name: Name
    at: float
    version: int = 0
    published_at: float = 0.0  # by the service's clock
    read_at: float = 0.0


class Heard(NamedTuple):
    """A message of the links topic, in brief. A tombstone has no version."""

    name: Name
    version: int | None
    has_new_entity: bool


class Topics:
    """A `read_committed` reader. Each output topic has one partition.

    `check` is called while it waits, and raises if there is no point in waiting.
    """

    def __init__(self, config: Config, check: Callable[[], None]) -> None:
        self._config, self._check, self._codec = config, check, Codec()
        self._topics = topics = config.kafka.topics
        broker = {"bootstrap.servers": config.kafka.bootstrap_servers}
        self._producer = Producer(broker | {"linger.ms": 0}, logger=SILENT)
        reading = {"group.id": "benchmark", "enable.auto.commit": False}
        self._reader = Consumer(broker | reading | {"enable.partition.eof": True}, logger=SILENT)
        outputs = (topics.links, topics.events, topics.dead_letters)
        self._reader.assign([TopicPartition(topic, 0, OFFSET_BEGINNING) for topic in outputs])
        self._waiting: dict[str, deque[Sent]] = {source: deque() for source in SOURCES}
        self._heard: list[Heard] = []
        self._links_end = 0
        self.version = 0
        self.last_word: dict[Name, Link] = {}
        self.newest: dict[str, int] = {}  # the newest version of each kind of change

    def send(self, change: Change) -> Sent:
        sent = Sent((change.source, change.id), time.time())
        self._waiting[change.source].append(sent)
        value = json.dumps(change.row) if change.row else None
        self._producer.produce(self._config.sources[change.source].topic, value, change.id)
        self._producer.poll(0)
        return sent

    def wait_for_rows(self) -> None:
        self.wait_until(lambda: not any(self._waiting.values()))

    def take_links(self) -> list[Heard]:
        """Every message of the links topic since the last call, up to its present end."""
        links = TopicPartition(self._topics.links, 0)
        end = self._reader.get_watermark_offsets(links, _PATIENCE)[1]
        self.wait_until(lambda: self._links_end >= end)
        heard, self._heard = self._heard, []
        return heard

    def read_for(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        self.wait_until(lambda: time.monotonic() >= deadline)

    def wait_until(self, is_done: Callable[[], bool]) -> None:
        last_message = time.monotonic()
        while not is_done():
            if (first := self._reader.poll(_POLL_SECONDS)) is not None:
                for message in (first, *self._reader.consume(10_000, 0)):
                    self._read(message)
                last_message = time.monotonic()
            elif time.monotonic() - last_message > _PATIENCE:
                raise TimeoutError(f"nothing was published for {_PATIENCE} s")
            else:
                self._check()

    def close(self) -> None:
        self._reader.close()

    def _read(self, message: Message) -> None:
        if error := message.error():
            if error.fatal():
                raise KafkaException(error)
            if error.code() == KafkaError._PARTITION_EOF and message.topic() == self._topics.links:
                self._links_end = message.offset()
        elif message.topic() == self._topics.links:
            self._read_link(message)
        elif message.topic() == self._topics.events:
            self._read_event(message)
        else:
            letter = self._codec.decode("dead_letter", message.value())
            raise RuntimeError(f"the service refused a message: {letter['detail']}")

    def _read_link(self, message: Message) -> None:
        if message.value() is None:
            name = name_in(self._codec.decode("link_key", message.key()))
            self.last_word.pop(name, None)
            self._heard.append(Heard(name, None, False))
            return
        link = self._codec.decode("link", message.value())
        before = self.last_word.get(name := name_in(link))
        self.last_word[name] = link
        is_new = before is None or before["entity"] != link["entity"]
        self._heard.append(Heard(name, link["version"], is_new))

    def _read_event(self, message: Message) -> None:
        summary = self._codec.decode("event", message.value())["summary"]
        if not summary or summary["version"] <= self.version:  # a restart may repeat one
            return
        self.version = self.newest[summary["change"]] = summary["version"]
        source, is_window, _ = summary["file"].partition("-window-")
        if is_window and summary["change"] == "update":
            sent = self._waiting[source].popleft()
            sent.version, sent.read_at = self.version, time.time()
            sent.published_at = message.timestamp()[1] / 1000


def name_in(link: Link) -> Name:
    return link["file"], link["id"]
