"""Makes the service's Kafka clients."""

import logging
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from confluent_kafka import KafkaException

from linkstream.config.service import KafkaConfig, Role
from linkstream.errors import ConfigError

Client = TypeVar("Client")

_LIBRDKAFKA_LOG = logging.getLogger("linkstream.kafka")


def make_client(
    kind: Callable[..., Client],
    kafka: KafkaConfig,
    role: Role,
    overrides: Mapping[str, Any] | None = None,
) -> Client:
    """The client's log lines appear when it is polled."""
    try:
        return kind({**kafka.client_properties(role), **(overrides or {})}, logger=_LIBRDKAFKA_LOG)
    except KafkaException as error:
        raise ConfigError(f"kafka: {error.args[0].str()}") from None
