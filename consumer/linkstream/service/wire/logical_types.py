"""The types that Kafka Connect and Debezium send as bare numbers or bytes, and name in a schema."""

from base64 import b64decode
from collections.abc import Callable, Mapping
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

_EPOCH = datetime(1970, 1, 1)
_DECIMAL_BYTES = 1000
_CONNECT, _DEBEZIUM = "org.apache.kafka.connect.data.", "io.debezium."
VARIABLE_DECIMAL = f"{_DEBEZIUM}data.VariableScaleDecimal"
Parameters = Mapping[str, Any]


def is_logical(name: Any) -> bool:
    return isinstance(name, str) and name in _CONVERTERS


def converted(value: Any, name: str, parameters: Parameters | None) -> Any:
    """A value that is not what its type says stays as it came."""
    try:
        return _CONVERTERS[name](value, parameters or {})
    except (ArithmeticError, KeyError, TypeError, ValueError):
        return value


def is_connect_json(datum: Any) -> bool:
    return isinstance(datum, dict) and datum.keys() == {"schema", "payload"}


def payload_of(datum: Mapping[str, Any]) -> Any:
    """Of JSON with `schema` and `payload`."""
    return _typed(datum["payload"], datum["schema"])


def day_of(days: int, _: Parameters | None = None) -> date:
    return _EPOCH.date() + timedelta(days)


def instant_of(milliseconds: int, _: Parameters | None = None) -> datetime:
    return _moment(10**3)(milliseconds, {}).replace(tzinfo=UTC)


def decimal_of(unscaled: bytes, scale: int) -> Decimal:
    # Conversion is quadratic: a megabyte of digits would hold the interpreter for minutes.
    if len(unscaled) > _DECIMAL_BYTES:
        raise OverflowError
    sign, digits, _ = Decimal(int.from_bytes(unscaled, signed=True)).as_tuple()
    return Decimal((sign, digits, -scale))


def _typed(value: Any, schema: Any) -> Any:
    if value is None or not isinstance(schema, dict):
        return value
    if is_logical(name := schema.get("name", "")):
        return converted(value, name, schema.get("parameters"))
    if isinstance(value, list):
        return [_typed(item, schema.get("items")) for item in value]
    if not isinstance(value, dict):
        return value
    if schema.get("type") == "map":
        return {key: _typed(item, schema.get("values")) for key, item in value.items()}
    fields = {field["field"]: field for field in schema.get("fields", ())}
    return {key: _typed(item, fields.get(key)) for key, item in value.items()}


def _moment(per_second: int) -> Callable[[int, Parameters], datetime]:
    return lambda ticks, _: _EPOCH + timedelta(microseconds=ticks * 10**6 // per_second)


def _time(per_second: int) -> Callable[[int, Parameters], Any]:
    return lambda ticks, parameters: _moment(per_second)(ticks, parameters).time()


def _decimal(value: Any, parameters: Parameters) -> Any:
    if isinstance(value, int | float):  # under decimal.format=NUMERIC
        return value
    unscaled = value if isinstance(value, bytes) else b64decode(value, validate=True)
    return decimal_of(unscaled, int(parameters["scale"]))


_CONVERTERS: dict[str, Callable[[Any, Parameters], Any]] = {
    f"{_CONNECT}Date": day_of,
    f"{_CONNECT}Decimal": _decimal,
    f"{_CONNECT}Time": _time(10**3),
    f"{_CONNECT}Timestamp": instant_of,
    VARIABLE_DECIMAL: lambda value, _: _decimal(value["value"], value),
    f"{_DEBEZIUM}time.Date": day_of,
    f"{_DEBEZIUM}time.Time": _time(10**3),
    f"{_DEBEZIUM}time.MicroTime": _time(10**6),
    f"{_DEBEZIUM}time.NanoTime": _time(10**9),
    f"{_DEBEZIUM}time.Timestamp": _moment(10**3),
    f"{_DEBEZIUM}time.MicroTimestamp": _moment(10**6),
    f"{_DEBEZIUM}time.NanoTimestamp": _moment(10**9),
}
