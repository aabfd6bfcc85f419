"""What the service asks the broker about its topics."""

import logging
from collections.abc import Iterable
from concurrent.futures import Future
from typing import Any, NamedTuple

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
    Uuid,
)
from confluent_kafka.admin import AdminClient, ConfigResource, OffsetSpec, ResourceType

from linkstream.config.service import KafkaConfig, Role
from linkstream.errors import BrokerError
from linkstream.service.kafka.clients import make_client

log = logging.getLogger(__name__)

_QUERY_SECONDS = 5.0
_PATIENT_SECONDS = 10.0
_NO_ID = str(Uuid(0, 0))  # from brokers older than 2.8
_LOGIN_PROPERTIES = ("sasl.", "security.", "ssl.")


class TopicError(BrokerError):
    """Kafka answered, and says that a topic is not there for us."""


class MissingTopicError(TopicError):
    """The topic does not exist."""


class Topic(NamedTuple):
    """What the broker says of a topic.

    `id` changes when a topic is deleted and made again. None is a broker that does not say.
    """

    partitions: int
    id: str | None = None
    operations: frozenset[str] | None = None  # what our login may do, such as READ

    def require(self, name: str, operation: str) -> None:
        if self.operations and operation not in self.operations:
            raise TopicError(f"topic {name}: the service's login lacks {operation.title()}")


class Broker:
    """Asks the broker about topics: their ids, partitions, offsets and compaction.

    Any thread may call `describe` and `extents`, which block and raise BrokerError. The other
    methods are the polling thread's, and do neither.
    """

    def __init__(self, kafka: KafkaConfig) -> None:
        self._topics = kafka.topics
        self._outputs = set(kafka.topics.names.values()) - {kafka.topics.input}
        self._reading = _admin(kafka, "consumer")
        self._writing = _admin(kafka, "producer")
        self._asked: dict[int, tuple[int, Future[Any]]] = {}

    def describe(self, topic: str) -> Topic:
        admin = self._admin_of(topic)
        try:
            cluster = admin.list_topics(topic, _QUERY_SECONDS)
            if error := cluster.topics[topic].error:
                raise KafkaException(error)
            if cluster.controller_id not in cluster.brokers:  # librdkafka's embedded broker
                return Topic(len(cluster.topics[topic].partitions))
            found = admin.describe_topics(
                TopicCollection([topic]),
                include_authorized_operations=True,
                request_timeout=_PATIENT_SECONDS,
            )[topic].result()
        except KafkaException as failure:
            raise _failure(topic, failure.args[0]) from None
        topic_id = str(found.topic_id)
        operations = frozenset(operation.name for operation in found.authorized_operations or ())
        return Topic(
            len(found.partitions), None if topic_id == _NO_ID else topic_id, operations or None
        )

    def extents(self, topic: str) -> list[range]:
        """The offsets that each of the topic's partitions retains."""
        partitions = [TopicPartition(topic, n) for n in range(self.describe(topic).partitions)]

        def ask(spec: OffsetSpec) -> list[int]:
            answers = self._admin_of(topic).list_offsets(
                dict.fromkeys(partitions, spec),
                isolation_level=IsolationLevel.READ_UNCOMMITTED,
                request_timeout=_PATIENT_SECONDS,
            )
            return [_offset(answers[partition]) for partition in partitions]

        try:
            return list(map(range, ask(OffsetSpec.earliest()), ask(OffsetSpec.latest())))  # type: ignore[no-untyped-call]
        except KafkaException as failure:
            raise _failure(topic, failure.args[0]) from None

    def check_compaction(self) -> None:
        """Warns, when the answer comes. A topic that the broker made by itself is not compacted."""

        def check(answer: Future[Any]) -> None:
            if not answer.exception() and answer.result()["cleanup.policy"].value != "compact":
                details = {"topic": self._topics.links, "error": "set cleanup.policy to compact"}
                log.warning("current links will expire from their topic", extra=details)

        links = ConfigResource(ResourceType.TOPIC, self._topics.links)
        self._writing.describe_configs([links])[links].add_done_callback(check)

    def ask_ends(self, partitions: Iterable[int], now: int) -> None:
        """A consumer would not know the end of a partition that it has paused."""
        latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
        wanted = {
            TopicPartition(self._topics.input, partition): latest
            for partition in partitions
            if partition not in self._asked
        }
        if wanted:
            answers = self._reading.list_offsets(
                wanted,
                isolation_level=IsolationLevel.READ_COMMITTED,
                request_timeout=_PATIENT_SECONDS,
            )
            self._asked |= {key.partition: (now, answer) for key, answer in answers.items()}

    @property
    def awaits_ends(self) -> bool:
        return bool(self._asked)

    def take_ends(self) -> list[tuple[int, int | None, int]]:
        """The answers that have come: the partition, its end or None, and the time of asking."""
        ends: list[tuple[int, int | None, int]] = []
        for partition, (asked_at, answer) in list(self._asked.items()):
            if answer.done():
                del self._asked[partition]
                try:
                    ends.append((partition, _offset(answer), asked_at))
                except KafkaException:
                    ends.append((partition, None, asked_at))
        return ends

    def serve_log(self) -> None:
        self._reading.poll(0)
        self._writing.poll(0)

    def _admin_of(self, topic: str) -> AdminClient:
        return self._writing if topic in self._outputs else self._reading


def login_of(kafka: KafkaConfig, role: Role) -> dict[str, str]:
    """The properties with which that role's client logs in, secrets included."""
    properties = kafka.client_properties(role).items()
    return {key: value for key, value in properties if key.startswith(_LOGIN_PROPERTIES)}


def _admin(kafka: KafkaConfig, role: Role) -> AdminClient:
    """Logs in as that role's client does, and so learns of the same permissions."""
    return make_client(AdminClient, kafka, "admin", login_of(kafka, role))


def _offset(answer: Future[Any]) -> int:
    """While a leader changes, librdkafka may answer with a negative offset and no error."""
    offset: int = answer.result().offset
    if offset < 0:
        raise KafkaException(KafkaError(KafkaError.LEADER_NOT_AVAILABLE))
    return offset


def _failure(topic: str, error: KafkaError) -> BrokerError:
    if error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
        return MissingTopicError(f"topic {topic} does not exist; `linkstream topics` creates it")
    if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
        return TopicError(f"topic {topic}: {error.str()}")
    return BrokerError(f"no answer from Kafka about {topic}: {error.str()}")
