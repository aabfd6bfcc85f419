"""Creates the topics with the settings that the service relies on, and checks old ones."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, ResourceType

from linkstream.config import Config
from linkstream_producer.broker import Connection, SendError

_DAY = 24 * 3600 * 1000
_SECONDS = 30
_BATCH_OVERHEAD = 4096  # compression can make a full batch of random bytes a little larger


class TopicReport(NamedTuple):
    """Whether a topic had to be created, and what is wrong with one that existed."""

    name: str
    created: bool
    problems: tuple[str, ...] = ()
    checked: bool = True  # False: we may not see the settings of a topic that exists


def create_topics(
    config: Config, partitions: int = 6, replication: int | None = None
) -> list[TopicReport]:
    """Creates the config's topics that are missing, and checks the others.

    A topic that exists is never changed. `replication` defaults to 3, or to every broker.
    """
    connection = Connection(AdminClient, config.kafka.client_properties("admin"))
    cluster = connection.metadata()
    replication = replication or min(3, len(cluster.brokers))
    reports = []
    for name, settings in _settings(config, replication).items():
        topic = NewTopic(name, partitions, replication, config=settings)
        try:
            if name not in cluster.topics and _create(connection.client, topic):
                reports.append(TopicReport(name, created=True))
            elif (actual := _describe(connection.client, name)) is None:
                reports.append(TopicReport(name, created=False, checked=False))
            else:
                problems = _problems(actual, settings, config)
                reports.append(TopicReport(name, created=False, problems=tuple(problems)))
        except KafkaException as error:
            cause = error.args[0]
            retriable = cause.code() in (KafkaError._TIMED_OUT, KafkaError.REQUEST_TIMED_OUT)
            denied = cause.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED
            hint = " This login can neither see it nor create it." if denied else ""
            raise SendError(f"topic {name}: {cause.str()}{hint}", retriable=retriable) from None
    return reports


def missing_sources(config: Config) -> list[str]:
    """The sources' topics that do not exist, or that this login may not see. They are not ours."""
    if not config.topic_sources:
        return []
    known = Connection(AdminClient, config.kafka.client_properties("admin")).metadata().topics
    return [name for name, source in config.topic_sources.items() if source.topic not in known]


def _settings(config: Config, replication: int) -> dict[str, dict[str, str]]:
    topics = config.kafka.topics
    shared = {
        "min.insync.replicas": "2" if replication >= 3 else "1",
        "max.message.bytes": str(config.kafka.max_message_bytes + _BATCH_OVERHEAD),
    }

    def kept_for(days: int) -> dict[str, str]:
        return shared | {"cleanup.policy": "delete", "retention.ms": str(days * _DAY)}

    compacted = shared | {"cleanup.policy": "compact"}
    return {
        topics.input: kept_for(14),
        topics.links: compacted,
        topics.events: kept_for(30),
        topics.dead_letters: kept_for(30),
        **({topics.entities: compacted} if topics.entities else {}),
    }


def _create(admin: AdminClient, topic: NewTopic) -> bool:
    """False if somebody else has just made it."""
    try:
        admin.create_topics([topic], request_timeout=_SECONDS)[topic.topic].result()
    except KafkaException as error:
        if error.args[0].code() == KafkaError.TOPIC_ALREADY_EXISTS:
            return False
        raise
    return True


def _describe(admin: AdminClient, name: str) -> dict[str, str] | None:
    resource = ConfigResource(ResourceType.TOPIC, name)
    try:
        entries = admin.describe_configs([resource], request_timeout=_SECONDS)[resource].result()
    except KafkaException as error:
        if error.args[0].code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
            return None
        raise
    return {key: entry.value for key, entry in entries.items()}


def _problems(
    actual: Mapping[str, str], wanted: Mapping[str, str], config: Config
) -> Iterator[str]:
    policy = wanted["cleanup.policy"]
    if (found := actual.get("cleanup.policy", policy)) != policy:
        loss = "current results would expire" if policy == "compact" else "messages would be lost"
        yield f"cleanup.policy is {found} and must be {policy}: {loss}"
    needed = config.kafka.max_message_bytes
    if (allowed := int(actual.get("max.message.bytes", needed))) < needed:
        yield f"max.message.bytes is {allowed}, below kafka.max_message_bytes ({needed})"
