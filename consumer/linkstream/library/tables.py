"""The tables that the library returns, and their CSV form."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from linkstream.library.output import replacing

_CELLS_PER_WRITE = 500_000
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# A signed number, a phone number or a place can call no function, so it stays as it was written.
_PLAIN_NUMBER = re.compile(r"[+-][0-9][0-9 ().,/-]*")


class Table:
    """Named columns of equal length, as NumPy arrays. Iterating gives one dict per row."""

    def __init__(self, columns: Mapping[str, NDArray[Any]]) -> None:
        self.columns = dict(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        for chunk in self._chunks():
            for row in zip(*(column.tolist() for column in chunk), strict=True):
                yield dict(zip(self.columns, row, strict=True))

    def __repr__(self) -> str:
        return f"<Table of {len(self):,} rows: {', '.join(self.columns)}>"

    def to_pandas(self) -> Any:
        return import_module("pandas").DataFrame(self.columns)

    def to_polars(self) -> Any:
        polars = import_module("polars")
        return polars.DataFrame(
            polars.Series(name, column.tolist(), polars.String)
            if column.dtype == object
            else polars.Series(name, column)
            for name, column in self.columns.items()
        )

    def write_csv(self, path: str | os.PathLike[str]) -> None:
        """UTF-8. Text that a spreadsheet would run as a formula gains a leading apostrophe."""
        with replacing(Path(path)) as file:
            file.writelines(csv_parts(self))

    def _chunks(self) -> Iterator[list[NDArray[Any]]]:
        rows = max(1, _CELLS_PER_WRITE // len(self.columns))
        for start in range(0, len(self), rows):
            yield [column[start : start + rows] for column in self.columns.values()]


def csv_parts(table: Table) -> Iterator[str]:
    """The text that `write_csv` writes, some rows at a time."""
    yield ",".join(map(_text_cell, table.columns)) + "\n"
    for chunk in table._chunks():
        yield "\n".join(map(",".join, zip(*map(_cells, chunk), strict=True))) + "\n"


def text_column(texts: Sequence[str | None]) -> NDArray[np.object_]:
    return np.array(texts, dtype=object)


def _cells(column: NDArray[Any]) -> list[str]:
    if column.dtype == object:
        return list(map(_text_cell, column.tolist()))
    if column.dtype.kind != "f":
        return list(map(str, column.tolist()))
    distinct, places = np.unique(column, return_inverse=True)
    cells: list[str] = text_column([repr(value) for value in distinct.tolist()])[places].tolist()
    return cells


def _text_cell(text: str | None) -> str:
    if text is None:
        return ""
    if text.startswith(_FORMULA_STARTS) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
