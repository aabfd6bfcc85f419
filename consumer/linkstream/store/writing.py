"""Committing a version: blobs first, then the manifest that makes them count."""

import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from linkstream.config.stream_model import Settings, StreamModel
from linkstream.runtime.memory import release_free_memory
from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.contents import Change, entry_of, outbox_blob, records_blob
from linkstream.store.folder import StreamFolder
from linkstream.store.layout import BlobKind
from linkstream.store.manifest import BlobRef, Chain, Manifest
from linkstream.store.pruning import prune
from linkstream.store.sweeping import is_served
from linkstream.values.arrays import Arrays
from linkstream.values.source_state import Sources, SourceState
from linkstream.values.update import Outcome

# A snapshot is written once the deltas since the last have cost as much as it did. A restart
# then reads at most two snapshots' worth, and snapshots add a constant share to each update.
# Costs are in bytes, with round trips and listing charged at these rates.
_DELTA_OVERHEAD = 1 << 20
_FILE_OVERHEAD = 16 << 10
_LEAST_BUDGET = 16 << 20


@dataclass(frozen=True)
class Uncommitted:
    """A version that is computed but not committed.

    Without a delta, it is a snapshot in which the gaps of removed records have been closed.
    """

    change: Change
    outcome: Outcome
    model: StreamModel
    settings: Settings
    cursor: dict[str, Any] | None
    snapshot: Callable[[], Arrays]
    delta: Arrays | None
    sources: Sources


class _Pool(NamedTuple):
    blob: Blob
    base: int
    previous_base: int
    budget: int
    earlier_size: int


def commit(
    folder: StreamFolder, parent: Manifest | None, catalog: Catalog, draft: Uncommitted
) -> Manifest:
    """Make `draft` the version after `parent`. After an error, `catalog` must be discarded."""
    manifest = folder.create_manifest(_write_blobs(folder, parent, catalog, draft))
    if manifest.catalog is not None:
        prune(folder, manifest, catalog)
    return manifest


def _write_blobs(
    folder: StreamFolder, parent: Manifest | None, catalog: Catalog, draft: Uncommitted
) -> Manifest:
    version, kind = draft.outcome.summary.version, draft.change.kind
    pool, is_rebuild = _choose_pool(parent, draft, version), kind == "rebuild"
    cursor = parent.cursor if parent and draft.cursor is None else draft.cursor
    has_readers = cursor is not None or is_served(folder, parent)
    with ThreadPoolExecutor(2, thread_name_prefix="store") as threads:

        def write(kind: BlobKind, blob: Blob) -> Future[BlobRef]:
            return threads.submit(folder.write_blob, kind, version, blob)

        pool_ref, records = write("pool", pool.blob), records_blob(draft.change)
        file = entry_of(records, folder.write_blob("records", version, records))
        catalog.extend(file, records)
        if draft.delta is None:
            catalog.compact()
        outcome = draft.outcome if has_readers else draft.outcome._replace(removed=())
        outbox_ref = write("outbox", outbox_blob(outcome, catalog.serials))
        catalog_ref = delta_ref = None
        if pool.base == version:
            if parent and draft.delta is not None:
                delta_ref = write("delta", Blob({}, draft.delta))
            catalog_ref = folder.write_blob("catalog", version, catalog.to_blob())
    size = pool.earlier_size + pool_ref.result().size + (catalog_ref or file.records).size
    keeps_outbox = has_readers and not is_rebuild
    erasures = (at for at, one in enumerate(catalog.files, 1) if one.change == "erasure")
    return Manifest(
        stream=folder.name,
        version=version,
        commit=uuid.uuid4().hex,
        parent=parent.commit if parent and not is_rebuild else None,
        committed_at=time.time(),
        model=draft.model,
        settings=draft.settings,
        file=file,
        pool=pool_ref.result(),
        catalog=catalog_ref,
        outbox=outbox_ref.result(),
        chain=Chain(pool.base, pool.previous_base, pool.budget, size),
        rebuilt_at=version if is_rebuild else (parent.rebuilt_at if parent else 0),
        republish_through=(parent.republish_through if parent else 0) if keeps_outbox else version,
        cursor=cursor,
        summary=draft.outcome.summary,
        delta=delta_ref.result() if delta_ref else None,
        erased_at=max(erasures, default=0) if catalog_ref or not parent else parent.erased_at,
        sources=_recounted(draft, catalog),
    )


def _recounted(draft: Uncommitted, catalog: Catalog) -> dict[str, SourceState]:
    """Any version may remove a stale record or hear of one again, or remove a whole source."""
    return {
        name: replace(one, stale=one.stale and len(catalog.unheard(name, one.snapshot_at)))
        for name, one in draft.sources.items()
        if name not in draft.change.freed
    }


def _choose_pool(parent: Manifest | None, draft: Uncommitted, version: int) -> _Pool:
    """Depends only on uncompressed sizes, so a run chooses alike whether restarted or not."""
    if parent is not None and draft.delta is not None:
        delta, chain = Blob({}, draft.delta), parent.chain
        budget = chain.budget - delta.array_bytes - _DELTA_OVERHEAD
        if budget >= 0:
            return _Pool(delta, chain.base, chain.previous_base, budget, chain.size)
    release_free_memory()  # a snapshot is the peak
    snapshot = Blob({}, draft.snapshot())
    budget = max(_LEAST_BUDGET, snapshot.array_bytes + version * _FILE_OVERHEAD)
    return _Pool(snapshot, version, parent.chain.base if parent else 1, budget, earlier_size=0)
