"""The consumer of the input topic: group membership, positions, pauses and offset commits."""

import logging
from collections.abc import Callable, Iterator, Mapping

from confluent_kafka import (
    OFFSET_STORED,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from linkstream.config.service import KafkaConfig
from linkstream.service.kafka.clients import make_client
from linkstream.service.kafka.notes import Committed, Note

log = logging.getLogger(__name__)

_BATCH = 5000
_QUERY_SECONDS = 2.0


class Reader:
    """Consumes the input topic as a member of the service's group.

    For the polling thread alone. Every callback runs inside `poll` or `close`. `retained` waits up
    to 2 s for the broker, and raises KafkaException.
    """

    def __init__(self, kafka: KafkaConfig, on_error: Callable[[KafkaError], None]) -> None:
        self._topic = kafka.topics.input
        self._paused: set[int] = set()
        self._sent: dict[int, Committed] = {}
        self._marks_fit = True  # until a broker with a lowered limit says otherwise
        callbacks = {"error_cb": on_error, "on_commit": self._on_commit}
        self._consumer = make_client(Consumer, kafka, "consumer", callbacks)

    def join(
        self,
        on_assign: Callable[[list[int]], None],
        on_revoke: Callable[[list[int]], Mapping[int, Committed]],
        on_lost: Callable[[list[int]], None],
    ) -> None:
        """`on_revoke` returns the offsets to commit on the way out."""

        def assigned(_: Consumer, partitions: list[TopicPartition]) -> None:
            self._consumer.incremental_assign(partitions)
            self._consumer.resume(partitions)  # a pause outlives the assignment it was made in
            on_assign(self._forget(partitions))

        def revoked(_: Consumer, partitions: list[TopicPartition]) -> None:
            self.commit(on_revoke(self._forget(partitions)), wait=True)

        def lost(_: Consumer, partitions: list[TopicPartition]) -> None:
            on_lost(self._forget(partitions))

        self._consumer.subscribe([self._topic], on_assign=assigned, on_revoke=revoked, on_lost=lost)

    def poll(self, seconds: float) -> Iterator[Message]:
        """Wakes at the first message. The rest come in one call, which gives up the GIL once."""
        if (first := self._consumer.poll(seconds)) is not None:
            yield first
            yield from self._consumer.consume(_BATCH, 0)

    def commit(self, offsets: Mapping[int, Committed], wait: bool = False) -> None:
        """A commit that fails costs only a longer replay, and is sent again."""
        moved = {n: offset for n, offset in offsets.items() if self._sent.get(n) != offset}
        if not moved:
            return
        self._sent |= moved
        positions = [
            TopicPartition(self._topic, partition, offset, self._metadata(note))
            for partition, (offset, note) in moved.items()
        ]
        try:
            if wait:
                self._consumer.commit(offsets=positions, asynchronous=False)
            else:
                self._consumer.commit(offsets=positions, asynchronous=True)
        except KafkaException as error:
            self._on_commit(error.args[0], positions)

    def set_paused(self, partition: int, paused: bool) -> None:
        if paused == (partition in self._paused):
            return
        change = self._consumer.pause if paused else self._consumer.resume
        change([TopicPartition(self._topic, partition)])
        self._paused ^= {partition}
        log.info(
            "partition paused" if paused else "partition resumed", extra={"partition": partition}
        )

    def is_paused(self, partition: int) -> bool:
        return partition in self._paused

    def move(self, partition: int, offset: int | None) -> None:
        """None is the committed offset. `seek` would refuse a partition whose offset expired."""
        position = TopicPartition(
            self._topic, partition, OFFSET_STORED if offset is None else offset
        )
        self.set_paused(partition, False)
        self._consumer.incremental_unassign([position])
        self._consumer.incremental_assign([position])

    def retained(self, partition: int) -> tuple[int, int]:
        """The partition's first offset, and the one after its last."""
        position = TopicPartition(self._topic, partition)
        offsets = self._consumer.get_watermark_offsets(position, _QUERY_SECONDS)
        if offsets is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        return offsets

    def close(self) -> None:
        self._consumer.close()

    def _metadata(self, note: Note | None) -> str:
        if note and not self._marks_fit:
            note = note._replace(marks={})
        return note.to_metadata() if note else ""

    def _forget(self, positions: list[TopicPartition]) -> list[int]:
        partitions = [position.partition for position in positions]
        for partition in partitions:
            self._paused.discard(partition)
            self._sent.pop(partition, None)
        return partitions

    def _on_commit(self, error: KafkaError | None, positions: list[TopicPartition]) -> None:
        for position in positions:
            if failure := error or position.error:
                self._sent.pop(position.partition, None)
                if failure.code() == KafkaError.OFFSET_METADATA_TOO_LARGE:
                    self._marks_fit = False
                details = {"partition": position.partition, "error": failure.str()}
                log.info("offset not committed", extra=details)
