"""From the bytes of each input format to an envelope, whose contents are not yet checked."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from fastavro import parse_schema
from fastavro.types import Schema

from linkstream.service.wire.logical_types import is_connect_json, payload_of
from linkstream.service.wire.reasons import Reason
from linkstream_schemas.avro import MAGIC, read_avro
from linkstream_schemas.codec import INPUT_KINDS, KIND_KEY
from linkstream_schemas.schemas import schema_text


class RefusedError(Exception):
    """The message is a dead letter. The detail quotes no value."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Envelope(NamedTuple):
    """One of INPUT_KINDS, with the keys that its schema has. A flat record has only `fields`."""

    kind: str
    body: Mapping[str, Any]


EnvelopeReader = Callable[[bytes], Envelope]

_INPUT_FORMAT = "kafka.input.format"
_KINDS_BY_BRANCH = {branch: kind for kind, branch in INPUT_KINDS.items()}
# The first byte of bare Avro is twice the union's branch. Those up to 15 are kept for new kinds.
_KNOWN_KINDS = range(2, 2 * len(INPUT_KINDS) + 1, 2)
_LATER_KINDS = range(_KNOWN_KINDS[-1] + 2, 32, 2)
_ENVELOPE_KEYS = {
    "record": {"file", "id", "fields"},
    "close": {"file", "count"},
    "row": {"source", "id", "fields"},
    "close_as": {"file", "count", "name", "source", "replace"},
    "remove": {"targets", "erase"},
    "decide": {"decisions"},
}


def flat_record(fields: Any) -> Envelope:
    return Envelope("record", {"fields": fields})


def read_bare_avro(data: bytes) -> Envelope:
    if data[0] in _LATER_KINDS:
        raise _unknown_kind()
    if data[0] not in _KNOWN_KINDS:
        raise RefusedError(Reason.UNDECODABLE, f"not linkstream's Avro{format_hint(data)}")
    kind, schema = _branches()[data[0]]
    return Envelope(kind, read_avro(schema, data[1:]))


@cache
def _branches() -> dict[int, tuple[str, Schema]]:
    """By first byte. Reading a branch alone takes a third less time than reading the union."""
    _, *branches = json.loads(schema_text("input"))["fields"][0]["type"]
    return {
        first: (_KINDS_BY_BRANCH[f"linkstream.{branch['name']}"], parse_schema(branch))
        for first, branch in zip(_KNOWN_KINDS, branches, strict=True)
    }


def open_avro(datum: Mapping[str, Any]) -> Envelope:
    """Open a linkstream.Input that was read with its union's branches named."""
    match datum.get("message"):
        case (str(branch), dict(body)) if branch in _KINDS_BY_BRANCH:
            return Envelope(_KINDS_BY_BRANCH[branch], body)
    raise _unknown_kind()


def read_json(data: bytes, nesting: int, keeps_payload: bool) -> Envelope:
    """`keeps_payload` is for a config that reads Kafka Connect's JSON as `payload.COLUMN`."""
    datum = parse_json(data, nesting)
    if not isinstance(datum, dict):
        raise RefusedError(Reason.UNDECODABLE, "the JSON is not an object")
    if is_connect_json(datum) and isinstance(datum["payload"], dict):
        payload = payload_of(datum)
        return flat_record(datum | {"payload": payload} if keeps_payload else payload)
    if KIND_KEY not in datum:
        return flat_record(datum)
    kind = datum.pop(KIND_KEY)
    if not isinstance(kind, str) or kind not in _ENVELOPE_KEYS:
        raise _unknown_kind()
    if not datum.keys() <= _ENVELOPE_KEYS[kind]:
        allowed = ", ".join(sorted({KIND_KEY, *_ENVELOPE_KEYS[kind]}))
        raise RefusedError(Reason.INVALID_RECORD, f"a {kind} message has only the keys {allowed}")
    if kind == "row" and "fields" not in datum:
        raise RefusedError(Reason.INVALID_RECORD, "a row needs fields, or null there to delete it")
    return Envelope(kind, datum)


def format_hint(data: bytes, setting: str = _INPUT_FORMAT) -> str:
    """The end of a refusal's detail, for bytes that look like another format than the one set."""
    if data.startswith(MAGIC) and data[5:].startswith(b'{"') and data.endswith(b"}"):
        return (
            "; it looks like JSON Schema in a registry's frame, which no format reads. "
            "Send plain JSON, as Connect's JsonConverter does, or Avro"
        )
    formats = {MAGIC: "registry", b"{": "json"}
    if setting == _INPUT_FORMAT:  # no source is in our own Avro
        formats |= {b"\2": "avro", b"\4": "avro"}
    looks_like = formats.get(data[:1])
    return f"; should {setting} be {looks_like}?" if looks_like else ""


def too_deep(nesting: int) -> RefusedError:
    return RefusedError(Reason.TOO_DEEP, f"nested deeper than kafka.limits.nesting ({nesting})")


def _unknown_kind() -> RefusedError:
    return RefusedError(Reason.UNKNOWN_KIND, f"the kinds of message are {', '.join(INPUT_KINDS)}")


def parse_json(data: bytes, nesting: int, setting: str = _INPUT_FORMAT) -> Any:
    try:
        datum = _JSON.decode(data.decode().removeprefix("\ufeff"))
    except RecursionError:
        raise too_deep(nesting) from None
    except ValueError as error:
        hint = "" if data.startswith(b"{") else format_hint(data, setting)
        place = f" at character {error.pos}" if isinstance(error, json.JSONDecodeError) else ""
        raise RefusedError(Reason.UNDECODABLE, f"not UTF-8 JSON{place}{hint}") from None
    # Few brackets cannot nest deeply, which spares nearly every message the walk.
    if data.count(b"{") + data.count(b"[") > nesting and _is_deeper(datum, nesting):
        raise too_deep(nesting)
    return datum


def _is_deeper(datum: Any, limit: int) -> bool:
    level = [datum]
    for _ in range(limit):
        level = [
            inner
            for outer in level
            if isinstance(outer, dict | list)
            for inner in (outer.values() if isinstance(outer, dict) else outer)
        ]
    return any(isinstance(item, dict | list) for item in level)


def _object_of(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    datum = dict(pairs)
    if len(datum) < len(pairs):
        raise RefusedError(Reason.INVALID_RECORD, "a JSON object has the same key twice")
    return datum


_JSON = json.JSONDecoder(object_pairs_hook=_object_of)
