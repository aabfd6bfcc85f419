"""What a file must satisfy to join a stream, and whether it is already there."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from linkstream.config import Config
from linkstream.config.root import ColumnSource
from linkstream.errors import InputError
from linkstream.ingest.stored_arrays import stored_paths
from linkstream.store.layout import check_name
from linkstream.values.batch import Batch
from linkstream_producer.paths import Paths
from linkstream_producer.records import first_values
from linkstream_producer.table import column_key


def check_batch(batch: Batch, config: Config) -> None:
    """Raises InputError for a bad name, a repeated id, a missing column or an exceeded limit."""
    check_name(batch.name, "file")
    limits, count = config.limits, len(batch.ids)
    if count > limits.file_records:
        raise InputError(
            f"file {batch.name!r} has {count:,} records, over limits.file_records "
            f"({limits.file_records:,}); split it or raise the limit"
        )
    if len(batch.columns) > limits.columns:
        raise InputError(
            f"file {batch.name!r} has {len(batch.columns):,} columns, over limits.columns "
            f"({limits.columns:,}); drop some or raise the limit"
        )
    if len(set(batch.ids)) < count or any(len(one) != count for one in batch.columns.values()):
        raise InputError(f"file {batch.name!r} does not hold exactly one record per id")
    _check_lengths(batch.name, "id", batch.ids, limits.value_length)
    check_values(batch, config)


def check_values(batch: Batch, config: Config) -> None:
    for field in config.columns:
        if field not in batch.columns:
            raise InputError(f"file {batch.name!r} has no column {field!r}")
        _check_lengths(batch.name, field, batch.columns[field], config.limits.value_length)


def _check_lengths(file: str, column: str, values: Sequence[str | None], limit: int) -> None:
    longest = max(filter(None, values), key=len, default="")
    if len(longest) > limit:
        raise InputError(
            f"file {file!r}, record {values.index(longest) + 1}: {column} has {len(longest):,} "
            f"characters, over limits.value_length ({limit:,})"
        )


def with_fields(batch: Batch, wanted: Mapping[str, ColumnSource]) -> Batch:
    """A stored file under today's config. A field that it never had is missing throughout."""
    held = set(map(column_key, batch.columns))
    names = (name for source in wanted.values() for name in source.names)
    if paths := Paths(name for name in names if column_key(name) not in held):
        batch = replace(batch, columns={**batch.columns, **stored_paths(batch.columns, paths)})
    by_key = {column_key(name): name for name in batch.columns}
    by_key |= {column_key(name): name for name in wanted if name in batch.columns}
    own_keys = set(map(column_key, wanted))
    columns = {name: one for name, one in batch.columns.items() if column_key(name) not in own_keys}
    for field, source in wanted.items():
        keys = [key for key in map(column_key, source.names) if key in by_key]
        stored = [batch.columns[by_key[key]] for key in keys]
        columns[field] = first_values(stored or [[None] * len(batch.ids)])
    return replace(batch, columns=columns)


def same_records(stored: Batch, arrived: Batch) -> bool:
    """Whether two batches are equal in every column that both have, in any order of rows."""
    stored_names = {column_key(name): name for name in stored.columns}
    arrived_names = {column_key(name): name for name in arrived.columns}
    shared = sorted(stored_names.keys() & arrived_names.keys())
    return _rows(stored, [stored_names[key] for key in shared]) == _rows(
        arrived, [arrived_names[key] for key in shared]
    )


def _rows(batch: Batch, columns: Iterable[str]) -> set[tuple[str | None, ...]]:
    values = ([value or None for value in batch.columns[name]] for name in columns)
    return set(zip(batch.ids, *values, strict=True))
