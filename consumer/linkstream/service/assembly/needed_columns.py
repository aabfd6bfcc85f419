"""Whether messages have the columns that the config's fields are read from."""

from linkstream.config import Config
from linkstream.hints import did_you_mean
from linkstream.service.assembly.open_file import OpenFile
from linkstream.service.wire.column_map import list_columns
from linkstream.service.wire.decoding import Record
from linkstream_producer.table import column_key


class NeededColumns:
    """Checks that a file, window or record has the columns that the fields need.

    Each method gives the detail of a refusal, or None.
    """

    def __init__(self, config: Config, source: str | None = None) -> None:
        self._config = config
        renamed = config.sources[source].columns if source else config.kafka.input.columns
        self._of_field = {name: renamed.get(name, name) for name in config.columns}
        key = f"sources.{source}" if source else "kafka.input"
        self._remedy = f"{key}.columns gives a field's name in the messages"
        self._remedy += f", and {key}.envelope what wraps them" if source else ""
        others = (name for field in config.fields.values() for name in field.columns)
        self._keys = set(map(column_key, (*self._of_field.values(), *others)))
        self._optional = {name for name, source in config.columns.items() if source.is_optional}

    def lack_in_file(self, file: OpenFile) -> str | None:
        has_none = len(file.absent) == len(self._of_field)
        if not (needed := file.absent if has_none else file.absent - self._optional):
            return self._lack_for_join(file)
        column = self._of_field[min(needed)]
        return f"no record has the column {column!r}{did_you_mean(column, file.other_columns)}"

    def _lack_for_join(self, file: OpenFile) -> str | None:
        if not (lack := self._config.lack_for_join(file.absent)):
            return None
        field, part = (self._of_field[name] for name in lack)
        hint = did_you_mean(part, file.other_columns)
        return f"no record has the column {field!r}, nor {part!r} to join it from{hint}"

    def lack_in_window(self, window: OpenFile) -> str | None:
        """A small window may lack some fields by chance, where producers leave out nulls."""
        if not window.records or len(window.absent) < len(self._of_field):
            return None
        found = list_columns(window.other_columns)
        return (
            f"no record has any configured field ({self._remedy}); their other columns are {found}"
        )

    def wrapping(self, record: Record) -> str | None:
        """For a record whose fields are all inside an envelope, even among sound records."""
        if len(record.absent) < len(self._of_field):
            return None
        if not any(column_key(name.rpartition(".")[2]) in self._keys for name in record.unused):
            return None
        found = list_columns(record.unused)
        return f"the record has no configured field ({self._remedy}); its other columns are {found}"
