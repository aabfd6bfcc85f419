"""Checks on the parts of any message. Each raises RefusedError."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from linkstream.config import Config
from linkstream.service.wire.column_map import ColumnMap, Spellings
from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.reasons import Reason
from linkstream.service.wire.typed_objects import with_single_values
from linkstream_producer import to_text
from linkstream_producer.paths import Paths
from linkstream_producer.table import flatten
from linkstream_schemas.errors import DecodeError, RegistryError, UnknownSchemaError


def as_refusal(error: Exception) -> RefusedError:
    """Anything but an outage would come again at every replay, and so hold its stream for good."""
    if isinstance(error, RegistryError | MemoryError):
        raise error
    if isinstance(error, RefusedError):
        return error
    if isinstance(error, DecodeError):
        is_unknown = isinstance(error, UnknownSchemaError)
        return RefusedError(Reason.UNKNOWN_SCHEMA if is_unknown else Reason.UNDECODABLE, str(error))
    return RefusedError(Reason.UNDECODABLE, f"the message cannot be read ({type(error).__name__})")


def check_size(value: bytes, config: Config) -> None:
    if not value:
        raise RefusedError(Reason.UNDECODABLE, "the value is empty")
    if len(value) > (limit := config.kafka.limits.message_bytes):
        detail = f"{len(value)} bytes; kafka.limits.message_bytes is {limit}"
        raise RefusedError(Reason.MESSAGE_TOO_LARGE, detail)


def flat(fields: Any, config: Config, columns: ColumnMap) -> Mapping[str, Any]:
    """Nested objects give columns such as `address.city`, as they do in a file."""
    if not isinstance(fields, dict):
        raise RefusedError(Reason.INVALID_RECORD, "a record needs an object of fields")
    limit = config.limits.columns
    if columns.paths or not {dict, list}.isdisjoint(map(type, fields.values())):
        fields, room = with_single_values(fields, columns), config.kafka.limits.message_bytes
        fields = dict(islice(_nested_columns(fields, columns.paths, room), limit + 1))
    if len(fields) > limit:
        raise RefusedError(Reason.TOO_MANY_COLUMNS, f"over limits.columns ({limit})")
    flattened: Mapping[str, Any] = fields
    return flattened


def _nested_columns(
    fields: Mapping[str, Any], paths: Paths, room: int
) -> Iterator[tuple[str, object]]:
    # Each name repeats its parents', so a small message could spell out gigabytes of them.
    for name, value in flatten(fields, paths=paths):
        if (room := room - len(name)) < 0:
            detail = "the nested columns' names are over kafka.limits.message_bytes"
            raise RefusedError(Reason.MESSAGE_TOO_LARGE, detail)
        yield name, value


def pick(fields: Mapping[str, Any], keys: Spellings) -> Any:
    if len(keys) == 1:
        return fields[keys[0]]
    values = {to_text(fields[key]) for key in keys} - {None}
    if len(values) > 1:
        detail = f"the keys {keys[0][:80]!r} and {keys[1][:80]!r} name one column, and differ"
        raise RefusedError(Reason.INVALID_RECORD, detail)
    return values.pop() if values else None


def name_in(value: Any, what: str, limit: int) -> str | None:
    if isinstance(value, dict | list):
        raise RefusedError(Reason.INVALID_RECORD, f"{what} must be text or a number")
    name = to_text(value)
    if name is not None:
        require_unicode(name)
        if len(name) > limit:
            detail = f"{what} has {len(name)} characters; the limit is {limit}"
            raise RefusedError(Reason.VALUE_TOO_LONG, detail)
    return name


def longest_id(config: Config) -> int:
    """A link message names its record twice, and JSON may spend six bytes on a character."""
    return min(config.limits.value_length, config.kafka.max_message_bytes // 25)


def require_unicode(text: str) -> None:
    """JSON can spell half of a surrogate pair, which no store or topic can hold."""
    try:
        text.encode()
    except UnicodeEncodeError:
        raise RefusedError(Reason.INVALID_RECORD, "text that is not valid Unicode") from None
