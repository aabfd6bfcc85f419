"""Reaching a Kafka cluster from a command, with one clear error in place of librdkafka's log."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from confluent_kafka import KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient, ClusterMetadata

Client = TypeVar("Client", Producer, AdminClient)

_CONNECT_SECONDS = 10.0
_REJECTIONS = (KafkaError._AUTHENTICATION, KafkaError._SSL)

_log = logging.getLogger(__name__)
_log.addHandler(logging.NullHandler())


class SendError(Exception):
    """Kafka did not do what was asked. If `retriable`, the same call may work another time."""

    def __init__(self, message: str, *, retriable: bool) -> None:
        super().__init__(message)
        self.retriable = retriable


class Connection(Generic[Client]):
    """A client that remembers why it last failed to connect."""

    def __init__(self, kind: Callable[..., Client], properties: Mapping[str, Any]) -> None:
        self._servers = properties.get("bootstrap.servers")
        # The callback must not refer to self: a cycle would keep the client's threads running.
        errors: list[KafkaError] = []
        self._errors = errors

        def remember(error: KafkaError) -> None:
            if error.code() != KafkaError._ALL_BROKERS_DOWN:
                errors[:] = [error]

        try:
            self.client: Client = kind({**properties, "error_cb": remember}, logger=_log)
        except KafkaException as error:
            raise SendError(f"Kafka properties: {error.args[0].str()}", retriable=False) from None

    def metadata(self, topic: str | None = None) -> ClusterMetadata:
        deadline = time.monotonic() + _CONNECT_SECONDS
        while True:
            try:
                found: ClusterMetadata = self.client.list_topics(topic, timeout=2)
                return found
            except KafkaException as timeout:
                self.client.poll(0)
                error = self._errors[0] if self._errors else timeout.args[0]
            rejected = error.code() in _REJECTIONS
            if rejected or time.monotonic() > deadline:
                message = f"cannot connect to Kafka at {self._servers}: {error.str()}"
                raise SendError(message, retriable=not rejected)
