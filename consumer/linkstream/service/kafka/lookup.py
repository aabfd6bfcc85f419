"""Looks at a group's offsets or a topic's messages, without joining the group or committing."""

import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Self

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from linkstream.config.service import KafkaConfig
from linkstream.errors import BrokerError
from linkstream.service.kafka.broker import TopicError
from linkstream.service.kafka.clients import make_client
from linkstream.service.kafka.notes import Committed, Note

_PATIENT_SECONDS = 30.0
_BATCH = 5000


class Lookup:
    """Reads committed offsets and ranges of messages, with a consumer of its own.

    For one thread, inside a `with` block. Its methods block, and raise BrokerError.
    """

    def __init__(self, kafka: KafkaConfig, isolation: str = "read_uncommitted") -> None:
        """Under `read_committed`, an open transaction hides all that follows it."""
        self._input = kafka.topics.input
        overrides = {"isolation.level": isolation, "fetch.wait.max.ms": 10}
        self._consumer = make_client(Consumer, kafka, "consumer", overrides)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._consumer.close()

    def committed(self, partitions: Iterable[int]) -> dict[int, Committed]:
        """Leaves out the partitions that have no offset."""
        wanted = [TopicPartition(self._input, partition) for partition in partitions]
        try:
            found = self._consumer.committed(wanted, _PATIENT_SECONDS)
            if errors := [position.error for position in found if position.error]:
                raise KafkaException(errors[0])
        except KafkaException as error:
            raise BrokerError(f"cannot read the group's offsets: {error.args[0].str()}") from None
        return {
            position.partition: Committed(position.offset, Note.read(position.metadata))
            for position in found
            if position.offset >= 0
        }

    def read(self, topic: str, starts: Mapping[int, int]) -> Iterator[Message]:
        """From each partition's start to its end. TopicError means that we may not."""
        unfinished = set(starts)
        self._consumer.assign([TopicPartition(topic, *start) for start in starts.items()])
        heard_at = time.monotonic()
        while unfinished:
            if time.monotonic() - heard_at > _PATIENT_SECONDS:
                raise BrokerError(f"no answer from Kafka about {topic}")
            for message in self._consumer.consume(_BATCH, 0.02):
                heard_at = time.monotonic()
                if (error := message.error()) is None:
                    yield message
                elif error.code() == KafkaError._PARTITION_EOF:
                    unfinished -= {message.partition()}
                else:
                    is_denied = error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
                    raise (TopicError if is_denied else BrokerError)(f"{topic}: {error.str()}")
