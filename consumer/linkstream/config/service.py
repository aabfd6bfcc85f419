"""The config sections of the Kafka service: topics, clients, formats, limits, metrics and logs."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from linkstream.config.section import Section
from linkstream.errors import ConfigError

Format = Literal["avro", "registry", "json"]
OutputFormat = Literal["avro", "registry", "json", "connect"]
Role = Literal["consumer", "producer", "admin"]
TopicName = Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,249}$")]

_MIB = 1024 * 1024

# The guarantees rest on these, so the user may not set them.
_FIXED: dict[Role, dict[str, str]] = {
    "consumer": {
        "auto.offset.reset": "error",
        "enable.auto.commit": "false",
        "enable.auto.offset.store": "false",
        "enable.partition.eof": "true",
        "group.protocol": "classic",
        "partition.assignment.strategy": "cooperative-sticky",
    },
    "producer": {"acks": "all", "enable.idempotence": "true"},
    "admin": {},
}
_DEFAULTS: dict[Role, dict[str, str]] = {
    # A restart waits out the session of the process that died, so it is the shortest that
    # brokers allow by default. Heartbeats come from librdkafka's thread, whatever Python does.
    "consumer": {
        "session.timeout.ms": "6000",
        "heartbeat.interval.ms": "1000",
        "fetch.queue.backoff.ms": "50",
        # Added partitions and restored permissions would otherwise take five minutes to show.
        "topic.metadata.refresh.interval.ms": "10000",
    },
    "producer": {"partitioner": "murmur2_random", "compression.type": "lz4"},
    "admin": {},
}
_SET_ELSEWHERE = {
    "bootstrap.servers": "kafka.bootstrap_servers",
    "metadata.broker.list": "kafka.bootstrap_servers",
    "group.id": "kafka.group",
    "transactional.id": "kafka.group",
    "message.max.bytes": "kafka.max_message_bytes",
}


class Secret(Section):
    """A value that stays out of the config file: `{env: NAME}` or `{file: PATH}`."""

    env: str | None = None
    file: Path | None = None

    @model_validator(mode="after")
    def _check_one_source(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give either env or file")
        return self

    def read(self, key: str) -> str:
        if self.file is not None:
            try:
                return self.file.read_text(encoding="utf-8").rstrip("\r\n")
            except OSError as error:
                raise ConfigError(f"{key}: cannot read {self.file}: {error.strerror}") from None
            except UnicodeDecodeError:
                raise ConfigError(f"{key}: {self.file} is not UTF-8 text") from None
        if (value := os.environ.get(self.env or "")) is None:
            raise ConfigError(f"{key}: the environment variable {self.env} is not set")
        return value


Properties = dict[str, str | bool | int | float | Secret]


def resolve_secrets(properties: Properties) -> dict[str, str]:
    """Puts each secret's value in the place of its reference.

    Secrets are read only here, so that commands which make no client do not need them.
    """
    resolved = {}
    for key, value in properties.items():
        if isinstance(value, Secret):
            resolved[key] = value.read(key)
        else:
            resolved[key] = str(value).lower() if isinstance(value, bool) else str(value)
    return resolved


class TopicsConfig(Section):
    """The topic that the service reads and those that it writes."""

    input: TopicName = "linkstream-input"
    links: TopicName = "linkstream-links"
    events: TopicName = "linkstream-events"
    dead_letters: TopicName = "linkstream-dead-letters"
    entities: TopicName | None = None  # off by default, as it holds personal values

    @property
    def names(self) -> dict[str, str]:
        """Those in use, by their keys."""
        return self.model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _check_distinct(self) -> Self:
        if len(set(self.names.values())) < len(self.names):
            raise ValueError("the topics must have different names")
        return self


class RegistryConfig(Section):
    """A Schema Registry. `properties` go to Confluent's client."""

    url: str = Field(repr=False)
    properties: Properties = Field(default={}, repr=False)

    def client_properties(self) -> dict[str, str]:
        return {**resolve_secrets(self.properties), "url": self.url}


class WindowConfig(Section):
    """How records that name no file are gathered into files: by count, by time, or both."""

    records: PositiveInt | None = None
    seconds: PositiveFloat | None = None
    grace_seconds: NonNegativeFloat = 2.0

    @model_validator(mode="after")
    def _check_closes(self) -> Self:
        if self.records is None and self.seconds is None:
            raise ValueError("give records, seconds or both")
        return self


class InputConfig(Section):
    """How input messages are read."""

    format: Format = "avro"
    columns: dict[str, str] = Field(default={})  # configured field -> its name in the messages
    file_column: str | None = None
    stream_from_key: bool = True  # false: every message belongs to the default stream
    window: WindowConfig | None = None
    moved_streams: dict[str, NonNegativeInt] = Field(default={})  # stream -> its new partition


class OutputConfig(Section):
    """How links, events and dead letters are written."""

    format: OutputFormat = "avro"


class KafkaLimits(Section):
    """Bounds on what input may cost. Past the first six, input becomes dead letters."""

    message_bytes: PositiveInt = _MIB
    nesting: Annotated[int, Field(ge=1, le=100)] = 16
    file_bytes: PositiveInt = 1024 * _MIB
    open_files: PositiveInt = 100  # per stream
    open_seconds: PositiveFloat = 24 * 3600.0  # since a file's last record
    streams: PositiveInt = 1000  # per partition
    buffer_bytes: PositiveInt = 256 * _MIB  # per partition, waiting behind updates
    concurrent_updates: PositiveInt = 4


class KafkaConfig(Section):
    """Where the service reads and writes, and with what guarantee."""

    bootstrap_servers: Annotated[str, Field(min_length=1)] = "127.0.0.1:9092"
    group: Annotated[str, Field(min_length=1, max_length=200)] = "linkstream"
    topics: TopicsConfig = TopicsConfig()
    guarantee: Literal["at_least_once", "exactly_once"] = "at_least_once"
    input: InputConfig = InputConfig()
    output: OutputConfig = OutputConfig()
    registry: RegistryConfig | None = None
    max_message_bytes: Annotated[int, Field(ge=10_000, le=1_000_000_000)] = 1_000_000
    store_check_seconds: PositiveFloat = 10.0  # for versions that a command has committed
    limits: KafkaLimits = KafkaLimits()
    properties: Properties = Field(default={}, repr=False)
    consumer_properties: Properties = Field(default={}, repr=False)
    producer_properties: Properties = Field(default={}, repr=False)

    @model_validator(mode="before")
    @classmethod
    def _point_to_properties(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if "." in str(key):
                raise ValueError(f"{key} belongs in {_SET_ELSEWHERE.get(key, 'kafka.properties')}")
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.registry is None and "registry" in (self.input.format, self.output.format):
            raise ValueError("the registry format needs kafka.registry.url")
        for key in (*self.properties, *self.consumer_properties, *self.producer_properties):
            if key in _SET_ELSEWHERE:
                raise ValueError(f"the property {key} is set by {_SET_ELSEWHERE[key]}")
            if any(key in fixed for fixed in _FIXED.values()):
                raise ValueError(f"the property {key} is set by linkstream and cannot be changed")
        return self

    def client_properties(self, role: Role) -> dict[str, str]:
        """The librdkafka properties of one kind of client, secrets included: never log them."""
        properties = {
            "client.id": "linkstream",
            # A topic that the broker makes by itself has one partition, and its links expire.
            "allow.auto.create.topics": "false",
            **_DEFAULTS[role],
            **resolve_secrets(self.properties),
        }
        if role == "consumer":
            properties |= {**resolve_secrets(self.consumer_properties), "group.id": self.group}
        if role == "producer":
            properties |= resolve_secrets(self.producer_properties)
            properties["message.max.bytes"] = str(self.max_message_bytes)
        return {**properties, **_FIXED[role], "bootstrap.servers": self.bootstrap_servers}


class MetricsConfig(Section):
    """Where /metrics, /healthz and /readyz listen. Port 0 takes any free port."""

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 9464


class ApiConfig(Section):
    """The read-only HTTP service. Port 0 takes any free port."""

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8464
    token: Annotated[str, Field(min_length=1)] | Secret | None = Field(default=None, repr=False)
    body_bytes: PositiveInt = 64 * 1024
    poll_seconds: PositiveFloat = 0.25


class LoggingConfig(Section):
    """The service's log, on standard error."""

    level: Literal["debug", "info", "warning", "error"] = "info"
    format: Literal["json", "text"] = "json"
