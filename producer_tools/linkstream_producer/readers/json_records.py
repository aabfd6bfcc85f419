"""JSON Lines, and JSON that is one array of objects."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from linkstream_producer.paths import NO_PATHS, Paths
from linkstream_producer.readers.room import Room
from linkstream_producer.table import ReadError, Sheet, table_of_mappings

_OPENING = re.compile(r'\s*(?:\[\s*)?\{\s*"')
_BETWEEN_VALUES = re.compile(r"[\s,]*")


def looks_like_json(text: str) -> bool:
    return _OPENING.match(text) is not None


def read_json(text: str, room: Room, paths: Paths = NO_PATHS) -> Sheet:
    # Any value may stand alone on a line, and any object or array costs what a row does.
    room.check_cells(text.count(",") + text.count("\n"), text.count("{") + text.count("["))
    values = list(_values(text))
    if len(values) == 1:
        values = _unwrap(values[0])
    return table_of_mappings(values, room.check_cells, paths)


def _values(text: str) -> Iterator[Any]:
    """Each top-level value, be it on one line or on several."""
    decoder = json.JSONDecoder(parse_float=Decimal, parse_int=Decimal, strict=False)
    position = 0
    while (gap := _BETWEEN_VALUES.match(text, position)) and gap.end() < len(text):
        try:
            value, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            is_array = text[gap.end()] == "["
            line = error.lineno if is_array else text.count("\n", 0, gap.end()) + 1
            raise ReadError(f"line {line} is not valid JSON ({error.msg})") from None
        except ArithmeticError:
            raise ReadError("it holds a number whose exponent is out of range") from None
        yield value


def _unwrap(document: Any) -> list[Any]:
    """The records of a lone value: an array, `{"records": [...]}`, or a single record."""
    if isinstance(document, dict) and len(document) == 1:
        (inner,) = document.values()
        if isinstance(inner, list) and all(isinstance(item, dict) for item in inner):
            return inner
    return document if isinstance(document, list) else [document]
