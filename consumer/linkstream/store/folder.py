"""One stream's objects. Everything read is checked before it is returned."""

import hashlib
import logging
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

from linkstream.errors import CheckpointError, ConflictError, StoreError
from linkstream.store import layout
from linkstream.store.blobs import Blob, decode_blob, encode_blob
from linkstream.store.manifest import BlobRef, Manifest, decode_manifest, encode_manifest
from linkstream.store.objects import Objects
from linkstream.store.parallel import map_ahead

log = logging.getLogger(__name__)

_MANIFESTS_AHEAD = 16
_BLOBS_AHEAD = 4
_SHA256_DIGITS = 64
_ROWS_KINDS = get_args(layout.RowsKind)
_MANIFEST = re.compile(r"[0-9]{12}\.json")
_PUBLISHED = re.compile(r"[0-9]{12}")
_FLOOR = re.compile(r"floor-([0-9]{12})")

# In place of a manifest that is lost, so that no stalled writer can commit under its name.
LOST = b'{"lost": true}\n'


class DamageError(CheckpointError):
    """An object is missing, truncated or altered."""


class Versions(NamedTuple):
    listed: set[int]  # those that have a manifest
    newest: int  # that is known to have been committed
    floor: int


class StreamFolder:
    def __init__(self, objects: Objects, name: str) -> None:
        self.objects = objects
        self.name = name
        self.prefix = layout.stream_prefix(name)
        self.marks_seen: frozenset[str] = frozenset()

    def manifest_key(self, version: int) -> str:
        return layout.versioned_key(self.prefix, "manifests", version, ".json")

    def blob_key(self, ref: BlobRef) -> str:
        return layout.versioned_key(self.prefix, ref.kind, ref.version, f"-{ref.sha256}")

    def damage(self, key: str, problem: str, is_final: bool = False) -> DamageError:
        """It `is_final` where a rebuild cannot mend it, as with any blob of rows."""
        has_rows = key.startswith(tuple(f"{self.prefix}/{kind}/" for kind in _ROWS_KINDS))
        way_forward = (
            "link the original files into a new stream"
            if has_rows or is_final
            else "run `linkstream rebuild` to recompute the stream from its stored records"
        )
        return DamageError(
            f"the checkpoint of stream {self.name!r} is damaged: {self.objects.location}/{key} "
            f"{problem}. Restore it from a backup, or {way_forward}"
        )

    def marks(self) -> frozenset[str]:
        """The names under marks/. Every commit lists them, and leaves them in `marks_seen`."""
        self.marks_seen = frozenset(self.objects.names(f"{self.prefix}/marks"))
        return self.marks_seen

    def floor(self) -> int:
        """A manifest that was read or created before this call counts only if it is not below."""
        return max(self.floors(self.marks()).values(), default=1)

    def floors(self, marks: Iterable[str]) -> dict[str, int]:
        """By key: the floors among some marks."""
        found = filter(None, map(_FLOOR.fullmatch, marks))
        return {f"{self.prefix}/marks/{one[0]}": int(one[1]) for one in found}

    def raise_floor(self, version: int) -> None:
        """One object per floor, so that a writer which wakes up late cannot lower it."""
        self.objects.put(f"{self.prefix}/marks/floor-{version:012d}", b"")

    def versions(self) -> Versions:
        # The other witnesses come first, as they trail the manifests.
        head = _parse_head(self.objects.get(f"{self.prefix}/head") or b"")
        published, floor, listed = self.published(), self.floor(), self._listed_after(0)
        return Versions(listed, max(head, published, floor * (floor > 1), *listed), floor)

    def newest(self) -> Manifest | None:
        while (found := self.versions()).newest:
            try:
                newest = self.manifest(found.newest)
                for version in range(newest.floor, newest.version):
                    if version not in found.listed:  # a listing may miss what is created meanwhile
                        self._manifest_bytes(version)
            except DamageError:
                if self.floor() <= found.floor:
                    raise
            else:
                if self.floor() <= newest.version:
                    return newest
        return None

    def has_later(self, version: int) -> bool:
        """One request. Asking for the next version would not do, as a fold may have deleted it."""
        return bool(self._listed_after(version))

    def is_newest(self, manifest: Manifest | None) -> bool:
        """Two requests, however long the history."""
        version = manifest.version if manifest else 0
        try:
            is_same = manifest is None or self.manifest(version).commit == manifest.commit
        except DamageError:
            if self.has_later(version):
                return False
            raise
        return is_same and not self.has_later(version)

    def _listed_after(self, version: int) -> set[int]:
        names = self.objects.names(f"{self.prefix}/manifests", f"{version:012d}.json")
        return {int(name[:12]) for name in names if _MANIFEST.fullmatch(name)}

    def kept(self, version: int) -> Manifest | None:
        """None below the floor, where a manifest is gone or may be a stalled writer's."""
        try:
            manifest = self.manifest(version)
        except DamageError:
            if version < self.floor():
                return None
            raise
        return manifest if version >= self.floor() else None

    def manifest(self, version: int) -> Manifest:
        key = self.manifest_key(version)
        try:
            manifest = decode_manifest(self._manifest_bytes(version))
        except ValueError:
            raise self.damage(key, "is truncated or altered") from None
        if (manifest.stream, manifest.version) != (self.name, version):
            raise self.damage(key, f"is version {manifest.version} of stream {manifest.stream!r}")
        return manifest

    def manifests(self, versions: Iterable[int]) -> Iterator[Manifest]:
        return map_ahead(self.manifest, versions, _MANIFESTS_AHEAD)

    def history(self, newest: Manifest) -> list[Manifest]:
        """The versions that are kept, less any whose damage a rebuild has since made good."""

        def read(version: int) -> Manifest | None:
            try:
                return self.manifest(version)
            except DamageError:
                if version < newest.rebuilt_at or version < self.floor():
                    return None
                raise

        versions = range(newest.floor, newest.version)
        earlier, floor = list(map_ahead(read, versions, _MANIFESTS_AHEAD)), self.floor()
        return [*(one for one in earlier if one and one.version >= floor), newest]

    def cursor_file(self, manifest: Manifest | None) -> str | None:
        """The file that gave its cursor. Versions made without Kafka only pass a cursor on."""
        if manifest is None or manifest.cursor is None:
            return None
        if manifest.fold:
            return manifest.cursor_file
        with suppress(DamageError):
            while manifest.version > 1:
                earlier = self.manifest(manifest.version - 1)
                if earlier.cursor != manifest.cursor:
                    break
                manifest = earlier
            return manifest.file.name
        return None

    def _manifest_bytes(self, version: int) -> bytes:
        data = self.objects.get(self.manifest_key(version))
        if data is None:
            raise self.damage(self.manifest_key(version), "is missing")
        return data

    def create_manifest(self, manifest: Manifest) -> Manifest:
        """Commit, and return the manifest exactly as any later reader will see it.

        A name is free again once a fold has deleted it. But the floor is raised before that, so
        a create that is not below the floor afterwards was the first under its name.
        """
        key, data = self.manifest_key(manifest.version), encode_manifest(manifest)
        stored = decode_manifest(data)
        if manifest.parent is None:
            self.objects.put(f"{self.prefix}/name", self.name.encode())
        if not self._create_once(key, data):
            raise ConflictError(
                f"another writer committed version {manifest.version} of stream {self.name!r} "
                f"first, so {manifest.file.name!r} was not added; try again"
            )
        if manifest.version < self.floor():
            raise ConflictError(
                f"other writers have taken stream {self.name!r} past version {manifest.version} "
                f"and folded it, so {manifest.file.name!r} was not added, unless this process "
                "stalled just after adding it; look at the stream, and try again if it is missing"
            )
        return stored

    def set_head(self, version: int) -> None:
        try:
            self.objects.put(f"{self.prefix}/head", _head(version))
        except StoreError as error:
            log.warning("version %d is committed, but not its head: %s", version, error)

    def _create_once(self, key: str, data: bytes) -> bool:
        """A put whose answer was lost may have landed, and its retry then finds the key taken."""
        try:
            return self.objects.create(key, data) or self.objects.get(key) == data
        except StoreError:
            found = self.objects.get(key)
            if found is None:
                raise
            return found == data

    def write_blob(self, ref: BlobRef) -> BlobRef:
        """Gives a `packed` blob an object of its own, and returns the reference without the bytes.

        It is named by its checksum, so racing writers can only overwrite a blob with itself.
        """
        self.objects.put(self.blob_key(ref), self.checked_bytes(ref))
        return replace(ref, data=None)

    def read_blob(self, ref: BlobRef) -> Blob:
        return decode_blob(self.checked_bytes(ref))

    def read_blobs(self, refs: Sequence[BlobRef]) -> Iterator[Blob]:
        """In order, overlapping the requests for those that no manifest carries."""
        fetched = map_ahead(self.read_blob, (ref for ref in refs if ref.data is None), _BLOBS_AHEAD)
        return (next(fetched) if ref.data is None else self.read_blob(ref) for ref in refs)

    def checked_bytes(self, ref: BlobRef) -> bytes:
        if ref.data is not None:
            return ref.data
        data = self.objects.get(self.blob_key(ref)) or b""
        self.check_size(ref, len(data))
        if hashlib.sha256(data).hexdigest() != ref.sha256:
            raise self.damage(self.blob_key(ref), "does not match its checksum")
        return data

    def check_size(self, ref: BlobRef, size: int) -> None:
        if size != ref.size:
            problem = f"has {size} bytes, not {ref.size}" if size else "is missing or empty"
            raise self.damage(self.blob_key(ref), problem)

    def check_sizes(self, refs: Iterable[BlobRef]) -> None:
        """Notices a blob that is missing or cut short, without reading any."""
        apart = [ref for ref in refs if ref.data is None]
        sizes: dict[str, int] = {}
        for kind in {ref.kind for ref in apart}:
            sizes |= self.objects.sizes(f"{self.prefix}/{kind}")
        for ref in apart:
            self.check_size(ref, sizes.get(self.blob_key(ref), 0))

    def note(self, name: Literal["erased", "entities"]) -> str:
        """Each says that some work is done, so one that is lost only has that done again."""
        return (self.objects.get(f"{self.prefix}/{name}") or b"").decode(errors="replace")

    def set_note(self, name: Literal["erased", "entities"], text: str) -> None:
        self.objects.put(f"{self.prefix}/{name}", text.encode())

    def published(self) -> int:
        names = self.objects.names(f"{self.prefix}/published")
        return max((int(name) for name in names if _PUBLISHED.fullmatch(name)), default=0)

    def published_key(self, version: int) -> str:
        return layout.versioned_key(self.prefix, "published", version)

    def mark_published(self, version: int, records: BlobRef | None = None) -> None:
        """One object per mark, so that a writer which wakes up late cannot lower it.

        It holds a copy of any `records` that the manifest carries, to outlast damage to that.
        """
        copy = records.sha256.encode() + records.data if records and records.data else b""
        self.objects.put(self.published_key(version), copy)

    def copy_in_mark(self, version: int) -> BlobRef | None:
        """The records that `mark_published` was given, if they are there and whole."""
        mark = self.objects.get(self.published_key(version)) or b""
        ref = _carried("records", version, mark[_SHA256_DIGITS:])
        return ref if ref.sha256.encode() == mark[:_SHA256_DIGITS] else None


def packed(kind: layout.BlobKind, version: int, blob: Blob) -> BlobRef:
    """A reference with the bytes in it, for a manifest to carry or for `write_blob`."""
    return _carried(kind, version, encode_blob(blob))


def _carried(kind: layout.BlobKind, version: int, data: bytes) -> BlobRef:
    return BlobRef(kind, version, hashlib.sha256(data).hexdigest(), len(data), data)


def _head(version: int) -> bytes:
    return f"{version} {hashlib.sha256(str(version).encode()).hexdigest()}\n".encode()


def _parse_head(data: bytes) -> int:
    """The head is only a second witness: the stream is whole without it."""
    digits = data.partition(b" ")[0][:12]
    return int(digits) if digits.isdigit() and data == _head(int(digits)) else 0
