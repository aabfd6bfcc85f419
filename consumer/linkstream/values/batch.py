"""What a stream can be asked to take: a batch of records, a removal, or decisions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from linkstream.values.decisions import Decision

# In a source's batch: the column has the value that it had. Debezium's own word for that.
UNCHANGED = "__debezium_unavailable_value"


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

    def __post_init__(self) -> None:
        if self.source:
            object.__setattr__(self, "origin", self.source)

    @property
    def owner(self) -> str:
        """The `file` of its records in every output."""
        return self.source or self.name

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


@dataclass(frozen=True)
class Ruling:
    """Decisions that stand or fall together, in order."""

    decisions: Sequence[Decision[RecordName]]


Request = Batch | Removal | Ruling
