"""From a source's values to the text that a file would hold, with Debezium's own forms undone."""

import hashlib
import json
import re
from base64 import b64encode
from collections.abc import Callable, Mapping
from typing import Any
from uuid import UUID

from linkstream.config import Config
from linkstream.field_types import FIELD_TYPES
from linkstream.field_types.year import Year, is_year_or_marker
from linkstream.service.wire.fields import require_unicode
from linkstream.service.wire.logical_types import day_of
from linkstream.values.batch import UNCHANGED
from linkstream_producer import to_text
from linkstream_producer.table import column_key

_BYTES = UNCHANGED.encode()
# How Debezium spells a large value that an update left alone, by the column's type.
_PLACEHOLDERS = frozenset(
    map(
        to_text,
        (
            b64encode(_BYTES),  # bytea
            list(_BYTES),  # an array of integers
            list(map(day_of, _BYTES)),  # of dates
            UUID(bytes=hashlib.md5(_BYTES, usedforsecurity=False).digest(), version=3),  # of uuids
            json.dumps({UNCHANGED: UNCHANGED}, separators=(",", ":")),  # hstore
        ),
    )
)
_PADDED_BASE64 = re.compile(r"[A-Za-z0-9+/]+==?")
_TURN_ON_SCHEMAS = "set the connector's value.converter.schemas.enable to true"


class TextReader:
    """Turns a source's values into text.

    `warn` is told of values that may be misread, each time that one comes.
    """

    def __init__(self, config: Config, source: str, warn: Callable[[str], None]) -> None:
        self._warn = warn
        wanted = config.columns_in(config.sources[source].columns)
        self._names = {column_key(name): name for one in wanted.values() for name in one.names}
        self._dates: set[str] = set()
        self._years: dict[str, tuple[str, ...]] = {}  # with the field's missing markers
        for name, field in config.fields.items():
            keys, kind = map(column_key, wanted[name].names), FIELD_TYPES[field.type]
            if kind.is_dated and not field.days_from:
                self._dates.update(keys)
            elif isinstance(kind, Year):
                self._years |= dict.fromkeys(keys, field.missing)

    def read(self, fields: Mapping[str, Any], lacks_types: bool) -> dict[str, str | None]:
        """`lacks_types` is for Debezium without a schema, whose dates are numbers of days."""
        texts: dict[str, str | None] = {}
        for name, value in fields.items():
            if name.endswith(f".{UNCHANGED}"):  # an hstore as a map, which stands for all its keys
                under = column_key(name.removesuffix(UNCHANGED))
                texts |= {it: UNCHANGED for key, it in self._names.items() if key.startswith(under)}
            elif (text := to_text(value)) in _PLACEHOLDERS:
                texts[name] = UNCHANGED
            else:
                texts[name] = (lacks_types and self._untyped(name, value)) or text
        require_unicode("".join(filter(None, (*texts, *texts.values()))))
        return texts

    def _untyped(self, name: str, value: Any) -> str | None:
        """The date that the value stands for, if it does."""
        if (key := column_key(name)) not in self._names:
            return None
        if isinstance(value, str) and _PADDED_BASE64.fullmatch(value):
            self._warn(
                f"the column {self._names[key]!r} seems to hold decimals in base64, which are "
                f"compared as text; {_TURN_ON_SCHEMAS}, or its decimal.handling.mode to string"
            )
        if type(value) is not int:
            return None
        if key not in self._dates:
            markers = self._years.get(key)
            if markers is None or is_year_or_marker(value) or str(value) in markers:
                return None
            self._warn(
                f"the column {self._names[key]!r} has numbers that are no years, and are read as "
                "days since 1970. Days from 1972-09-27 to 1976-01-09 look like years, and are "
                f"misread; {_TURN_ON_SCHEMAS}"
            )
        try:
            return day_of(value).isoformat()
        except OverflowError:
            return None
