"""What a stream can be asked to take: records, a removal, decisions, or word of a snapshot."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from linkstream.values.decisions import Decision

# In a source's batch: the column has the value that it had. Debezium's own word for that.
UNCHANGED = "__debezium_unavailable_value"
WINDOW_NAME = re.compile(r"(?:(?P<source>.+)-)?window-[0-9]+-[0-9]+")


def unmapped(column: str) -> str:
    """Where a source's column is stored if it has a field's name, but the field reads another."""
    return f"{column} (unmapped)"


class Stamp(NamedTuple):
    """What Debezium says of a row, besides its values."""

    at: int  # when the connector read it, in milliseconds
    operation: Literal["snapshot", "insert", "update"]
    is_whole: bool  # it has every column of its table, null or not


class RecordName(NamedTuple):
    file: str
    id: str

    def __str__(self) -> str:
        return f"{self.file}:{self.id}"


@dataclass(frozen=True)
class Batch:
    """One closed file. `ids` are distinct, and a column has a raw value or None for each.

    With `source`, the ids are lasting ones of that source, and `deleted` are those that have left.
    With `replaces`, it is all that the file of this name, or the source, is now to hold.
    `origin` is the configured source that the records came from, whatever their ids.
    """

    name: str
    ids: Sequence[str]
    columns: Mapping[str, Sequence[str | None]]
    source: str | None = None
    deleted: Sequence[str] = ()
    replaces: bool = False
    origin: str | None = None
    absent: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by id: fields with no key
    stamps: Mapping[str, Stamp] = field(default_factory=dict)  # by id

    def __post_init__(self) -> None:
        if self.source:
            object.__setattr__(self, "origin", self.source)

    @property
    def owner(self) -> str:
        """The `file` of its records in every output."""
        return self.source or self.name

    def lacks(self, column: str) -> list[bool]:
        """Whether each record came with no key for one of the config's columns."""
        return [column in self.absent.get(one, ()) for one in self.ids]

    def take(self, rows: Sequence[int]) -> Self:
        if len(rows) == len(self.ids):
            return self
        columns = {name: [values[row] for row in rows] for name, values in self.columns.items()}
        return replace(self, ids=[self.ids[row] for row in rows], columns=columns)


@dataclass(frozen=True)
class Removal:
    """Each target is a file or source with an id, or with None for all of its records."""

    targets: Sequence[tuple[str, str | None]]
    erases: bool = False
    only_stale: bool = False  # of each source, just the records that its newest snapshot lacked


@dataclass(frozen=True)
class Ruling:
    """Decisions that stand or fall together, in order."""

    decisions: Sequence[Decision[RecordName]]


@dataclass(frozen=True)
class SnapshotEnd:
    """Every row of a snapshot of the source's table has been sent to the stream."""

    source: str
    began_at: int  # as in `Stamp`


@dataclass(frozen=True)
class SnapshotGap:
    """A row of a snapshot was refused, so that snapshot cannot show which records have gone."""

    source: str
    at: int


Request = Batch | Removal | Ruling | SnapshotEnd | SnapshotGap
