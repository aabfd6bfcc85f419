"""What a delete says of the row that it removes.

Under its default replica identity, PostgreSQL logs only a deleted row's primary key. Debezium fills
in the other columns with their defaults, or else with null, 0 or "", and does not say so.
"""

import re
from collections.abc import Mapping
from typing import Any

from linkstream.service.intake.unwrapping import MONGODB, RowEvent
from linkstream.service.wire.logical_types import payload_of
from linkstream_producer import to_text

_NEVER_FILLED_IN = ("mysql", "mariadb", MONGODB)
# Zero as a number, a decimal in base64, a uuid, a truth value and a date.
_ZERO = re.compile(r"[0.-]+|AA==|false|1970-01-01")


def known_columns(event: RowEvent, before: Mapping[str, Any]) -> Mapping[str, Any]:
    """Those of the event's flattened `before` that cannot have been filled in."""
    if event.connector in _NEVER_FILLED_IN:
        return before
    defaults = _defaults(event.schema)
    return {
        name: value
        for name, value in before.items()
        if not is_zero(value) and value != defaults.get(name)
    }


def is_zero(value: Any) -> bool:
    return _ZERO.fullmatch(to_text(value) or "0") is not None


def how_to_send_old_rows(connector: str | None) -> str:
    """The end of a refusal's detail."""
    if connector == MONGODB:
        return (
            "; for any id but `_id`, turn on the collection's pre-images, and set the connector's "
            "capture.mode to change_streams_update_full_with_pre_image"
        )
    if connector is None or connector in _NEVER_FILLED_IN:
        return ""
    return "; in PostgreSQL, set the table's REPLICA IDENTITY to FULL"


def _defaults(schema: Any) -> Mapping[str, Any]:
    if not isinstance(schema, dict):
        return {}
    # A flattened change has no `before`: it is the row.
    row = next((one for one in schema.get("fields", ()) if one["field"] == "before"), schema)
    defaults = {one["field"]: one["default"] for one in row.get("fields", ()) if "default" in one}
    typed: Mapping[str, Any] = payload_of({"schema": row, "payload": defaults})
    return typed
