"""Loading a version: its snapshot, the deltas after it, and its catalog."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.catalog_blobs import catalog_from
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.inventory import Inventory
from linkstream.store.manifest import BlobRef, Manifest
from linkstream.store.parallel import map_ahead
from linkstream.store.sweeping import delivered_through
from linkstream.values.arrays import Arrays

T = TypeVar("T")

_BLOBS_AHEAD = 4


def read_newest(folder: StreamFolder, read: Callable[[Manifest], T]) -> T | None:
    """`read` the newest version, starting again if a writer folds it meanwhile."""
    newest = folder.newest()
    while newest is not None:
        try:
            return read(newest)
        except DamageError:
            tried, newest = newest, folder.newest()
            if newest is None or newest.folded_at == tried.folded_at:
                raise
    return None


def read_chain(folder: StreamFolder, newest: Manifest) -> list[Manifest]:
    """The manifests from the last fold's to the newest."""
    chain = [*folder.manifests(range(newest.folded_at, newest.version)), newest]
    for earlier, later in pairwise(chain):
        if later.parent != earlier.commit:
            key = folder.manifest_key(earlier.version)
            raise folder.damage(key, f"is not the one that version {later.version} was built on")
    return chain


def read_pool(folder: StreamFolder, chain: Sequence[Manifest]) -> Iterator[Arrays]:
    refs = [manifest.pool for manifest in chain if manifest.version >= chain[-1].chain.base]
    return (blob.arrays for blob in folder.read_blobs(refs))


def read_catalog(folder: StreamFolder, chain: Sequence[Manifest]) -> Catalog:
    """Also notices stored rows that are missing or cut short, since a restart reads none."""
    base, *later = chain
    if base.catalog is None:
        raise folder.damage(folder.manifest_key(base.version), "is not a fold's")
    catalog = catalog_from(folder.read_blob(base.catalog))
    if base.fold is None:
        catalog.eras.recall(folder, base.version)
    blobs = folder.read_blobs([manifest.file.records for manifest in later])
    for manifest, records in zip(later, blobs, strict=True):
        follow(catalog, Step(manifest, records, {}))
        if manifest.chain.base == manifest.version:  # a snapshot between folds closes the gaps
            catalog.compact()
    folder.check_sizes(one.ref for one in catalog.inventory.stored)
    return catalog


class Step(NamedTuple):
    """What takes a loaded stream to its next version."""

    manifest: Manifest
    records: Blob
    delta: Arrays
    inventory: Inventory | None = None  # after a fold


def read_step(folder: StreamFolder, loaded: Manifest) -> Step | None:
    """None where the next version can only be loaded whole."""
    try:
        manifest = folder.kept(loaded.version + 1)
        if manifest is None or manifest.parent != loaded.commit:
            return None
        delta = manifest.delta if manifest.chain.base == manifest.version else manifest.pool
        if delta is None:
            return None
        records, pool = folder.read_blobs([manifest.file.records, delta])
        inventory = None
        if manifest.fold and manifest.fold.version == manifest.version:
            inventory = Inventory.from_json(folder.read_blob(manifest.fold.index).meta["inventory"])
    except DamageError:  # or a sweep. Loading tells which
        return None
    return Step(manifest, records, pool.arrays, inventory)


def follow(catalog: Catalog, step: Step) -> None:
    catalog.extend(step.manifest.file, step.records)
    catalog.summaries[catalog.version] = step.manifest.summary
    if step.inventory:
        catalog.inventory = step.inventory
        catalog.summaries.clear()


def verify(folder: StreamFolder) -> None:
    """Read every object that a restart, a rebuild or a service would, and check its checksum."""

    def check(newest: Manifest) -> None:
        history = folder.history(newest)
        chain = read_chain(folder, newest)
        inventory = read_catalog(folder, chain).inventory
        delivered = delivered_through(folder, newest)
        refs = [*(one.ref for one in inventory.stored), *inventory.departed]
        refs += [manifest.pool for manifest in chain]
        refs += [manifest.outbox for manifest in history if manifest.version > delivered]
        refs += [newest.fold.index, newest.fold.history] if newest.fold else []
        for _ in map_ahead(folder.checked_bytes, refs, _BLOBS_AHEAD):
            pass
        for manifest in chain[1:]:
            _check_copy(folder, manifest, is_next=manifest.version == delivered + 1)

    read_newest(folder, check)


def _check_copy(folder: StreamFolder, manifest: Manifest, is_next: bool) -> None:
    """Of records that the manifest carries. The next version to publish may not have one yet."""
    ref, version = manifest.file.records, manifest.version
    if ref.data is None or folder.copy_in_mark(version) == ref:
        return
    apart = BlobRef(*ref.to_json())
    has_mark = folder.objects.get(folder.published_key(version)) is not None
    if folder.objects.get(folder.blob_key(apart)) is None:
        if is_next and manifest.cursor is not None:
            return
        if has_mark:
            raise folder.damage(folder.published_key(version), "has lost its copy of the records")
    folder.checked_bytes(apart)
