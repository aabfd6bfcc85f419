"""Read a file of records. Its content, more than its extension, says which format it has."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from linkstream_producer.paths import ObjectPaths, Paths
from linkstream_producer.readers.delimited import read_delimited
from linkstream_producer.readers.gzipped import unpack
from linkstream_producer.readers.json_records import looks_like_json, read_json
from linkstream_producer.readers.parquet import read_parquet
from linkstream_producer.readers.room import Room
from linkstream_producer.readers.text import decode
from linkstream_producer.readers.xlsx import read_xlsx
from linkstream_producer.table import ReadError, Sheet

_JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")


def read_table(
    path: str | os.PathLike[str], expected: Sequence[str] = (), *, explore: bool = False
) -> Sheet:
    """Read CSV, TSV, JSON Lines, Parquet or xlsx, gzipped or not.

    `expected` column names help to find the header row, the separator and the sheet, and may be
    paths into arrays. With `explore`, the first items of every array of objects are columns too.
    """
    path, paths = Path(path), ObjectPaths() if explore else Paths(expected)
    try:
        return _read(_content(path), _without_gz(path).suffix.lower(), expected, paths)
    except ReadError as error:
        raise ReadError(f"{path}: {error}") from None
    except RecursionError:
        raise ReadError(f"{path}: its values are nested too deeply") from None
    except MemoryError:
        pass  # the error holds all that was read, until this block is left
    raise ReadError(f"{path}: it does not fit in memory; split it into smaller files")


def file_name(path: str | os.PathLike[str]) -> str:
    """The name that a file has in its stream: `data/jan.csv` is `jan`."""
    return _without_gz(Path(path)).stem


def _without_gz(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ReadError(f"cannot be read ({error.strerror})") from None


def _read(data: bytes, suffix: str, expected: Sequence[str], paths: Paths) -> Sheet:
    room = Room(len(data))
    if data.startswith(b"\x1f\x8b"):
        data = unpack(data, room)
    if data.startswith(b"PAR1") and (suffix == ".parquet" or data.endswith(b"PAR1")):
        return read_parquet(data, room, paths)
    if data.startswith(b"PK\x03\x04"):
        return read_xlsx(data, expected, room)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("this is an .xls or password-protected workbook; save it as .xlsx or CSV")
    text, warnings = decode(data)
    if not text or text.isspace():
        raise ReadError("the file is empty; a file without records still needs its header")
    is_json = suffix in _JSON_SUFFIXES or looks_like_json(text)
    table = read_json(text, room, paths) if is_json else read_delimited(text, expected, room)
    return replace(table, warnings=(*warnings, *table.warnings))
