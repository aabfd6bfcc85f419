"""Where in the input a version was committed, and where a replay may start."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, Self

from linkstream.config.service import KafkaConfig
from linkstream.service.assembly.inbound import Inbound


@dataclass(frozen=True)
class Cursor:
    """How far into the input topic a version reaches.

    Stored in each manifest. Up to `offset`, only the files open then remain to be settled.
    `open_files`, `open_window` and `open_sources` give the offset of each such file's first record.
    """

    topic: str
    partition: int
    offset: int
    timestamp: int  # the greatest up to `offset`
    open_files: Mapping[str, int]
    open_window: int | None
    topic_id: str | None = None  # release 0.1 stored none, and some brokers give none
    open_sources: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def read(cls, stored: Mapping[str, Any] | None, topic: str) -> Self | None:
        """The cursor that a manifest holds, or None if it points into another topic."""
        if stored is None or stored["topic"] != topic:
            return None
        return cls(**{name: stored[name] for name in cls.__dataclass_fields__ if name in stored})

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def covers(self, message: Inbound) -> bool:
        """Whether the message is at or before this cursor.

        A later timestamp is never the same message, and without topic ids is the only sign.
        """
        return message.offset <= self.offset and message.timestamp <= self.timestamp

    def reopens(self, file: str | None, source: str | None, offset: int) -> bool:
        """Whether a covered record belongs to a file, or else a window, that was still open."""
        window = self.open_window if source is None else self.open_sources.get(source)
        first = window if file is None else self.open_files.get(file)
        return first is not None and offset >= first


def home_partition(kafka: KafkaConfig, stream: str, cursor: Cursor | None) -> int | None:
    """A stream belongs to the partition of its first commit, unless the config moves it."""
    return kafka.input.moved_streams.get(stream, cursor.partition if cursor else None)


class Span(NamedTuple):
    """The first and last offsets of a refused file. No manifest records a refusal."""

    first: int
    last: int


def replay_start(first_unsettled: int, refused: Iterable[Span]) -> int:
    """The greatest offset that is safe to commit.

    A replay from inside a refused file would take the rest of it for a new file.
    """
    start = first_unsettled
    for span in sorted(refused, reverse=True):
        if span.first < start <= span.last:
            start = span.first
    return start


def first_needed(cursors: Iterable[Cursor]) -> int | None:
    """The first offset of a partition that its streams' checkpoints do not account for."""
    cursors = list(cursors)
    if not cursors:
        return None
    needed = [max(cursor.offset for cursor in cursors) + 1]
    for cursor in cursors:
        needed += [*cursor.open_files.values(), *cursor.open_sources.values()]
        needed += [] if cursor.open_window is None else [cursor.open_window]
    return min(needed)
