"""A file whose records are still arriving."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from linkstream.service.assembly.inbound import Inbound
from linkstream.service.wire.decoding import Record, Refusal
from linkstream.values.batch import UNCHANGED, Batch, Stamp

Values = tuple[str | None, ...]


class Window(NamedTuple):
    """Where a record that names no file goes: its source's window, or the input topic's own."""

    source: str | None

    def name_from(self, first: Inbound) -> str:
        return "-".join(filter(None, [self.source, f"window-{first.timestamp}-{first.offset}"]))

    def is_name(self, name: str) -> bool:
        """Whether `name_from` could have given it."""
        prefix = f"{self.source}-" if self.source else ""
        return name.startswith(prefix) and window_start(name.removeprefix(prefix)) is not None


def window_start(name: str) -> tuple[int, int] | None:
    """The timestamp and offset in a window's name."""
    found = re.fullmatch(r"window-([0-9]+)-([0-9]+)", name)
    return (int(found[1]), int(found[2])) if found else None


class OpenFile:
    """Collects the records of one file or window until it closes.

    It keeps the original messages too: they become dead letters if the file is refused.
    """

    def __init__(self, name: str, first: Inbound, max_other_columns: int) -> None:
        self.name = name
        self.first = first
        self.last = first
        self.records: dict[str, Values] = {}
        self.deleted: dict[str, None] = {}  # lasting ids, in order
        self.messages: list[Inbound] = []
        self.size = 0
        self.absent: frozenset[str] = frozenset()  # fields that no record has a key for
        self._absent_by_id: dict[str, tuple[str, ...]] = {}  # in a source's records
        self._stamps: dict[str, Stamp] = {}
        # Columns that match no field, by id: stored so that a rebuild can make fields of them.
        self.other_columns: dict[str, dict[str, str | None]] = {}
        self._max_other_columns = max_other_columns
        self.refusal: Refusal | None = None  # once set, it is the answer to the rest of the file

    def id_of(self, record: Record) -> str:
        return str(len(self.records) + 1) if record.id is None else record.id

    def add(self, record: Record, message: Inbound) -> None:
        record_id, absent = self.id_of(record), frozenset(record.absent)
        self.absent = self.absent & absent if self.records else absent
        for name, value in record.unused.items():
            if name in self.other_columns or len(self.other_columns) < self._max_other_columns:
                self.other_columns.setdefault(name, {})[record_id] = value
        self.records[record_id] = record.values
        if record.source and record.absent:
            self._absent_by_id[record_id] = record.absent
        if record.stamp:
            self._stamps[record_id] = record.stamp
        self._keep(message)

    def supersede(self, record: Record, message: Inbound) -> None:
        """For lasting ids: the newest word on a record is the only one that counts."""
        record_id = self.id_of(record)
        self.deleted.pop(record_id, None)
        self._absent_by_id.pop(record_id, None)
        stamp = self._stamps.pop(record_id, None)
        if (held := self.records.pop(record_id, None)) is not None:
            others = {name: one.pop(record_id, None) for name, one in self.other_columns.items()}
            if not record.is_deleted:
                both = zip(held, record.values, strict=True)
                record = record._replace(
                    values=tuple(old if new == UNCHANGED else new for old, new in both),
                    stamp=_joined(stamp, record.stamp),
                    unused={
                        name: others.get(name) if new == UNCHANGED else new
                        for name, new in record.unused.items()
                    },
                )
        if record.is_deleted:
            self.deleted[record_id] = None
            self._keep(message)
        else:
            self.add(record, message)

    def refuse(self, refusal: Refusal) -> list[Inbound]:
        """Give up the messages held so far."""
        messages = self.messages
        self.refusal, self.records, self.messages, self.size = refusal, {}, [], 0
        self.other_columns = {}
        return messages

    def batch(self, fields: Sequence[str]) -> Batch:
        rows = self.records.values()
        columns = {field: [row[index] for row in rows] for index, field in enumerate(fields)}
        for name, values in self.other_columns.items():
            columns[name] = list(map(values.get, self.records))
        return Batch(
            self.name,
            list(self.records),
            columns,
            deleted=tuple(self.deleted),
            absent=self._absent_by_id,
            stamps=self._stamps,
        )

    def _keep(self, message: Inbound) -> None:
        self.messages.append(message)
        self.size += message.size


def _joined(earlier: Stamp | None, later: Stamp | None) -> Stamp | None:
    """An update must not hide that a snapshot had the row."""
    if not (earlier and later):
        return later or earlier
    operation = earlier.operation if later.operation == "update" else later.operation
    return Stamp(max(earlier.at, later.at), operation, later.is_whole)
