"""Columns of text, whatever they were read from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from linkstream_producer.arrow import python_values
from linkstream_producer.column_names import column_key as column_key
from linkstream_producer.paths import NO_PATHS, Paths
from linkstream_producer.values import to_text

Values = list[str | None]


class ReadError(Exception):
    """A file or frame cannot be read as records. The message names the place and the cause."""


@dataclass(frozen=True)
class Sheet:
    """Each column holds `row_count` values; None is an empty cell."""

    columns: dict[str, Values]
    row_count: int
    warnings: tuple[str, ...] = ()
    repeated: frozenset[str] = frozenset()  # names that head several, differing columns
    empty_rows: int = 0  # rows of nothing but separators, which were left out


def table_of_columns(named: Iterable[tuple[str, Values]], row_count: int) -> Sheet:
    columns: dict[str, Values] = {}
    repeated = {name for name, values in named if columns.setdefault(name, values) != values}
    return Sheet(columns, row_count, repeated=frozenset(repeated))


def table_from(data: Any, expected: Sequence[str] = ()) -> Sheet:
    """A table of a pandas or polars frame, an Arrow table, or an iterable of mappings.

    `expected` column names may be paths into arrays.
    """
    paths = Paths(expected)
    if hasattr(type(data), "iloc") and hasattr(data, "columns"):
        return _from_pandas(data, paths)
    if hasattr(data, "collect_schema") and hasattr(data, "lazy"):
        return table_from(data.lazy().collect().iter_rows(named=True), expected)
    if hasattr(data, "column_names") and hasattr(data, "to_pylist"):
        rows = zip(*map(python_values, data.columns), strict=True)
        return table_from(
            (dict(zip(data.column_names, row, strict=True)) for row in rows), expected
        )
    if isinstance(data, str | bytes | Mapping) or not isinstance(data, Iterable):
        raise ReadError(
            f"expected a data frame or an iterable of mappings, not {type(data).__name__}"
        )
    return table_of_mappings(data, paths=paths)


def _from_pandas(frame: Any, paths: Paths) -> Sheet:
    named = [(name, column) for name, column in frame.items()]
    named += [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    columns = [(str(name), list(map(to_text, column.array))) for name, column in named]
    for name, column in named:
        columns += path_columns(str(name), column.array, paths)
    return table_of_columns(columns, len(frame))


def path_columns(
    name: str,
    values: Iterable[object],
    paths: Paths,
    check_cells: Callable[[int], None] = lambda cells: None,
) -> list[tuple[str, Values]]:
    """The columns that `paths` find inside one column's values."""
    if not paths.lead_into(name):
        return []
    rows = (dict(paths.inside(name, value)) for value in values)
    return list(table_of_mappings(rows, check_cells).columns.items())


def table_of_mappings(
    rows: Iterable[Any],
    check_cells: Callable[[int], None] = lambda cells: None,
    paths: Paths = NO_PATHS,
) -> Sheet:
    """Every key of any row makes a column. `check_cells` may stop the table's growth by raising."""
    columns: dict[str, Values] = {}
    count = 0
    for count, row in enumerate(rows, start=1):
        if not isinstance(row, Mapping):
            raise ReadError(f"record {count} is a {type(row).__name__}, not named fields")
        for name, value in dict(flatten(row, paths=paths)).items():
            if (column := columns.get(name)) is None:
                column = columns[name] = []
                check_cells(count * len(columns))
            column.extend([None] * (count - 1 - len(column)))
            column.append(to_text(value))
        check_cells(count * len(columns))
    for column in columns.values():
        column.extend([None] * (count - len(column)))
    return Sheet(columns, count)


def flatten(
    row: Mapping[Any, Any], prefix: str = "", paths: Paths = NO_PATHS
) -> Iterator[tuple[str, object]]:
    """Nested objects give columns such as `address.city`, and `paths` ones such as `name.0`."""
    has_paths = bool(paths)
    for key, value in row.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{key}.", paths)
        else:
            yield f"{prefix}{key}", value
            if has_paths:
                yield from paths.inside(f"{prefix}{key}", value)
