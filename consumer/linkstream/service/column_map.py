"""Which keys of a message hold the configured fields, the id and the file's name."""

from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from linkstream.config import Config
from linkstream_producer.table import column_key

Spellings = tuple[str, ...]  # the keys of one message that name the same column; mostly one


class Layout(NamedTuple):
    """Where things are in every message that has the same keys."""

    fields: tuple[Spellings, ...]
    id: Spellings
    file: Spellings
    absent: tuple[str, ...]
    unused: tuple[str, ...]


class ColumnMap:
    """Matches keys as the headers of a file are matched: whatever their case and spacing."""

    def __init__(self, config: Config) -> None:
        source = config.kafka.input
        self._fields = {
            # `send` writes the field's own name, whatever other producers call it.
            name: (column_key(source.columns.get(name, name)), column_key(name))
            for name in config.fields
        }
        self._id = config.id and column_key(config.id)
        self._file = source.file_column and column_key(source.file_column)
        self._sources = {column for column, _ in self._fields.values()} | {self._id, self._file}
        self.layout = lru_cache(maxsize=64)(self._find_layout)

    def is_wanted(self, key: str) -> bool:
        return column_key(key) in self._sources

    def _find_layout(self, keys: tuple[str, ...]) -> Layout:
        spellings: dict[str | None, Spellings] = defaultdict(tuple)
        for key in keys:
            spellings[column_key(key)] += (key,)
        fields = {
            name: spellings[source] or (() if own in self._sources else spellings[own])
            for name, (source, own) in self._fields.items()
        }
        id_keys, file_keys = spellings[self._id], spellings[self._file]
        taken = self._sources | {own for _, own in self._fields.values()}
        return Layout(
            fields=tuple(fields.values()),
            id=id_keys,
            file=file_keys,
            absent=tuple(name for name, found in fields.items() if not found),
            unused=tuple(key for key in keys if column_key(key) not in taken),
        )
