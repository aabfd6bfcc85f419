"""Finding a stream's records for a rebuild, even where manifests are damaged or gone."""

import re
from contextlib import suppress
from functools import cached_property

import numpy as np

from linkstream.containers.stored import is_in_sorted
from linkstream.store import layout
from linkstream.store.blobs import Blob, PackedTexts, pack_texts
from linkstream.store.catalog import Catalog
from linkstream.store.catalog_blobs import catalog_from
from linkstream.store.contents import entry_of, rewritten_by
from linkstream.store.folder import LOST, DamageError, StreamFolder
from linkstream.store.manifest import BlobRef, Manifest
from linkstream.store.parallel import map_ahead
from linkstream.store.segments import tables_of
from linkstream.values.decisions import Decision

_AHEAD = 16
_BLOB_KEY = re.compile(r".*-([0-9a-f]{64})")


class Salvage:
    """Starts from the last fold's index and segments, and adds each later version's records."""

    def __init__(self, folder: StreamFolder) -> None:
        self._folder = folder
        self._listed, self.version, self._floor = folder.versions()
        self._manifests: dict[int, Manifest | None] = {}
        found = map(self._readable, range(self.version, self._floor - 1, -1))
        self.newest_readable = next(filter(None, found), None)

    def catalog(self) -> tuple[Catalog, list[Decision[int]]]:
        """Of the records that remain, and the decisions that stand among them, newest first."""
        catalog = self._last_fold()
        versions = range(self.version, catalog.version, -1)
        rewritten: dict[int, BlobRef] = {}
        later = []
        # Newest first, as an erasure of format 3 says where the earlier blobs now are.
        manifests = map_ahead(self._readable, versions, _AHEAD)
        for version, manifest in zip(versions, manifests, strict=True):
            ref = rewritten.get(version) or (
                manifest.file.records if manifest else self._records_of(version)
            )
            meta, arrays = blob = self._folder.read_blob(ref)
            rewritten = rewritten_by(blob) | rewritten
            needed = {name: one for name, one in arrays.items() if not name.startswith("column")}
            later.append((entry_of(blob, ref), Blob(meta, needed)))
        if not catalog.version:
            catalog.eras.recall(self._folder, self.version)
        for file, blob in reversed(later):
            catalog.extend(file, blob)
        catalog.compact()
        return catalog, catalog.decisions()

    def fill_gaps(self) -> None:
        """Occupy the names of lost manifests, or a stale writer could commit under them."""
        for version in range(self._floor, self.version + 1):
            if version not in self._listed:
                self._folder.objects.create(self._folder.manifest_key(version), LOST)

    def _readable(self, version: int) -> Manifest | None:
        if version not in self._manifests:
            try:
                self._manifests[version] = self._folder.manifest(version)
            except DamageError:
                self._manifests[version] = None
        return self._manifests[version]

    def _last_fold(self) -> Catalog:
        """An empty catalog where there has been none."""
        newest = self.newest_readable
        unread = range(self.version, newest.version if newest else 0, -1)
        # Formats 1 to 3 have catalogs too, but no folds.
        is_folded = unread and any(kind in ("index", "history") for kind, _ in self._blobs)
        for version in unread if is_folded else ():
            if self._offered("index", version) or self._offered("catalog", version):
                blob = self._index_or_catalog(version, None)
                self._check_committed(version, blob)
                return self._catalog_from(blob)
        if newest and newest.fold:
            return self._catalog_from(
                self._index_or_catalog(newest.fold.version, newest.fold.index)
            )
        return Catalog()

    def _index_or_catalog(self, version: int, index: BlobRef | None) -> Blob:
        with suppress(DamageError):
            return self._folder.read_blob(index or self._only("index", version))
        manifest = self._readable(version)
        ref = manifest.catalog if manifest and manifest.catalog else self._only("catalog", version)
        try:
            return self._folder.read_blob(ref)
        except DamageError:
            key = self._folder.blob_key(ref)
            raise self._folder.damage(
                key, "is unreadable, as is its index", is_final=True
            ) from None

    def _check_committed(self, version: int, index: Blob) -> None:
        """Of a fold without its manifest. Another writer may have won that version with no fold."""
        offers = (*self._offered("records", version), self._folder.copy_in_mark(version))
        if len(records := {index.meta["records"], *(one.sha256 for one in offers if one)}) > 1:
            raise self._ambiguous(version, len(records))

    def _catalog_from(self, blob: Blob) -> Catalog:
        catalog = catalog_from(blob)
        catalog.compact()
        if "ids.utf8" not in blob.arrays:
            self._read_ids(catalog)
        return catalog

    def _read_ids(self, catalog: Catalog) -> None:
        """And the digests, which like them are stored with the rows."""
        places, ids = catalog.places(np.arange(len(catalog))), np.full(len(catalog), None)
        order, stored = np.argsort(places), catalog.inventory.stored
        places = places[order]
        blobs = self._folder.read_blobs([one.ref for one in stored])
        for one, blob in zip(stored, blobs, strict=True):
            for _, arrays in tables_of(blob, one.first):
                rows = np.flatnonzero(is_in_sorted(arrays["places"], places))
                positions = order[np.searchsorted(places, arrays["places"][rows])]
                ids[positions] = PackedTexts("ids", arrays)[rows]
                if "digests" in arrays:
                    catalog.digests[positions] = arrays["digests"][rows]
        catalog.id_starts.replace(np.zeros(1))
        catalog.append_ids(pack_texts("ids", ids.tolist()))

    def _records_of(self, version: int) -> BlobRef:
        return self._folder.copy_in_mark(version) or self._only("records", version)

    @cached_property
    def _blobs(self) -> dict[tuple[str, int], list[tuple[str, int]]]:
        """By kind and version: each one's checksum and size."""
        blobs: dict[tuple[str, int], list[tuple[str, int]]] = {}
        for key, size in self._folder.objects.sizes(self._folder.prefix).items():
            if (part := layout.parse_key(key)) and (name := _BLOB_KEY.fullmatch(key)):
                blobs.setdefault(part, []).append((name[1], size))
        return blobs

    def _offered(self, kind: layout.BlobKind, version: int) -> list[BlobRef]:
        return [BlobRef(kind, version, *one) for one in self._blobs.get((kind, version), ())]

    def _only(self, kind: layout.BlobKind, version: int) -> BlobRef:
        """A blob's name holds its checksum, so it can be trusted without its manifest."""
        folder, found = self._folder, self._offered(kind, version)
        stem = layout.versioned_key(folder.prefix, kind, version, "-*")
        if not found:
            raise folder.damage(stem, "is missing, and so is its manifest", is_final=True)
        if len(found) > 1:
            raise self._ambiguous(version, len(found))
        return found[0]

    def _ambiguous(self, version: int, count: int) -> DamageError:
        return DamageError(
            f"version {version} of stream {self._folder.name!r} has lost its manifest, and {count} "
            f"files were offered for it under {self._folder.objects.location}/{self._folder.prefix}"
            ". Restore the manifest from a backup, or link the original files into a new stream"
        )
