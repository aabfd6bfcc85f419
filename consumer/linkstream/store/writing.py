"""Committing a version: blobs first, then the manifest that makes them count."""

import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

from linkstream.config.stream_model import Settings, StreamModel
from linkstream.errors import ConflictError
from linkstream.runtime.memory import release_free_memory
from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.catalog_blobs import catalog_blob, index_blob
from linkstream.store.contents import Change, entry_of, outbox_blob, records_blob, standing_for
from linkstream.store.folder import DamageError, StreamFolder, packed
from linkstream.store.folding import Forgetting, fold_rows
from linkstream.store.history import history_blob
from linkstream.store.layout import BlobKind
from linkstream.store.manifest import BlobRef, Chain, FileEntry, Fold, Manifest
from linkstream.store.parallel import map_ahead
from linkstream.store.sweeping import delivered_through, is_served, superseded_at
from linkstream.values.arrays import Arrays
from linkstream.values.source_state import Sources, SourceState
from linkstream.values.update import Outcome

# A fold comes once the deltas since the last are as large as its snapshot, so a restart reads at
# most two snapshots' worth. Small deltas cost a restart more by their number, so it also comes
# after so many versions, or more in a large stream. Either way folds add a constant share to each.
_LEAST_BUDGET = 32 << 20
_FOLD_VERSIONS = 200
_RECORDS_PER_VERSION = 500
_HASTE = 16  # folds come this much sooner while one leaves work undone

# Stored sizes up to which a manifest carries a blob. Records also stay in memory until the fold.
_MOST_CARRIED_RECORDS = 32 << 10
_MOST_CARRIED = 256 << 10
_OUTBOXES_AHEAD = 16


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
    forgetting: Forgetting | None = None  # without it, a fold drops nothing
    republishes: bool = False  # every record is to be sent again
    will_be_marked: bool = False  # as published, at once. The mark then serves as the head too


def commit(
    folder: StreamFolder, parent: Manifest | None, catalog: Catalog, draft: Uncommitted
) -> Manifest:
    """Make `draft` the version after `parent`. After an error, `catalog` must be discarded.

    If the version is a fold, `sweep` is left to the caller.
    """
    writer = _Writer(folder, parent, catalog, draft)
    try:
        uncommitted = writer.write_blobs()
    except DamageError:
        if folder.has_later(writer.version - 1):
            raise overtaken(folder) from None
        raise
    manifest = folder.create_manifest(uncommitted)
    if not draft.will_be_marked:
        folder.set_head(manifest.version)
    return manifest


def overtaken(folder: StreamFolder) -> ConflictError:
    """For a blob that is missing because a later version has no need of it."""
    return ConflictError(f"another writer has changed stream {folder.name!r}; try again")


class _Writer:
    """Writes one version's blobs, and takes it into the catalog.

    When to fold depends only on the input, so a run chooses alike whether restarted or not.
    """

    def __init__(
        self, folder: StreamFolder, parent: Manifest | None, catalog: Catalog, draft: Uncommitted
    ) -> None:
        self._folder, self._parent, self._catalog, self._draft = folder, parent, catalog, draft
        self.version = draft.outcome.summary.version
        self._is_rebuild = draft.change.kind == "rebuild"
        self._cursor = parent.cursor if parent and draft.cursor is None else draft.cursor
        self._has_readers = self._cursor is not None or is_served(folder, parent)
        # A fold deletes the manifests of what has been delivered, so it needs to know.
        self._delivered = self.version - 1
        self._supersedes = draft.republishes

    def write_blobs(self) -> Manifest:
        parent, draft = self._parent, self._draft
        if parent and parent.fold and self.version < parent.fold.due and not self._must_fold:
            pool = Blob({}, draft.snapshot() if draft.delta is None else draft.delta)
            if (budget := parent.chain.budget - pool.array_bytes) >= 0:
                return self._plain(parent, pool, budget)
            del pool
        return self._folded()

    @property
    def _must_fold(self) -> bool:
        return self._draft.change.kind in ("erasure", "rebuild") or self._draft.republishes

    def _plain(self, parent: Manifest, pool: Blob, budget: int) -> Manifest:
        file = self._take_in_records(needs_copy=not self._draft.will_be_marked)
        pool_ref = self._carry_if_small("pool", pool)
        base = self.version if self._draft.delta is None else parent.chain.base
        size = parent.chain.size + pool_ref.size + file.records.size
        chain = Chain(base, parent.chain.previous_base, budget, size)
        outbox = self._carry_if_small("outbox", self._outbox())
        return replace(self._manifest(file, pool_ref, outbox, chain), fold=parent.fold)

    def _folded(self) -> Manifest:
        folder, parent, catalog, draft = self._folder, self._parent, self._catalog, self._draft
        release_free_memory()  # a snapshot is the peak
        snapshot = Blob({}, draft.snapshot())
        with ThreadPoolExecutor(1, thread_name_prefix="store") as thread:
            writing_pool = thread.submit(self._write, "pool", snapshot)
            if self._is_rebuild or not catalog.eras.settings:
                catalog.eras.begin(self.version, draft.settings)
            file = self._take_in_records(needs_copy=False)  # a segment is about to have them
            outbox = self._folded_outbox()
            is_complete = fold_rows(folder, catalog, draft.forgetting)
            index = index_blob(catalog, file.records)
            fold = Fold(
                self.version,
                self._floor(),
                self.version + max(self._interval() // (1 if is_complete else _HASTE), 1),
                self._write("index", index),
                self._write(
                    "history", history_blob(folder, parent, catalog.summaries, self.version)
                ),
            )
            catalog.summaries.clear()
            catalog_ref = self._write("catalog", catalog_blob(catalog, index))
        pool, delta = writing_pool.result(), None
        if parent and draft.delta is not None:
            delta = self._carry_if_small("delta", Blob({}, draft.delta))
        budget = max(_LEAST_BUDGET, snapshot.array_bytes)
        previous = parent.folded_at if parent else 1
        chain = Chain(self.version, previous, budget, pool.size + catalog_ref.size)
        manifest = self._manifest(file, pool, outbox, chain)
        return replace(manifest, catalog=catalog_ref, delta=delta, fold=fold)

    def _take_in_records(self, needs_copy: bool) -> FileEntry:
        """Records that the manifest carries have a copy elsewhere, to outlast damage to it."""
        records = records_blob(self._draft.change)
        ref = packed("records", self.version, records)
        if ref.size > _MOST_CARRIED_RECORDS:
            ref = self._folder.write_blob(ref)
        elif needs_copy:
            self._folder.write_blob(ref)
        self._catalog.version = self.version - 1  # a benchmark may skip some
        self._catalog.extend(file := entry_of(records, ref), records)
        self._catalog.summaries[self.version] = self._draft.outcome.summary
        if self._draft.delta is None:
            self._catalog.compact()
        return file

    def _outbox(self) -> Blob:
        outcome = self._draft.outcome
        outcome = outcome if self._has_readers else outcome._replace(removed=())
        return outbox_blob(outcome, self._catalog.serials)

    def _folded_outbox(self) -> BlobRef:
        """Unpublished outboxes hold the floor down, so in the end this one stands for them all."""
        outbox = self._outbox()
        if self._parent and self._has_readers:
            self._delivered = delivered_through(self._folder, self._parent)
            forgetting, backlog = self._draft.forgetting, self.version - 1 - self._delivered
            self._supersedes |= bool(
                forgetting and backlog > max(forgetting.history, _FOLD_VERSIONS)
            )
            if self._supersedes:
                outbox = standing_for(outbox, list(self._undelivered()))
                self._delivered = self.version - 1
        # These may name erased records, and must be deleted once sent, while their manifest stays.
        if self._supersedes or self._draft.change.kind == "erasure":
            return self._write("outbox", outbox)
        return self._carry_if_small("outbox", outbox)

    def _undelivered(self) -> Iterator[Blob]:
        def read(version: int) -> Blob | None:
            try:
                return self._folder.read_blob(self._folder.manifest(version).outbox)
            except DamageError:
                if self._is_rebuild:  # the way past damage
                    return None
                raise

        versions = range(self._delivered + 1, self.version)
        return filter(None, map_ahead(read, versions, _OUTBOXES_AHEAD))

    def _floor(self) -> int:
        """An erasure ends the history before it, as old manifests carry values."""
        forgetting, parent = self._draft.forgetting, self._parent
        wanted = self.version - forgetting.history + 1 if forgetting else 1
        floor = min(max(wanted, self._catalog.erased_at), self._delivered + 1)
        lost = self._folder.floor() if self._is_rebuild else 1  # with later manifests, perhaps
        return max(floor, parent.floor if parent else 1, min(lost, self.version))

    def _interval(self) -> int:
        forgetting, records = self._draft.forgetting, self._draft.outcome.summary.records
        least = min(2 * forgetting.history, _FOLD_VERSIONS) if forgetting else _FOLD_VERSIONS
        return max(least, records // _RECORDS_PER_VERSION)

    def _manifest(self, file: FileEntry, pool: BlobRef, outbox: BlobRef, chain: Chain) -> Manifest:
        parent, draft, version = self._parent, self._draft, self.version
        is_new_cursor = draft.cursor is not None and not (parent and parent.cursor == draft.cursor)
        return Manifest(
            stream=self._folder.name,
            version=version,
            commit=uuid.uuid4().hex,
            parent=parent.commit if parent and not self._is_rebuild else None,
            committed_at=time.time(),
            model=draft.model,
            settings=draft.settings,
            file=file,
            pool=pool,
            catalog=None,
            outbox=outbox,
            chain=chain,
            rebuilt_at=version if self._is_rebuild else (parent.rebuilt_at if parent else 0),
            republish_through=(parent.republish_through if parent else 0)
            if self._has_readers and not self._supersedes
            else version,
            cursor=self._cursor,
            summary=draft.outcome.summary,
            erased_at=self._catalog.erased_at,
            sources=_recounted(draft, self._catalog),
            superseded_at=version if self._supersedes else (superseded_at(parent) if parent else 0),
            cursor_file=file.name if is_new_cursor else self._folder.cursor_file(parent),
            windowed=tuple(sorted(self._catalog.windowed)),
        )

    def _write(self, kind: BlobKind, blob: Blob) -> BlobRef:
        return self._folder.write_blob(packed(kind, self.version, blob))

    def _carry_if_small(self, kind: BlobKind, blob: Blob) -> BlobRef:
        ref = packed(kind, self.version, blob)
        return ref if ref.size <= _MOST_CARRIED else self._folder.write_blob(ref)


def _recounted(draft: Uncommitted, catalog: Catalog) -> dict[str, SourceState]:
    """Any version may remove a stale record or hear of one again, or remove a whole source."""
    return {
        name: replace(one, stale=one.stale and len(catalog.unheard(name, one.snapshot_at)))
        for name, one in draft.sources.items()
        if name not in draft.change.freed
    }
