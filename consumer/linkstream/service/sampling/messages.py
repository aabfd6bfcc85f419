"""Takes a bounded sample of a topic's committed messages, and leaves no trace on the broker."""

import heapq
from collections.abc import Iterable
from itertools import islice
from math import ceil
from typing import Any, NamedTuple

from confluent_kafka import OFFSET_BEGINNING
from confluent_kafka.admin import AdminClient

from linkstream.config.service import KafkaConfig
from linkstream.errors import InputError
from linkstream.hints import did_you_mean
from linkstream.service.kafka.broker import Broker, MissingTopicError, login_of
from linkstream.service.kafka.lookup import Lookup
from linkstream_producer.broker import Connection

MOST_SCANNED = 2_000_000


class Message(NamedTuple):
    """The parts of a Kafka message that drafting reads."""

    key: bytes | None
    value: bytes | None
    headers: Any = None
    partition: int = 0
    timestamp: int = 0


def fetch_messages(kafka: KafkaConfig, topic: str, size: int) -> tuple[list[Message], bool]:
    """About `size` of the oldest, with the last word on their keys, and whether the end was seen.

    Raises InputError, BrokerError and SendError.
    """
    extents = _extents(kafka, topic)
    total = max(1, sum(map(len, extents)))
    quotas = [ceil(size * len(extent) / total) for extent in extents]
    starts = {partition: OFFSET_BEGINNING for partition, quota in enumerate(quotas) if quota}
    with Lookup(kafka, "read_committed") as lookup:
        messages = (
            Message(one.key(), one.value(), one.headers(), one.partition() or 0, one.timestamp()[1])
            for one in lookup.read(topic, starts)
        )
        sample = _oldest_and_latest(islice(messages, MOST_SCANNED), quotas)
        return sample, next(messages, None) is None


def _extents(kafka: KafkaConfig, topic: str) -> list[range]:
    # This says why a broker cannot be reached, where the service's clients only time out.
    properties = kafka.client_properties("admin") | login_of(kafka, "consumer")
    known = Connection(AdminClient, properties).metadata().topics
    try:
        return Broker(kafka).extents(topic)
    except MissingTopicError:
        hint = did_you_mean(topic, known)
        raise InputError(f"Kafka at {kafka.bootstrap_servers} has no topic {topic}{hint}") from None


def _oldest_and_latest(messages: Iterable[Message], quotas: list[int]) -> list[Message]:
    """Each partition's first messages, and the newest later one of each of their keys."""
    oldest: list[list[Message]] = [[] for _ in quotas]
    latest: list[dict[bytes | None, Message | None]] = [{} for _ in quotas]
    for message in messages:
        at, key = message.partition, message.key
        if len(oldest[at]) < quotas[at]:
            oldest[at].append(message)
            latest[at][key] = None
        elif key and key in latest[at]:
            del latest[at][key]  # which keeps the order of arrival
            latest[at][key] = message
    partitions = (
        [*first, *filter(None, last.values())] for first, last in zip(oldest, latest, strict=True)
    )
    return list(heapq.merge(*partitions, key=lambda message: message.timestamp))
