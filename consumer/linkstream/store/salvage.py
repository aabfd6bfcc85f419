"""Finding a stream's files for a rebuild, even where manifests are damaged or gone."""

import re
from functools import cached_property

from linkstream.store import layout
from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.contents import array_of, entry_of, rewritten_by
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import BlobRef, Manifest
from linkstream.store.parallel import map_ahead
from linkstream.values.decisions import Decision, as_decisions, as_rows

_AHEAD = 16
_LOST = b'{"lost": true}\n'


class Salvage:
    def __init__(self, folder: StreamFolder) -> None:
        self._folder = folder
        self._listed, self.version = folder.versions()
        self._versions = range(1, self.version + 1)
        self._manifests = list(map_ahead(self._readable, self._versions, _AHEAD))
        self.newest_readable = next(filter(None, reversed(self._manifests)), None)

    def catalog(self) -> tuple[Catalog, list[Decision[int]]]:
        """Of the records that remain, and the decisions that stand among them, newest first."""
        rewritten: dict[int, BlobRef] = {}
        versions = []
        for version in reversed(self._versions):  # an erasure says where the earlier ones now are
            manifest = self._manifests[version - 1]
            ref = rewritten.get(version) or (
                manifest.file.records if manifest else self._only_records_of(version)
            )
            meta, arrays = blob = self._folder.read_blob(ref)
            rewritten = rewritten_by(blob) | rewritten
            needed = {name: one for name, one in arrays.items() if not name.startswith("column")}
            versions.append((entry_of(blob, ref), Blob(meta, needed)))
        catalog = Catalog()
        verdicts: dict[tuple[int, int], Decision[int]] = {}
        for file, blob in reversed(versions):
            catalog.extend(file, blob)
            for one in as_decisions(array_of(blob, "decided")):
                verdicts.pop((one.a, one.b), None)
                verdicts[one.a, one.b] = one
        catalog.compact()
        rows = as_rows(one for one in reversed(verdicts.values()) if one.decision != "clear")
        rows[:, :2] = catalog.positions_of(rows[:, :2])
        return catalog, list(as_decisions(rows[rows.min(axis=1) >= 0]))

    def fill_gaps(self) -> None:
        """Occupy the names of lost manifests, or a stale writer could commit under them."""
        for version in self._versions:
            if version not in self._listed:
                self._folder.objects.create(self._folder.manifest_key(version), _LOST)

    def _readable(self, version: int) -> Manifest | None:
        try:
            return self._folder.manifest(version)
        except DamageError:
            return None

    @cached_property
    def _sizes(self) -> dict[str, int]:
        return self._folder.objects.sizes(f"{self._folder.prefix}/records")

    def _only_records_of(self, version: int) -> BlobRef:
        """A blob's name holds its checksum, so it can be trusted without its manifest."""
        stem = layout.versioned_key(self._folder.prefix, "records", version, "-")
        pattern = re.compile(re.escape(stem) + "([0-9a-f]{64})")
        found = [match for key in self._sizes if (match := pattern.fullmatch(key))]
        if not found:
            raise self._folder.damage(f"{stem}*", "is missing, and so is its manifest")
        if len(found) > 1:
            raise DamageError(
                f"version {version} of stream {self._folder.name!r} has lost its manifest, and "
                f"{len(found)} files were offered for it: {self._folder.objects.location}/{stem}*. "
                "Restore the manifest from a backup, or link the original files into a new stream"
            )
        return BlobRef("records", version, found[0][1], self._sizes[found[0][0]])
