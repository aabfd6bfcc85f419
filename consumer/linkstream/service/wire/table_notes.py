"""What the service tells itself about a table, through the input topic.

It goes in a column of a `row` message, so that the topic's schema and its readers need no change.
A row with an id has its stamp there. One with no id is a request about the whole source.
"""

import json
from typing import Any, get_args, get_type_hints

from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.reasons import Reason
from linkstream.values.batch import Removal, SnapshotEnd, Stamp

NOTE = "__linkstream"
REMOVE_STALE = {NOTE: '["remove_stale"]'}

_OPERATIONS = get_args(get_type_hints(Stamp)["operation"])


def stamp_note(stamp: Stamp) -> dict[str, str]:
    return {NOTE: json.dumps([stamp.operation, stamp.at, stamp.is_whole])}


def snapshot_end_note(began_at: int) -> dict[str, str]:
    return {NOTE: json.dumps(["snapshot_end", began_at])}


def is_time(value: Any) -> bool:
    return type(value) is int and 0 < value < 2**62


def read_note(source: str, text: Any) -> Stamp | SnapshotEnd | Removal:
    """Raises RefusedError."""
    try:
        note = json.loads(text)
    except (TypeError, ValueError):
        note = None
    match note:
        case [operation, at, bool(is_whole)] if operation in _OPERATIONS and is_time(at):
            return Stamp(at, operation, is_whole)
        case ["snapshot_end", at] if is_time(at):
            return SnapshotEnd(source, at)
        case ["remove_stale"]:
            return Removal([(source, None)], only_stale=True)
    raise RefusedError(Reason.INVALID_RECORD, f"the column {NOTE} is for linkstream's own use")
