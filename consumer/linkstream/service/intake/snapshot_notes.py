"""What the partitions of a table's topic have shown of its snapshots.

Debezium marks a snapshot's first row and its last. They may be on any partitions, which different
processes may read, so each partition's note is committed beside its offset.
"""

import json
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Self

from linkstream.service.intake.unwrapping import RowEvent
from linkstream.service.wire.table_notes import is_time
from linkstream.values.batch import Stamp

_WITH_FIXED_COLUMNS = ("postgresql", "mysql", "mariadb", "sqlserver", "oracle", "db2")
_FIRST, _LAST = ("first", "first_in_data_collection"), ("last", "last_in_data_collection")
_SEVERAL_TABLES = -1


def stamp_of(event: RowEvent, sent_at: int | None) -> Stamp | None:
    """For a row in Debezium's envelope. `sent_at` is the time that its producer gave it."""
    at = event.read_at if is_time(event.read_at) else sent_at
    if event.operation not in ("r", "c", "u") or not at:
        return None
    is_whole = event.connector in _WITH_FIXED_COLUMNS
    if is_snapshot_row(event):
        return Stamp(at, "snapshot", is_whole)
    return Stamp(at, "insert" if event.operation == "c" else "update", is_whole)


def is_snapshot_row(event: RowEvent) -> bool:
    """Nothing in the topic marks an incremental snapshot's end, so its rows count as updates."""
    return event.operation == "r" and event.origin.get("snapshot") != "incremental"


@dataclass
class SnapshotNote:
    """When one partition saw a snapshot begin, end or lose a row, in `Stamp`'s times or 0."""

    began_at: int = 0
    ended_at: int = 0  # until the streams have been told
    gap_at: int = 0  # of the newest message that was lost or refused, and may be a snapshot's
    table: int | None = None  # a hash of its name

    @classmethod
    def read(cls, metadata: str | None) -> Self:
        try:
            return cls(**json.loads(metadata or "")["snapshot"])
        except (KeyError, TypeError, ValueError):
            return cls()

    def add(self, event: RowEvent, stamp: Stamp) -> None:
        names = [event.origin.get(key) for key in ("db", "schema", "table", "collection")]
        table = zlib.crc32(ascii(names).encode())
        self.table = table if self.table in (None, table) else _SEVERAL_TABLES
        if stamp.operation == "snapshot":
            mark = event.origin.get("snapshot")
            # A clock that is set back must not put a row before its snapshot's beginning.
            self.began_at = stamp.at if mark in _FIRST else min(self.began_at, stamp.at)
            self.ended_at = stamp.at if mark in _LAST else self.ended_at

    def add_gap(self, at: int) -> None:
        self.gap_at = max(self.gap_at, at)


def beginning(ended_at: int, notes: Collection[SnapshotNote]) -> int | str:
    """When the snapshot that ended then began, or else why it cannot be relied on.

    If its first row is unknown this gives an earlier snapshot's, which finds fewer records stale.
    """
    tables = {note.table for note in notes} - {None}
    if len(tables) > 1 or _SEVERAL_TABLES in tables:
        return "the topic has rows of several tables"
    began_at = max((note.began_at for note in notes if note.began_at <= ended_at), default=0)
    if not began_at:
        return "no row was marked as its first"
    if any(note.gap_at >= began_at for note in notes):
        return "some of its messages were refused or lost"
    return began_at
