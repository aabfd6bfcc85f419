"""The JSON document whose creation commits a version. Its size does not grow with history.

It carries the version's small blobs, so that a small version takes one request to store.
"""

import base64
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, TypeAdapter, ValidationError

from linkstream.config.format1 import format1_model
from linkstream.config.stream_model import Settings, StreamModel
from linkstream.errors import CheckpointError
from linkstream.field_types import FIELD_TYPES
from linkstream.store.layout import BlobKind
from linkstream.values.source_state import SourceState
from linkstream.values.update import ChangeKind, Summary

FORMAT = 4


class NewerFormatError(CheckpointError):
    """Not damage: a later release wrote this, and nothing here may try to repair it."""


@dataclass(frozen=True)
class BlobRef:
    kind: BlobKind
    version: int
    sha256: str
    size: int
    # Its bytes, where the manifest carries them.
    data: Annotated[bytes | None, Field(exclude=True)] = field(
        default=None, compare=False, repr=False
    )

    def to_json(self) -> list[Any]:
        """The arguments that make it again, as a blob of its own."""
        return [self.kind, self.version, self.sha256, self.size]


@dataclass(frozen=True)
class FileEntry:
    """What a version brought. Before format 3, a rebuild was an empty file."""

    name: str
    count: int  # of the records that it added
    records: BlobRef
    change: ChangeKind = "file"
    source: str | None = None  # whose lasting ids they have

    @property
    def owner(self) -> str | None:
        """The `file` of its records in every output. None where no file made the version."""
        return self.source or (self.name if self.change in ("file", "replacement") else None)


@dataclass(frozen=True)
class Chain:
    """The snapshot and the deltas after it that make up a version's pool."""

    base: int  # the snapshot's version
    previous_base: int  # blobs from here on are kept, for readers that are still loading them
    budget: int  # the bytes that may still be spent on deltas before the next fold
    size: int  # stored bytes that a restart reads


@dataclass(frozen=True)
class Fold:
    """The newest fold, which may be the manifest's own version."""

    version: int
    floor: int  # the manifests below this may be deleted
    due: int  # the version at which the next fold comes, at the latest
    index: BlobRef
    history: BlobRef


@dataclass(frozen=True)
class Manifest:
    stream: str
    version: int
    commit: str  # random: tells this commit from another writer's
    parent: str | None  # the `commit` of the version before; None after a rebuild
    committed_at: float
    model: StreamModel
    settings: Settings  # what the config said of the model
    file: FileEntry
    pool: BlobRef
    catalog: BlobRef | None  # present in a fold, and before format 4 beside every snapshot
    outbox: BlobRef
    chain: Chain
    rebuilt_at: int  # the newest version that a rebuild wrote, or 0
    republish_through: int  # the outboxes up to here are not kept: all records are sent instead
    cursor: dict[str, Any] | None
    summary: Summary
    delta: BlobRef | None = None  # beside a snapshot that a reader can reach from its parent
    erased_at: int = 0  # the newest version that erased records
    sources: dict[str, SourceState] = field(default_factory=dict)
    fold: Fold | None = None  # None before format 4
    superseded_at: int = 0  # the newest version whose outbox stands for unpublished earlier ones
    cursor_file: str | None = None  # that of the version which brought `cursor`
    windowed: tuple[str, ...] = ()  # the sources from whose topics a window has ever come

    @property
    def floor(self) -> int:
        return self.fold.floor if self.fold else 1

    @property
    def folded_at(self) -> int:
        """The newest version with a catalog. A restart reads the manifests from there on."""
        return self.fold.version if self.fold else self.chain.base

    @property
    def refs(self) -> Iterator[BlobRef]:
        """The version's own blobs."""
        yield from filter(None, (self.file.records, self.pool, self.delta, self.catalog))
        yield self.outbox
        if self.fold and self.fold.version == self.version:
            yield from (self.fold.index, self.fold.history)


_ADAPTER = TypeAdapter(Manifest)


def encode_manifest(manifest: Manifest) -> bytes:
    body = _ADAPTER.dump_python(manifest, warnings=False)
    body["model"] = manifest.model.model_dump(mode="json")
    blobs = {ref.kind: base64.b64encode(ref.data).decode() for ref in manifest.refs if ref.data}
    document = {"format": FORMAT, "sha256": _checksum(body), "manifest": body, "blobs": blobs}
    return json.dumps(document).encode() + b"\n"


def decode_manifest(data: bytes) -> Manifest:
    """Raises ValueError for damage."""
    document = json.loads(data)
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise ValueError("it is not a manifest")
    if document["format"] > FORMAT:
        raise NewerFormatError(
            f"the store is in format {document['format']}, and this release reads up to format "
            f"{FORMAT}; upgrade linkstream to the release that wrote it, or a later one"
        )
    if document["format"] < 1 or document.get("sha256") != _checksum(document.get("manifest")):
        raise ValueError("its checksum does not match")
    body = document["manifest"]
    model = format1_model(body["settings"]) if document["format"] == 1 else _known(body["model"])
    for kind, text in document.get("blobs", {}).items():
        ref, blob = body["file"].get(kind) or body.get(kind), base64.b64decode(text, validate=True)
        if not isinstance(ref, dict) or ref.get("sha256") != hashlib.sha256(blob).hexdigest():
            raise ValueError("a blob in it does not match its checksum")
        ref["data"] = blob
    return _ADAPTER.validate_python(body | {"model": model})


def _known(model: Settings) -> StreamModel:
    """The checksum held, so a key or a type that is unknown here is a later release's."""
    try:
        known = StreamModel.model_validate(model)
        if all(one.type in FIELD_TYPES for one in known.fields.values()):
            return known
    except ValidationError:
        pass
    raise NewerFormatError(
        "the stream's model has parts that this release does not know; upgrade linkstream to the "
        "release that wrote it, or a later one"
    )


def _checksum(body: Any) -> str:
    return hashlib.sha256(json.dumps(body).encode()).hexdigest()
