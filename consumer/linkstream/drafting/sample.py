"""The records that a draft is based on: the first rows of each file, cleaned."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from linkstream.compare.markers import NULL_WORDS, is_placeholder
from linkstream.compare.normalise import clean_text
from linkstream.compare.scripts import count_scripts, in_latin, mixed_scripts
from linkstream.drafting.alignment import align
from linkstream.drafting.column import Column, Files, joined
from linkstream.drafting.generations import with_veto
from linkstream.drafting.headers import is_named_like_id
from linkstream.drafting.joins import with_joins
from linkstream.drafting.other_values import with_other_values
from linkstream.errors import InputError
from linkstream_producer import Sheet, read_table
from linkstream_producer.table import column_key

_MOST_RECORDS = 60_000
_FEWEST_PER_FILE = 2000
_RARE_AS_A_NAME = 0.002
_INDEX = re.compile(r"\.\d+\.")


class Sample(NamedTuple):
    """The rows that a draft is based on, as columns that span all the files."""

    columns: list[Column]
    files: Files
    labels: list[str]  # of the files, for messages
    unusable: dict[str, str]  # the other columns, and why
    warnings: list[str]
    ids: list[Column]  # those that were set aside


def read_tables(paths: Sequence[Path]) -> Iterator[Sheet]:
    """Reads each file in turn. The columns of earlier files help to find a later one's header."""
    expected: dict[str, None] = {}
    for path in paths:
        table = read_table(path, expected=list(expected), explore=True)
        expected |= dict.fromkeys(map(column_key, _without_arrays(table).columns))
        yield table


def records_of_each(count: int) -> int:
    """How many records a sample takes from each of so many files."""
    return max(_FEWEST_PER_FILE, _MOST_RECORDS // count)


def take_sample(
    tables: Iterable[Sheet], origins: Sequence[str], ids: Collection[str] = ()
) -> Sample:
    """Takes the first rows of each table, and cleans, joins and aligns their columns.

    The columns that `ids` names are aligned only with one another: any two counters overlap.
    """
    limit = records_of_each(len(origins))
    by_key: dict[str, dict[int, Column]] = {}
    sizes, warnings, repeated = [], [], set()
    for file, table in enumerate(map(_without_arrays, tables)):
        rows = _distinct_rows(table)
        for name in table.columns:
            parts = by_key.setdefault(column_key(name), {})
            if name in table.repeated or file in parts:
                repeated.add(column_key(name))
            parts[file] = _file_column(table, name, rows, limit, file)
        sizes.append(min(limit, len(rows)))
        warnings += [f"{origins[file]}: {warning}" for warning in table.warnings]
    if not sum(sizes):
        raise InputError("the files hold no records to draft a config from")

    named = {key: joined(list(parts.values()), sizes) for key, parts in by_key.items()}
    unusable = {named.pop(key).name: "several columns have this name" for key in sorted(repeated)}
    aside = align([named.pop(key) for key in map(column_key, ids) if key in named])
    files = np.repeat(np.arange(len(sizes)), sizes)
    columns = list(map(_in_one_script, _without_markers(list(named.values()))))
    # Columns that are aligned may each have had a script of their own.
    columns = list(map(_in_one_script, align(with_joins(columns, files))))
    columns = with_other_values(list(map(with_veto, columns)), files)
    labels = [Path(origin).name for origin in origins]
    return Sample(columns, files, labels, unusable, warnings, aside)


def own_columns(table: Sheet) -> list[Column]:
    """One file's columns, to judge it alone."""
    rows, names = _distinct_rows(table), table.columns
    return [_file_column(table, name, rows, _FEWEST_PER_FILE, 0) for name in names]


def _without_arrays(table: Sheet) -> Sheet:
    """An array of objects is drafted by the paths into it, and not as its JSON text."""
    arrays = {name[: index.start()] for name in table.columns for index in _INDEX.finditer(name)}
    columns = {
        name: values
        for name, values in table.columns.items()
        if name not in arrays
        or not all(text[0] == "{" for text in filter(None, values))
        or not any(values)
    }
    return replace(table, columns=columns)


def _in_one_script(column: Column) -> Column:
    scripts = mixed_scripts(count_scripts(column.counts))
    if not (scripts or column.keys.get("transliterate")):
        return column
    latin: dict[str | None, str | None] = {
        text: clean_text(spelt) or None
        for text, spelt in zip(column.counts, in_latin(column.counts, {})[0], strict=True)
    }
    column = replace(column, values=list(map(latin.get, column.values)))
    remark = f"it mixes scripts ({', '.join(scripts)})"
    return column.with_keys(remark, transliterate=True) if scripts else column


def _distinct_rows(table: Sheet) -> list[int]:
    """The rows to sample, without resends.

    A row that is there twice may be a resend, but only if some column is an id.
    """
    first_rows: dict[tuple[str | None, ...], int] = {}
    for row, values in enumerate(zip(*table.columns.values(), strict=True)):
        first_rows.setdefault(values, row)
    rows = list(first_rows.values())
    ids = (values for name, values in table.columns.items() if is_named_like_id(name))
    has_id = any(None not in values and len(set(values)) == len(rows) for values in ids)
    return rows if has_id else list(range(table.row_count))


def _file_column(table: Sheet, name: str, rows: list[int], limit: int, file: int) -> Column:
    values = table.columns[name]
    distinct = set(values)
    sampled = [values[row] for row in rows[:limit]]
    cleaned = {value: clean_text(value) or None if value else None for value in set(sampled)}
    return Column(
        names=(name,),
        values=[cleaned[value] for value in sampled],
        files=frozenset({file}),
        names_rows=None not in distinct and len(distinct) == len(rows),
        longest=max(map(len, filter(None, distinct)), default=0),
    )


def _without_markers(columns: list[Column]) -> list[Column]:
    # One column of `NA` may be a name. Several are how the exporting program writes a null.
    def is_common(word: str, counts: Counter[str]) -> bool:
        return counts[word] > max(1, _RARE_AS_A_NAME * counts.total())

    nulls = {word for word in NULL_WORDS if sum(is_common(word, one.counts) for one in columns) > 1}
    return [column.without(_markers(column.counts, nulls)) for column in columns]


def _markers(counts: Counter[str], nulls: set[str]) -> set[str]:
    total = counts.total()
    return {
        text
        for text, count in counts.items()
        if text in nulls or is_placeholder(text, count, total)
    }
