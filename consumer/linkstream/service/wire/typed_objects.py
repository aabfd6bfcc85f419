"""Single values that MongoDB and Debezium write as objects. Their keys say what they are."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from typing import Any

from linkstream.service.wire.column_map import ColumnMap
from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.logical_types import VARIABLE_DECIMAL, converted, instant_of
from linkstream.service.wire.reasons import Reason
from linkstream_producer.table import column_key

MONGO_ID = "_id"

_DATE, _CLOCK = ("year", "month", "day"), ("hour", "minute", "second")


def with_single_values(
    fields: Mapping[str, Any], columns: ColumnMap, prefix: str = ""
) -> dict[str, Any]:
    """Turns each such object into its value, unless the config reads a part, as in `born.year`."""
    values = {}
    for key, value in fields.items():
        name = f"{prefix}{key}"
        # A record's id is spelt as in the message's key, which is all that its delete has.
        if name == MONGO_ID:
            values[key] = value
        elif not isinstance(value, dict):
            values[key] = _single_values(value)
        elif columns.reads_under(column_key(name)):
            values[key] = with_single_values(value, columns, f"{name}.")
        else:
            values[key] = _field(name, value) if columns.is_wanted(name) else _single_values(value)
    return values


def _field(name: str, value: dict[str, Any]) -> Any:
    """An object where the config expects one value."""
    if value.keys() == {"scale", "value"}:  # elsewhere, too ordinary to be taken for a decimal
        return converted(value, VARIABLE_DECIMAL, None)
    single = _single_values(value)
    if isinstance(single, dict) and (kind := next(iter(single), "")).startswith("$"):
        detail = f"the column {name[:80]!r} holds MongoDB's {kind[:40]}, which is not read"
        raise RefusedError(Reason.INVALID_RECORD, detail)
    return single


def _single_values(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_single_values, value))
    if not isinstance(value, dict):
        return value
    if convert := _CONVERTERS.get(frozenset(value)):
        try:
            return convert(value)
        except (ArithmeticError, TypeError, ValueError):  # it only looks like one
            return value
    return {key: _single_values(item) for key, item in value.items()}


def _mongo_date(value: Mapping[str, Any]) -> Any:
    moment = _single_values(value["$date"])
    return datetime.fromisoformat(moment) if isinstance(moment, str) else instant_of(moment)


def _structured_date(parts: Mapping[str, Any]) -> Any:
    """PostgreSQL's infinity and MySQL's zero date have no year, and are missing."""
    if not parts["year"]:
        return None
    try:
        day = datetime(*(parts[name] for name in _DATE))
    except ValueError:  # MySQL allows 1997-00-00, and so does a date field
        return "{:04}-{:02}-{:02}".format(*(parts[name] for name in _DATE))
    moment = day + _since_midnight(parts) if "hour" in parts else day
    if (offset := parts.get("offsetSeconds")) is None:
        return moment
    return moment.replace(tzinfo=timezone(timedelta(seconds=offset)))


def _since_midnight(parts: Mapping[str, Any]) -> timedelta:
    hours, minutes, seconds = (parts[name] for name in _CLOCK)
    return timedelta(0, 3600 * hours + 60 * minutes + seconds, parts["nanos"] // 1000)


_TIME = frozenset((*_CLOCK, "nanos", "precision"))
_DAY = frozenset((*_DATE, "specialValue"))
_CONVERTERS: dict[frozenset[str], Callable[[Mapping[str, Any]], Any]] = {
    frozenset({"$date"}): _mongo_date,
    frozenset({"$oid"}): lambda value: value["$oid"],
    frozenset({"$numberInt"}): lambda value: int(value["$numberInt"]),
    frozenset({"$numberLong"}): lambda value: int(value["$numberLong"]),
    frozenset({"$numberDouble"}): lambda value: float(value["$numberDouble"]),
    frozenset({"$numberDecimal"}): lambda value: Decimal(value["$numberDecimal"]),
    _DAY: _structured_date,
    _DAY | _TIME: _structured_date,
    _DAY | _TIME | {"offsetSeconds", "zoneId"}: _structured_date,
    _TIME: lambda parts: (datetime.min + _since_midnight(parts)).time(),
}
