"""Writes what was taken from a source together with its offsets, so that each counts once."""

import uuid
from collections.abc import Sequence
from contextlib import suppress

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition

from linkstream.config.service import KafkaConfig
from linkstream.service.kafka.clients import make_client
from linkstream.service.wire.encoding import Outbound

# A transaction that a crash leaves open holds up the input topic for this long.
_TRANSACTION_MILLISECONDS = 10_000
# librdkafka refuses a transaction's timeout that is shorter than one of these.
_INNER_TIMEOUTS = ("delivery.timeout.ms", "message.timeout.ms", "socket.timeout.ms")
_PATIENT_SECONDS = 30.0


def transactional_id(kafka: KafkaConfig, group: str) -> str:
    """The group's generation fences a former owner. A lasting name only ends its work sooner."""
    instance = kafka.client_properties("consumer").get("group.instance.id")
    return f"{group}.{instance or uuid.uuid4().hex}"


def make_source_producer(kafka: KafkaConfig, name: str) -> Producer:
    """A producer whose transactions time out as soon as the user's properties allow."""
    properties = kafka.client_properties("producer")
    overrides = {"transactional.id": name, "delivery.report.only.error": True}
    if "transaction.timeout.ms" not in properties:
        timeouts = [_TRANSACTION_MILLISECONDS]
        for key in properties.keys() & _INNER_TIMEOUTS:
            with suppress(ValueError):  # librdkafka has the last word on what is a number
                timeouts.append(int(float(properties[key])))
        overrides["transaction.timeout.ms"] = max(timeouts)
    return make_client(Producer, kafka, "producer", overrides)


class SourceWriter:
    """Commits messages and a source's offsets in one transaction.

    For one thread. After a KafkaException, only a new one can go on.
    """

    def __init__(self, kafka: KafkaConfig, name: str) -> None:
        self._producer = make_source_producer(kafka, name)
        self._producer.init_transactions(_PATIENT_SECONDS)

    def write(
        self, messages: Sequence[Outbound], offsets: list[TopicPartition], consumer: Consumer
    ) -> str | None:
        """Sends the messages and commits the offsets, or does neither.

        Returns why the transaction was aborted, if it was, as in a rebalance.
        """
        self._producer.begin_transaction()
        try:
            self._produce(messages)
            group = consumer.consumer_group_metadata()
            self._producer.send_offsets_to_transaction(offsets, group, _PATIENT_SECONDS)
            self._commit()
        except KafkaException as failure:
            if not failure.args[0].txn_requires_abort():
                raise
            self._producer.abort_transaction(_PATIENT_SECONDS)
            return str(failure.args[0].str())
        return None

    def serve_log(self) -> None:
        self._producer.poll(0)

    def _produce(self, messages: Sequence[Outbound]) -> None:
        for topic, key, value in messages:
            try:
                self._producer.produce(topic, value, key)
            except BufferError:
                self._producer.flush(_PATIENT_SECONDS)
                self._producer.produce(topic, value, key)

    def _commit(self) -> None:
        self._producer.commit_transaction(_PATIENT_SECONDS)
