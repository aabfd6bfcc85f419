"""What a source's message key says. One that cannot be read says nothing."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, Self

from linkstream.config.sources import KeyFormat
from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.logical_types import is_connect_json, payload_of
from linkstream_schemas import DecodeError

_INTEGER_BYTES = (4, 8)  # as Java's IntegerSerializer and LongSerializer write them
_JSON_STARTS = (b"{", b'"')

Read = Callable[[bytes], Any]


@dataclass
class KeyNote:
    """What a partition's records have shown of its keys, by which its tombstones are read.

    It is committed beside the partition's offset, so a restart or a new owner reads them alike.
    """

    are_ids: bool = True
    are_integers: bool = False

    @classmethod
    def read(cls, metadata: str | None) -> Self:
        """An offset that an earlier release or an administrator's tool committed has none."""
        try:
            stored = json.loads(metadata or "")["keys"]
            return cls(stored["are_ids"], stored["are_integers"])
        except (KeyError, TypeError, ValueError):
            return cls()

    def to_metadata(self, **others: Any) -> str:
        return json.dumps({"keys": asdict(self), **others})


def read_key(
    key: bytes | None, key_format: KeyFormat, read_json: Read, read_framed: Read | None
) -> Any:
    """An object of columns, one value, or None. Only RegistryError is raised."""
    if not key:
        return None
    if key_format == "integer":
        return java_integer(key)
    text = key.decode(errors="replace")
    if key_format == "text":
        return None if "\ufffd" in text else text
    try:
        if read_framed and key[0] == 0 and len(key) > 5 and any(key[1:5]):
            return read_framed(key)
        if key.startswith(_JSON_STARTS):
            datum = read_json(key)
            return payload_of(datum) if is_connect_json(datum) else datum
    except (DecodeError, RefusedError):
        pass
    return text if text.isprintable() and "\ufffd" not in text else java_integer(key)


def java_integer(key: bytes | None) -> int | None:
    return int.from_bytes(key, signed=True) if key and len(key) in _INTEGER_BYTES else None
