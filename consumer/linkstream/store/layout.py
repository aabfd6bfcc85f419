"""The names of things in a store.

    streams/STREAM/manifests/VERSION.json   the commit, with those of its blobs that are small
                   records/VERSION-SHA256   the records that it added, and what else it did
                   pool/VERSION-SHA256      the engine's snapshot or delta
                   delta/VERSION-SHA256     beside a snapshot, for readers that follow the stream
                   outbox/VERSION-SHA256    what the version publishes
                   segments/VERSION-SHA256  the rows of many versions, as a fold packed them
                   catalog/VERSION-SHA256   every file name and id, as of a fold
                   index/VERSION-SHA256     what salvage needs besides the segments
                   history/VERSION-SHA256   the summaries up to a fold, thinned
                   departed/VERSION-SHA256  digests of records whose values a fold dropped
                   rewritten/VERSION-SHA256 in format 3: an earlier version's, less an erasure's
                   published/VERSION        the outboxes up to here were delivered
                   marks/floor-VERSION      empty: no version below this can be committed
                   head                     a version known to exist, to notice lost manifests
                   erased                   the newest erasure of which no trace is left
                   entities                 the topic that has been given every entity
                   name                     the stream's name

File names never appear in a key, and stream names only in a form that is safe everywhere.
"""

import hashlib
import re
from typing import Literal

from linkstream.config.root import MAX_NAME_LENGTH
from linkstream.errors import InputError
from linkstream.store.objects import Objects

STREAMS = "streams"

RowsKind = Literal["records", "rewritten", "segments"]
StateKind = Literal["pool", "delta", "catalog", "index", "history"]
BlobKind = Literal[RowsKind, StateKind, "departed", "outbox"]

# Lower case only, because some file systems fold case.
_PLAIN_NAME = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")
_VERSIONED_KEY = re.compile(r"streams/[^/]+/(?P<kind>[a-z]+)/(?P<version>\d{12})[^/]*")


def check_name(name: str, of: Literal["stream", "file"]) -> None:
    if not 1 <= len(name) <= MAX_NAME_LENGTH:
        raise InputError(f"a {of}'s name has 1 to {MAX_NAME_LENGTH} characters, not {len(name)}")
    if any("\ud800" <= character <= "\udfff" for character in name):
        raise InputError(f"the {of} name {name!a} is not valid Unicode")


def stream_prefix(name: str) -> str:
    check_name(name, "stream")
    if _PLAIN_NAME.fullmatch(name):
        return f"{STREAMS}/{name}"
    readable = "-".join(re.findall(r"[a-z0-9]+", name.lower()))[:32] or "stream"
    return f"{STREAMS}/{readable}.{hashlib.sha256(name.encode()).hexdigest()[:32]}"


def stream_name(objects: Objects, folder: str) -> str | None:
    """The stream kept in a folder under streams/, or None where the folder is no stream's."""
    if _PLAIN_NAME.fullmatch(folder):
        return folder
    stored = objects.get(f"{STREAMS}/{folder}/name")
    return stored.decode(errors="replace") if stored else None


def versioned_key(prefix: str, kind: str, version: int, suffix: str = "") -> str:
    return f"{prefix}/{kind}/{version:012d}{suffix}"


def parse_key(key: str) -> tuple[str, int] | None:
    """The kind and version in a key that has them."""
    match = _VERSIONED_KEY.fullmatch(key)
    return (match["kind"], int(match["version"])) if match else None
