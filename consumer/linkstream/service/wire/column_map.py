"""Which keys of a message hold the configured fields, the id and the file's name."""

from collections import defaultdict
from collections.abc import Collection
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from linkstream.config import Config
from linkstream.config.sources import SourceConfig
from linkstream_producer.paths import Paths
from linkstream_producer.table import column_key

Spellings = tuple[str, ...]  # the keys of one message that name the same column; mostly one

_LISTED_COLUMNS = 12
_LISTED_LENGTH = 40


def list_columns(names: Collection[str]) -> str:
    """For a refusal's detail."""
    listed = ", ".join(repr(name[:_LISTED_LENGTH]) for name in islice(names, _LISTED_COLUMNS))
    more = len(names) - _LISTED_COLUMNS
    return f"{listed} and {more} more" if more > 0 else listed or "none"


class Layout(NamedTuple):
    """Where things are in every message that has the same keys."""

    fields: tuple[tuple[Spellings, ...], ...]  # for each of its names that the message has
    id: Spellings
    file: Spellings
    absent: tuple[str, ...]
    unused: tuple[str, ...]
    shadowed: tuple[tuple[int, str], ...]  # unread keys with a field's name, and that field's place


class ColumnMap:
    """Matches keys as the headers of a file are matched: whatever their case and spacing."""

    def __init__(self, config: Config, source: SourceConfig | None = None) -> None:
        """Without a `source`, for the input topic's own records."""
        renamed = source.columns if source else config.kafka.input.columns
        self._fields = {
            name: list(map(column_key, column.names))
            for name, column in config.columns_in(renamed).items()
        }
        self.id_column = (source and source.id) or config.id
        file_column = None if source else config.kafka.input.file_column
        self._id = self.id_column and column_key(self.id_column)
        self._file = file_column and column_key(file_column)
        self._sources = {*chain(*self._fields.values()), self._id, self._file}
        # A column under one of a field's other names is stored as it came too, as a file's is.
        own = (keys[0] for keys in self._fields.values())
        self._taken = {*own, *map(column_key, self._fields), self._id, self._file}
        route = source.route.column if source and source.route else None
        self.paths = Paths(filter(None, [*self._sources, route]))
        self.layout = lru_cache(maxsize=64)(self._find_layout)

    def is_wanted(self, key: str) -> bool:
        return column_key(key) in self._sources

    def reads_under(self, key: str) -> bool:
        return any(source and source.startswith(f"{key}.") for source in self._sources)

    def _find_layout(self, keys: tuple[str, ...]) -> Layout:
        spellings: dict[str | None, Spellings] = defaultdict(tuple)
        for key in keys:
            spellings[column_key(key)] += (key,)
        fields = {
            name: tuple(spellings[source] for source in sources if spellings[source])
            for name, sources in self._fields.items()
        }
        return Layout(
            fields=tuple(fields.values()),
            id=spellings[self._id],
            file=spellings[self._file],
            absent=tuple(name for name, found in fields.items() if not found),
            unused=tuple(key for key in keys if column_key(key) not in self._taken),
            shadowed=tuple(
                (place, key)
                for place, name in enumerate(self._fields)
                for key in spellings[column_key(name)]
                if not self.is_wanted(key)
            ),
        )
