"""Sends files to the input topic: each record, then the marker that closes the file."""

import hashlib
import json
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from linkstream_producer.broker import Connection, SendError
from linkstream_schemas import Codec

__all__ = ["Columns", "SendError", "Sender"]

Columns = Mapping[str, Sequence[str | None]]

_DEFAULTS = {
    # Java's partitioner, so that a stream stays on one partition whichever client sends to it.
    "partitioner": "murmur2_random",
    "compression.type": "lz4",
    "allow.auto.create.topics": False,
}
# Retries may neither repeat nor reorder records.
_FIXED = {"enable.idempotence": True, "acks": "all"}
_DELIVERY_MILLISECONDS = 60_000
_TOPIC_SECONDS = 2.0  # a topic that was just made takes a moment to reach every broker
_PROGRESS_RECORDS = 1000
_HOPELESS = (
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.UNKNOWN_TOPIC_OR_PART,
)


class Sender:
    """`properties` are librdkafka's. Raises SendError, and RegistryError through the codec."""

    def __init__(self, properties: Mapping[str, Any], topic: str, codec: Codec) -> None:
        settings = {**_DEFAULTS, **properties, **_FIXED, "delivery.report.only.error": True}
        if "message.timeout.ms" not in settings:
            settings.setdefault("delivery.timeout.ms", _DELIVERY_MILLISECONDS)
        connection = Connection(Producer, settings)
        _require_topic(connection, topic)
        self._producer = connection.client
        self._topic = topic
        self._codec = codec

    def send_file(
        self,
        stream: str,
        file: str,
        ids: Sequence[str],
        columns: Columns,
        watch: Callable[[int], None] = lambda sent: None,
        *,
        source: str | None = None,
        replace: bool = False,
        origin: str | None = None,
    ) -> None:
        """Return once the broker holds the whole file. `watch` hears how many records have gone.

        After an error the file is not closed, and sending it again is safe. `source` is the one
        whose lasting ids it has. With `replace`, it takes the place of the stored file or source.
        `origin` is the source that it is of, where that has no lasting ids.
        """
        delivery, name = _Delivery(self._producer, self._topic, stream, file), file
        origin = source or origin
        if source or replace:
            # Under a name that the stream holds, its records would be taken for late ones.
            content = json.dumps([file, source, list(ids), list(map(list, columns.values()))])
            file = f"delivery-{hashlib.sha256(content.encode()).hexdigest()[:24]}"
        if origin or replace:
            marker = self._codec.encode_close_as(self._topic, file, len(ids), name, origin, replace)
        else:
            marker = self._codec.encode_close(self._topic, file, len(ids))
        for number, (id, *values) in enumerate(zip(ids, *columns.values(), strict=True), 1):
            fields = dict(zip(columns, values, strict=True))
            delivery.produce(self._codec.encode_record(self._topic, file, id, fields))
            if number % _PROGRESS_RECORDS == 0:
                delivery.check()
                watch(number)
        # The marker waits, so that it never closes a file of which a record was lost.
        delivery.flush()
        delivery.produce(marker)
        delivery.flush()

    def send_removal(
        self, stream: str, targets: Iterable[tuple[str, str | None]], erase: bool = False
    ) -> None:
        self._send_one(
            stream, "the removal", self._codec.encode_remove(self._topic, targets, erase)
        )

    def send_decisions(self, stream: str, decisions: Iterable[Mapping[str, str]]) -> None:
        self._send_one(stream, "the decisions", self._codec.encode_decide(self._topic, decisions))

    def send_row(
        self, stream: str, source: str, id: str | None, fields: Mapping[str, str | None] | None
    ) -> None:
        self._send_one(stream, "the row", self._codec.encode_row(self._topic, source, id, fields))

    def _send_one(self, stream: str, what: str, value: bytes) -> None:
        delivery = _Delivery(self._producer, self._topic, stream, what)
        delivery.produce(value)
        delivery.flush()


class _Delivery:
    """The messages of one file."""

    def __init__(self, producer: Producer, topic: str, stream: str, file: str) -> None:
        self._producer = producer
        self._topic = topic
        self._key = stream.encode()
        self._file = file
        self._error: KafkaError | None = None

    def produce(self, value: bytes) -> None:
        while True:
            try:
                self._producer.produce(self._topic, value, self._key, on_delivery=self._report)
                return
            except BufferError:
                self.check(wait=0.1)
            except KafkaException as error:
                raise self._failure(error.args[0]) from None

    def flush(self) -> None:
        while self._producer.flush(0.2):  # in short waits, so that Ctrl-C is heard
            self.check()
        self.check()

    def check(self, wait: float = 0) -> None:
        self._producer.poll(wait)
        if self._error is not None:
            raise self._failure(self._error)

    def _report(self, error: KafkaError | None, message: Message) -> None:
        if self._error is None:
            self._error = error

    def _failure(self, error: KafkaError) -> SendError:
        self._producer.purge(blocking=False)
        return SendError(
            f"{self._file!r} was not delivered whole to {self._topic}: {error.str()}",
            retriable=error.code() not in _HOPELESS,
        )


def _require_topic(connection: Connection[Producer], topic: str) -> None:
    deadline = time.monotonic() + _TOPIC_SECONDS
    while (error := connection.metadata(topic).topics[topic].error) is not None:
        if time.monotonic() > deadline:
            unknown = error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART
            cause = "it does not exist; `linkstream topics` creates it" if unknown else error.str()
            message = f"cannot send to the topic {topic}: {cause}"
            raise SendError(message, retriable=error.code() not in _HOPELESS)
        time.sleep(0.2)
