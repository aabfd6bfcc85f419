"""From a message's value, in any envelope, to what it says of a record. Raises RefusedError."""

import json
from base64 import b64decode
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.logical_types import is_connect_json, payload_of
from linkstream.service.wire.reasons import Reason

MONGODB = "mongodb"


class RowEvent(NamedTuple):
    """What a message says of one row, with its envelope taken off.

    Either side is an object of columns, or None. A delete has no `after`.
    """

    after: Any
    before: Any = None
    operation: str | None = None  # Debezium's r, c, u or d, where the message says
    connector: str | None = None  # Debezium's, such as "mysql"; "" if unnamed; None if not Debezium
    schema: Any = None  # Connect's, of the whole payload
    subject: Any = None  # a CloudEvent's own name for the record
    read_at: Any = None  # Debezium's `ts_ms`
    origin: Mapping[str, Any] = {}  # Debezium's `source`, which names the table


def unwrap(datum: Any, envelope: str, source: str, connector: str | None) -> RowEvent:
    """`connector` is the one that the message's headers name."""
    schema = None
    if envelope != "none":
        datum, schema = _opened(datum)
    if datum is None:  # a tombstone, as some converters and transforms write it
        return RowEvent(None, connector=connector)
    if not isinstance(datum, dict):
        raise RefusedError(Reason.UNDECODABLE, "the message is not an object")
    if envelope in ("debezium", "cloudevents") and _is_cloud_change(datum):
        data, schema = _cloud_data(datum)
        connector = datum.get("iodebeziumconnector", connector)
        origin = {key.removeprefix("iodebezium"): datum[key] for key in datum if key != "source"}
        return _change(data, datum["iodebeziumop"], source, connector, schema)._replace(
            origin=origin
        )
    if envelope == "debezium":
        origin = datum["source"] if isinstance(datum.get("source"), dict) else {}
        event = _change(datum, datum.get("op"), source, origin.get("connector", connector), schema)
        return event._replace(read_at=datum.get("ts_ms"), origin=origin)
    if envelope == "cloudevents":
        return _cloud_event(datum)
    if wrapper := wrapper_of(datum):
        detail = f"the record is wrapped; set sources.{source}.envelope: {wrapper}"
        raise RefusedError(Reason.MISSING_COLUMN, detail)
    # Debezium's own flattening marks every record so.
    if "__deleted" in datum:
        connector = connector or ""
    if datum.pop("__deleted", None) in ("true", True):
        return RowEvent(None, datum, "d", connector, schema)
    return RowEvent(datum, connector=connector, schema=schema)


def wrapper_of(datum: dict[str, Any]) -> str | None:
    """The envelope that a message's value shows itself to be."""
    return next((wrapper for wrapper, is_it in _SIGNS.items() if is_it(datum)), None)


def _opened(datum: Any) -> tuple[Any, Any]:
    """The payload, and Connect's schema if it came with one."""
    return (payload_of(datum), datum["schema"]) if is_connect_json(datum) else (datum, None)


def _change(
    datum: Any, operation: Any, source: str, connector: str | None, schema: Any
) -> RowEvent:
    if operation == "t":
        raise RefusedError(
            Reason.TRUNCATE,
            f"the table was truncated, and its records stay; `linkstream remove {source}` takes "
            "out all of them, with any that came since",
        )
    if operation not in ("r", "c", "u", "d") or not isinstance(datum, dict):
        detail = "not a Debezium change whose op is r, c, u or d"
        if operation is None:
            detail += f"; if it is flattened, sources.{source}.envelope is none or connect"
        raise RefusedError(Reason.UNKNOWN_KIND, detail)
    # Debezium's MongoDB connector writes each side as JSON text.
    after, before = (
        json.loads(side) if isinstance(side, str) else side
        for side in (datum.get("after"), datum.get("before"))
    )
    if operation != "d" and after is None:
        detail = f"a change whose op is {operation} has no `after`"
        if connector == MONGODB:
            detail += (
                "; the connector's capture.mode must be change_streams_update_full. If it is, "
                "the document was deleted before it could be looked up"
            )
        raise RefusedError(Reason.INVALID_RECORD, detail)
    return RowEvent(None if operation == "d" else after, before, operation, connector or "", schema)


def _cloud_event(datum: dict[str, Any]) -> RowEvent:
    """In binary mode the attributes are headers, and the value is the data itself."""
    if "specversion" not in datum:
        return RowEvent(datum)
    data, schema = _cloud_data(datum)
    if data is None:
        raise RefusedError(Reason.INVALID_RECORD, "the event has no data; a tombstone deletes")
    return RowEvent(data, schema=schema, subject=datum.get("subject"))


def _cloud_data(event: dict[str, Any]) -> tuple[Any, Any]:
    data: Any = event.get("data")
    if data is None and "data_base64" in event:
        data = b64decode(event["data_base64"], validate=True)
    return _opened(json.loads(data) if isinstance(data, str | bytes) else data)


def _is_change(datum: Any) -> bool:
    return isinstance(datum, dict) and datum.keys() >= {"op", "before", "after"}


def _is_cloud_change(datum: dict[str, Any]) -> bool:
    return datum.keys() >= {"specversion", "iodebeziumop"}


_SIGNS: dict[str, Callable[[dict[str, Any]], bool]] = {
    "debezium": lambda datum: (
        _is_change(datum) or _is_change(datum.get("payload")) or _is_cloud_change(datum)
    ),
    "connect": is_connect_json,
    "cloudevents": lambda datum: datum.keys() >= {"specversion", "type", "source"},
}
