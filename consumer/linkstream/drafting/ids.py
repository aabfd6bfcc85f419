"""The column that names the records."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from linkstream.drafting.column import Column, Files
from linkstream.drafting.guessing import guess_type
from linkstream.drafting.headers import is_named_like_id, is_named_like_row_number
from linkstream_producer.table import Values

CODE = re.compile(r"(?<!\S)[^\s\d]*\d\S*")  # a word with a digit
_FEWEST_LONE_CODES = 100
_NUMBER = re.compile(r"\d{1,15}$")
_GAP_IN_A_SEQUENCE = 20
_SHARED_IDS = 0.05


def choose_id(columns: Sequence[Column], files: Files) -> Column | None:
    """A column that is named like an id, or counts the rows, or is a code that never recurs."""
    unique = [column for column in columns if column.names_rows]
    named = [column for column in unique if is_named_like_id(column.name)]
    named.sort(key=lambda column: (column.name.lower() != "id", -len(column.counts)))
    unnamed = (column for column in unique if is_counter(column) or _is_lone_code(column, files))
    return named[0] if named else next(unnamed, None)


def choose_source_id(columns: Sequence[Column]) -> Column | None:
    """Chooses a source's id among one file's columns.

    Codes that lead the row are an id by custom, whatever their name.
    """
    files, first = np.zeros(len(columns[0].values), np.int64), columns[0]
    unique = [one for one in columns if one.names_rows]
    # A row's number is the last resort, since it does not last.
    lasting = [one for one in unique if not is_named_like_row_number(one.name)]
    leads = first.names_rows and _holds_codes(first, files)
    return choose_id(lasting, files) or (first if leads else choose_id(unique, files))


def is_surrogate(id_column: Column, elsewhere: Iterable[Values]) -> bool:
    """Whether a source's id is only a label, unlike an email address or a tax number.

    `elsewhere` are the other sources' columns.
    """
    files = np.zeros(len(id_column.values), np.int64)
    is_telling = guess_type(id_column, files).settings["type"] in ("email", "phone")
    is_code = id_column.share(CODE.fullmatch) > 0.5 and not is_telling
    if not (is_code or is_named_like_id(id_column.name)):
        return False
    numbers = sorted(int(end[0]) for text in id_column.counts if (end := _NUMBER.search(text)))
    if len(numbers) > 1 and np.median(np.diff(numbers)) < _GAP_IN_A_SEQUENCE:
        return True  # any two sequences share values
    ids, least = id_column.counts.keys(), _SHARED_IDS * len(id_column.counts)
    return all(len(ids & map(str.lower, filter(None, other))) < least for other in elsewhere)


def is_counter(column: Column) -> bool:
    """Whether the values go up by one from row to row, as in 7, 8, 9 or R7, R8, R9."""
    endings = (_NUMBER.search(value or "") for value in column.values[:1000])
    numbers = [int(ending[0]) if ending else -2 for ending in endings]
    return column.names_rows and len(numbers) > 2 and bool((np.diff(numbers) == 1).mean() > 0.6)


def _is_lone_code(column: Column, files: Files) -> bool:
    never_recurs = len(column.counts) == len(files) and files[0] != files[-1]
    return bool(never_recurs and len(files) >= _FEWEST_LONE_CODES and _holds_codes(column, files))


def _holds_codes(column: Column, files: Files) -> bool:
    is_code = all(map(CODE.fullmatch, column.counts))
    return is_code and guess_type(column, files).settings["type"] == "text"
