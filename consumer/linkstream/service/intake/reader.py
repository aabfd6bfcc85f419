"""The consumer of one source's topic."""

from collections import defaultdict
from dataclasses import asdict
from typing import NamedTuple, Self

from confluent_kafka import (
    OFFSET_STORED,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from linkstream.config.service import KafkaConfig
from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.snapshot_notes import SnapshotNote
from linkstream.service.kafka.clients import log_error, make_client

_BATCH = 5000
_POLL_SECONDS = 0.5  # a message ends a poll at once
_QUERY_SECONDS = 10.0
_ABOUT_A_POSITION = (KafkaError._PARTITION_EOF, KafkaError._AUTO_OFFSET_RESET)
_READ_AGAIN = "from its start, and records without lasting ids may be doubled"


class Gap(NamedTuple):
    """A place where reading could not go on from where it had stopped."""

    partition: int
    offset: int
    detail: str


class Taken(NamedTuple):
    """What one poll of a source's topic gave."""

    messages: list[Message]
    gaps: list[Gap]
    moved: set[int]  # the partitions that have a new offset to commit


class SourceReader:
    """Reads a source's topic, and keeps each partition's position and notes.

    For one thread, inside a `with` block. Its methods raise KafkaException. It never commits:
    offsets go in the transaction that carries their messages. A partition gets one as soon as it is
    assigned, so that what retention removes from it later is seen to be lost.
    """

    def __init__(self, kafka: KafkaConfig, group: str, topic: str) -> None:
        self._topic, self._group = topic, group
        self._positions: dict[int, int] = {}
        self.notes: dict[int, KeyNote] = defaultdict(KeyNote)  # by partition
        self.snapshots: dict[int, SnapshotNote] = defaultdict(SnapshotNote)
        self._has_lost_partitions = False
        overrides = {"group.id": group, "error_cb": self._on_error}
        self._fatal: KafkaError | None = None
        self.consumer = make_client(Consumer, kafka, "consumer", overrides)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.consumer.close()

    def has_offsets(self) -> bool:
        """Whether the group has one for any partition. Kafka lets them all expire together."""
        return bool(self._committed(self._partitions()))

    def ends(self) -> dict[int, int]:
        """Of all the topic's partitions, whoever reads them."""
        return {partition: self._retained(partition)[1] for partition in self._partitions()}

    def notes_from(self, offsets: dict[int, int]) -> list[SnapshotNote] | None:
        """Those partitions' committed notes, once the group has reached those offsets."""
        committed = self._committed(set(offsets))
        reached = {one.partition: one.offset for one in committed}
        if any(reached.get(partition, 0) < offset for partition, offset in offsets.items()):
            return None
        return [SnapshotNote.read(one.metadata) for one in committed]

    def join(self) -> None:
        self.consumer.subscribe([self._topic], on_revoke=self._on_loss, on_lost=self._on_loss)

    def take(self, was_read: bool) -> Taken:
        """`was_read` says that the source has a past, so a group with no offsets has lost them."""
        polled, taken = self._poll(), Taken([], [], set())
        self._recall({message.partition() or 0 for message in polled})
        for message in polled:
            partition, offset = message.partition() or 0, message.offset() or 0
            if (error := message.error()) is None:
                taken.messages.append(message)
                offset += 1
            elif error.code() == KafkaError._AUTO_OFFSET_RESET:
                offset, gap = self._find_position(partition, error, was_read and not taken.gaps)
                taken.gaps.extend([gap] if gap else [])
                self._move([partition], offset)
            if self._positions.get(partition) != offset:
                self._positions[partition] = offset
                taken.moved.add(partition)
        return taken

    def offsets(self, partitions: set[int]) -> list[TopicPartition]:
        """What to commit for all that has been taken from these."""
        return [
            TopicPartition(self._topic, one, self._positions[one], self._metadata(one))
            for one in partitions
        ]

    def rewind(self) -> None:
        """To the offsets of the last transaction that committed."""
        self._has_lost_partitions, self._positions = False, {}
        self.notes.clear()
        self.snapshots.clear()
        self._move([one.partition for one in self.consumer.assignment()], OFFSET_STORED)

    @property
    def lag(self) -> int:
        lag = 0
        for partition, position in self._positions.items():
            ends = self.consumer.get_watermark_offsets(
                TopicPartition(self._topic, partition), cached=True
            )
            lag += max(ends[1] - position, 0) if ends else 0
        return lag

    def _poll(self) -> list[Message]:
        """Messages, and word of a partition's end or of an offset that Kafka does not have."""
        first, polled = self.consumer.poll(_POLL_SECONDS), []
        for message in [] if first is None else [first, *self.consumer.consume(_BATCH, 0)]:
            if (error := message.error()) and error.code() not in _ABOUT_A_POSITION:
                self._on_error(error)
            else:
                polled.append(message)
        if self._fatal:
            raise KafkaException(self._fatal)
        if self._has_lost_partitions:  # and some of these may be another reader's by now
            self.rewind()
            return []
        return polled

    def _recall(self, partitions: set[int]) -> None:
        for stored in self._committed(partitions - self._positions.keys()):
            self._positions[stored.partition] = stored.offset
            self.notes[stored.partition] = KeyNote.read(stored.metadata)
            self.snapshots[stored.partition] = SnapshotNote.read(stored.metadata)

    def _metadata(self, partition: int) -> str:
        return self.notes[partition].to_metadata(snapshot=asdict(self.snapshots[partition]))

    def _partitions(self) -> set[int]:
        topic = self.consumer.list_topics(self._topic, _QUERY_SECONDS).topics[self._topic]
        if topic.error:
            raise KafkaException(topic.error)
        return set(topic.partitions)

    def _retained(self, partition: int) -> tuple[int, int]:
        wanted = TopicPartition(self._topic, partition)
        if (retained := self.consumer.get_watermark_offsets(wanted, _QUERY_SECONDS)) is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        return retained

    def _committed(self, partitions: set[int]) -> list[TopicPartition]:
        wanted = [TopicPartition(self._topic, partition) for partition in partitions]
        found = self.consumer.committed(wanted, _QUERY_SECONDS) if wanted else []
        if errors := [position.error for position in found if position.error]:
            raise KafkaException(errors[0])
        return [position for position in found if position.offset >= 0]

    def _find_position(
        self, partition: int, error: KafkaError, was_read: bool
    ) -> tuple[int, Gap | None]:
        """Where to go on, when Kafka has no offset for us or no longer has the one that we need."""
        (first, end), needed = self._retained(partition), self._positions.get(partition)
        if needed is None:
            if not was_read or self.has_offsets():
                return first, None
            detail = (
                f"the source was read before, but the group {self._group} has no offsets: they "
                "expired or were deleted, or the topic is a new one. Whatever Kafka removed "
                f"unread is lost. The topic is read {_READ_AGAIN}"
            )
            return first, Gap(partition, first, detail)
        if needed < first:
            detail = f"offsets {needed} to {first - 1} were removed before they were read"
            return first, Gap(partition, needed, detail)
        # A log that a new leader cut short may have grown past our offset again.
        if needed > end or "truncation" in error.str():
            detail = (
                f"the partition was read up to offset {needed}, but was cut short and now ends "
                f"at {end}. It is read again {_READ_AGAIN}"
            )
            return first, Gap(partition, end, detail)
        return needed, None

    def _move(self, partitions: list[int], offset: int) -> None:
        if positions := [TopicPartition(self._topic, number, offset) for number in partitions]:
            self.consumer.incremental_unassign(positions)
            self.consumer.incremental_assign(positions)

    def _on_loss(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        self._has_lost_partitions |= bool(partitions)

    def _on_error(self, error: KafkaError) -> None:
        log_error(error)
        if error.fatal() or error.code() == KafkaError._FATAL:
            self._fatal = error
