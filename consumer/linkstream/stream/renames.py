"""Reads a source's stored rows under the column names that a rebuild was given.

A row is stored with its fields as the config then read them, and with its other columns. So when
a column is renamed upstream, its values are among the others until the config names it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from linkstream.config import Config
from linkstream.store.blobs import Blob
from linkstream.store.contents import Renames, StoredBatch, absent_rows
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, unmapped
from linkstream_producer.table import column_key


def renames_in(config: Config) -> Renames:
    return {
        name: {field: source.columns.get(field, field) for field in config.columns}
        for name, source in config.sources.items()
    }


class _Rename(NamedTuple):
    """A stored column that has a field's values."""

    column: str
    own: str | None  # the one that has them as they were first read
    is_absent: Array  # the rows that lacked what the field was then read from
    is_current: bool  # a former name counts only in those rows, as it may have been a mistake


class RenamedBatch(StoredBatch):
    """`later` are the renames of the rebuilds since it was stored, newest first.

    `first_fields` gives the config's columns at that time. It reads the store.
    """

    def __init__(
        self, blob: Blob, later: Sequence[Renames], first_fields: Callable[[], Collection[str]]
    ) -> None:
        super().__init__(blob)
        mappings = [one[self._origin] for one in later if self._origin and self._origin in one]
        stored = {column_key(name): name for name in blob.meta["columns"]}
        self._renames: dict[str, _Rename] = {}
        for field in mappings[0] if mappings else ():
            for mapping in (one for one in mappings if field in one):
                if column := _stored_as(field, mapping[field], stored, first_fields):
                    own, is_absent = stored.get(column_key(field)), absent_rows(blob, field)
                    self._renames[field] = _Rename(column, own, is_absent, mapping is mappings[0])
                    break

    def batch(self, rows: Array | None = None) -> Batch:
        rows = self.unerased if rows is None else rows
        batch = super().batch(rows)
        columns = dict(batch.columns)
        for field, (column, own, is_absent, is_current) in self._renames.items():
            first = columns.pop(own) if own else [None] * len(rows)
            both = zip(batch.columns[column], first, is_absent[rows].tolist(), strict=True)
            columns[field] = [
                new if lacked or (is_current and new) else old for new, old, lacked in both
            ]
        return replace(batch, columns=columns)


def _stored_as(
    field: str, column: str, stored: Mapping[str, str], first_fields: Callable[[], Collection[str]]
) -> str | None:
    """A stored column with a field's name is that field, and not the source's column."""
    key = column_key(column)
    if key in stored and (key == column_key(field) or key in map(column_key, first_fields())):
        key = column_key(unmapped(column))
    return stored.get(key)
