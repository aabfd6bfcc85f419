"""From a path, a frame or mappings to a Batch. It needs no engine."""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any, Protocol, TypeAlias

from linkstream.config import Config
from linkstream.config.root import ColumnSource
from linkstream.config.sources import SourceConfig
from linkstream.hints import did_you_mean
from linkstream.values.batch import Batch
from linkstream_producer import ReadError, Sheet, file_name, read_table, table_from
from linkstream_producer.records import Records, prepare
from linkstream_producer.table import Values, column_key

_A_SLIP_APART = 0.8


class Frame(Protocol):
    """A pandas or polars frame, or an Arrow table."""

    @property
    def columns(self) -> Any: ...


Source: TypeAlias = str | os.PathLike[str] | Frame | Iterable[Mapping[str, Any]]


def read_batch(
    data: Source, name: str | None, config: Config, source: str | None = None
) -> tuple[Batch, list[str]]:
    """The file, read as one of `source` if that is given, and warnings. Raises ReadError."""
    settings = SourceConfig() if source is None else config.source(source)
    wanted, id_column = config.columns_in(settings.columns), settings.id or config.id
    if settings.has_lasting_ids and id_column is None:
        raise ReadError(f"a file of the source {source!r} needs sources.{source}.id, its id column")
    expected = [
        *filter(None, [id_column]),
        *(name for one in wanted.values() for name in one.names),
    ]
    if isinstance(data, str | os.PathLike):
        path = Path(data)
        table, label = read_table(path, expected=expected), str(path)
        name = file_name(path) if name is None else name
    else:
        table, label = table_from(data, expected), name or "the data"
    records = prepare(table, id_column, list(wanted), label, wanted)
    _require_joins(table, wanted, config, label)
    used = (*wanted, *(one.names[0] for one in wanted.values()))
    columns = _other_columns(table, records, used, id_column) | records.columns
    warnings = list(records.warnings)
    warnings += [f"{label}: {one}" for one in _misspelt_also(table, wanted, config)]
    if records.resent:
        warnings.append(
            f"{label}: {records.resent:,} rows repeat an earlier one and were kept once"
        )
    if name is None:
        name = _name_by_content(records.ids, columns)
    lasting = source if settings.has_lasting_ids else None
    return Batch(name, records.ids, columns, lasting, origin=source), warnings


def _require_joins(
    table: Sheet, wanted: Mapping[str, ColumnSource], config: Config, label: str
) -> None:
    keys = set(map(column_key, table.columns))
    absent = {name for name, one in wanted.items() if keys.isdisjoint(map(column_key, one.names))}
    if keys and (lack := config.lack_for_join(absent)):
        field, part = (wanted[name].names[0] for name in lack)
        raise ReadError(
            f"{label} has no column {field!r}, nor {part!r} to join it from"
            f"{did_you_mean(part, table.columns)}. If files may lack it, set the field's `optional`"
        )


def _misspelt_also(
    table: Sheet, wanted: Mapping[str, ColumnSource], config: Config
) -> Iterator[str]:
    """Warns of each absent `also` column whose name is nearly that of an unused one.

    A file may lack an `also` column, so a slip in its name would otherwise go unseen.
    """
    present = {column_key(name): name for name in table.columns}
    unused = present.keys() - {column_key(name) for one in wanted.values() for name in one.names}
    for field, settings in config.fields.items():
        for name in (wanted[column].names[0] for column in settings.also):
            if column_key(name) not in present:
                for key in get_close_matches(column_key(name), unused, n=1, cutoff=_A_SLIP_APART):
                    yield f"fields.{field}.also names {name!r}, but the file has {present[key]!r}"


def _other_columns(
    table: Sheet, records: Records, used: Iterable[str], id_column: str | None
) -> dict[str, Values]:
    """The columns that no field uses are stored too, so that a rebuild can make fields of them."""
    keys = {column_key(name) for name in (*used, id_column) if name is not None}
    others = {name: one for name, one in table.columns.items() if column_key(name) not in keys}
    if id_column is None or not records.resent:
        return others
    ids = prepare(table, None, [id_column], "").columns[id_column]
    first_rows = {record_id: row for row, record_id in reversed(list(enumerate(ids)))}
    rows = [first_rows[record_id] for record_id in records.ids]
    return {name: [values[row] for row in rows] for name, values in others.items()}


def _name_by_content(ids: list[str], columns: Mapping[str, Values]) -> str:
    """A name for unnamed data, so that a notebook cell run twice does not add its records twice."""
    digest = hashlib.sha256(json.dumps([ids, columns], sort_keys=True).encode())
    return f"data-{digest.hexdigest()[:12]}"
