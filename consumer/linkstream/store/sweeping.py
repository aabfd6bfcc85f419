"""The last step of a fold or an erasure: raising the floor, and deleting what is no longer needed.

The fold's version is committed first, and needs none of it. So a sweep can stop anywhere, and the
next writer starts it again. It is safe however late it runs, as it touches no version after the
fold's, and no later state names a blob that the fold's own did not.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import get_args

from linkstream.store import layout
from linkstream.store.catalog import Catalog
from linkstream.store.folder import LOST, DamageError, StreamFolder
from linkstream.store.history import redacted
from linkstream.store.local import PARTIAL_SUFFIX
from linkstream.store.manifest import Manifest, encode_manifest
from linkstream.store.parallel import map_ahead

_MANIFESTS_AHEAD = 16
_MARKS_KEPT = 2  # of each kind, so that a listing which runs meanwhile still finds one


def is_swept(folder: StreamFolder, newest: Manifest) -> bool:
    """Whether no trace is left of what was erased."""
    return newest.erased_at <= _swept_through(folder) if newest.erased_at else True


def is_served(folder: StreamFolder, newest: Manifest | None) -> bool:
    """Whether topics may hold its records."""
    return bool(newest and newest.cursor is not None) or folder.published() > 0


def delivered_through(folder: StreamFolder, newest: Manifest) -> int:
    """No outbox up to this version will be read."""
    return _delivered(newest, folder.published())


def superseded_at(manifest: Manifest) -> int:
    """Before format 4, every rebuild's outbox stood for the unpublished ones before it."""
    return manifest.superseded_at if manifest.fold else manifest.rebuilt_at


def sweep(folder: StreamFolder, newest: Manifest, catalog: Catalog) -> bool:
    """False while the erased records' names must stay, for a service to publish their removal."""
    sizes = folder.objects.sizes(folder.prefix)
    marks = sorted(_keys_of("published", sizes))
    published, erased_at = (marks[-1][0] if marks else 0), newest.erased_at
    delivered = _delivered(newest, published)
    floors = folder.floors(key.removeprefix(f"{folder.prefix}/marks/") for key in sizes)
    if newest.floor > max(floors.values(), default=1):
        folder.raise_floor(newest.floor)
    doomed = [key for key in sorted(floors)[:-_MARKS_KEPT] if floors[key] < newest.floor]
    doomed += [key for version, key in marks[:-_MARKS_KEPT] if version <= newest.folded_at]
    doomed += _unneeded(folder, newest, catalog, sizes, delivered)
    folder.objects.delete(sorted(doomed))
    for version, key in marks[-_MARKS_KEPT:]:
        if version <= erased_at and sizes[key]:
            folder.mark_published(version)  # without the copy of its records
    if not erased_at or (swept := _swept_through(folder)) >= erased_at:
        return True
    versions = range(max(newest.floor, swept), erased_at)
    for _ in map_ahead(lambda one: _strip(folder, one, delivered), versions, _MANIFESTS_AHEAD):
        pass
    if (newest.cursor is not None or published) and published < erased_at:
        return False
    folder.set_note("erased", str(erased_at))
    return True


def _delivered(newest: Manifest, published: int) -> int:
    through = newest.republish_through
    return max(published, through - (through in (superseded_at(newest), newest.version)))


def _keys_of(kind: str, sizes: Mapping[str, int]) -> Iterator[tuple[int, str]]:
    for key in sizes:
        if (part := layout.parse_key(key)) and part[0] == kind and not key.endswith(PARTIAL_SUFFIX):
            yield part[1], key


def _unneeded(
    folder: StreamFolder, newest: Manifest, catalog: Catalog, sizes: Mapping[str, int], sent: int
) -> Iterator[str]:
    """Up to the fold, a blob is either known or was a losing writer's."""
    fold = newest if newest.version == newest.folded_at else folder.kept(newest.folded_at)
    if fold is None:  # a later fold has swept more than this one would
        return
    inventory = catalog.inventory
    refs = [*(one.ref for one in inventory.stored), *inventory.departed, *inventory.retired]
    refs += [ref for ref in fold.refs if ref.kind in get_args(layout.StateKind)]
    needed = set(map(folder.blob_key, refs))
    below = dict.fromkeys(get_args(layout.BlobKind), fold.version + 1)
    # Readers may still be loading the fold before, unless an erasure cannot wait for them.
    superseded = max(fold.chain.previous_base, newest.erased_at + 1)
    below |= dict.fromkeys(get_args(layout.StateKind), superseded)
    below |= {"outbox": min(sent, fold.version) + 1, "manifests": newest.floor}
    for key in sizes.keys() - needed:
        kind, version = layout.parse_key(key) or ("", fold.version + 1)
        if version < (fold.version + 1 if key.endswith(PARTIAL_SUFFIX) else below.get(kind, 0)):
            yield key


def _swept_through(folder: StreamFolder) -> int:
    note = folder.note("erased")
    return int(note) if note.isascii() and note.isdigit() else 0


def _strip(folder: StreamFolder, version: int, delivered: int) -> None:
    """Takes every value out of a manifest that is older than an erasure, and has to stay."""
    key = folder.manifest_key(version)
    try:
        manifest = folder.manifest(version)
    except DamageError:  # it is of no use, but may still show its values
        if folder.objects.get(key) not in (None, LOST):
            folder.objects.put(key, LOST)
        return
    stripped = replace(
        manifest,
        file=replace(manifest.file, records=replace(manifest.file.records, data=None)),
        pool=replace(manifest.pool, data=None),
        delta=manifest.delta and replace(manifest.delta, data=None),
        outbox=replace(manifest.outbox, data=None) if version <= delivered else manifest.outbox,
        summary=redacted(manifest.summary),
    )
    if (data := encode_manifest(stripped)) != encode_manifest(manifest):
        folder.objects.put(key, data)
