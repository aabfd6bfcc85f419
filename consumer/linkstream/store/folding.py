"""Packs the rows of many versions into a few segments, and drops those that nothing needs.

It only writes new blobs. They count once the fold's version is committed, and `sweeping` then
deletes what they replace.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from linkstream.containers.stored import distinct, is_in_sorted
from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.contents import ROW_BITS, first_place
from linkstream.store.folder import DamageError, StreamFolder, packed
from linkstream.store.inventory import Inventory, Stored, StoredFile
from linkstream.store.manifest import BlobRef
from linkstream.store.segments import filtered, joined, segment_blob, tables_of
from linkstream.values.arrays import Array, no_positions
from linkstream.values.batch import WINDOW_NAME

# Blobs are merged up to this size, or to this share of the stream if that is more.
_SEGMENT_BYTES = 1 << 20
_MOST_SEGMENTS = 32
_MOST_DEAD_SHARE = 1 / 16  # of a full segment's rows, before it is written again without them
_MOST_READS = 2_000  # in one fold, so that a long history of an older format takes several
_LEAST_DEPARTED_BYTES, _MOST_DEPARTED_BYTES = 256 << 10, 64 << 20

# Given a table, its rows that are being dropped and the plain files among them: rows of digests.
Digesting = Callable[[Blob, Array, Sequence[StoredFile]], Array]


class Forgetting(NamedTuple):
    """What a fold may drop."""

    history: int  # the superseded rows of so many of the newest versions stay
    digest: Digesting
    erased: Array = no_positions()  # the sorted places of rows that must go, however new


def fold_rows(folder: StreamFolder, catalog: Catalog, forgetting: Forgetting | None) -> bool:
    """Gives the catalog a new inventory. False if there was too much to do at once."""
    folding = _Folding(folder, catalog, forgetting)
    catalog.inventory = folding.inventory()
    return folding.is_complete


class _Folding:
    """One fold's pass over the inventory."""

    def __init__(
        self, folder: StreamFolder, catalog: Catalog, forgetting: Forgetting | None
    ) -> None:
        self._folder, self._catalog, self._forgetting = folder, catalog, forgetting
        self._before = before = catalog.inventory
        self._horizon = catalog.version - forgetting.history + 1 if forgetting else 0
        self._erased = forgetting.erased if forgetting else no_positions()
        self._live = np.sort(catalog.places(np.flatnonzero(~catalog.is_removed)))
        with_records = set(distinct(self._live >> ROW_BITS).tolist())
        self._unneeded = {
            version
            for version, file in before.files.items()
            if version < self._horizon and version not in with_records and not self._waits(file)
        }
        self._files = dict(before.files)
        self._departed: list[Array] = []
        self.is_complete = True

    def inventory(self) -> Inventory:
        before, stored, retired = self._before, [], []
        for run in self._runs():
            if len(run) == 1 and not self._must_change(run[0]):
                stored += run
            else:
                stored += self._merged(run)
                retired += [one.ref for one in run if one.ref.data is None]
        for version in distinct(self._erased >> ROW_BITS).tolist():
            if version in self._files:
                self._files[version] = self._files[version]._replace(has_erasures=True)
        departed = self._with_departed(before.departed)
        retired += [ref for ref in before.departed if ref not in departed]
        in_use = {name: one for name, one in before.in_use.items() if one in self._files}
        if self._catalog.erased_at == self._catalog.version:
            retired = []
        return Inventory(stored, self._files, in_use, before.sources, departed, retired)

    def _waits(self, file: StoredFile) -> bool:
        """A file that was replaced by an empty one is likely to be replaced again."""
        is_in_use = self._before.in_use.get(file.name) == file.version
        is_emptied = file.is_replacement and not file.size
        return is_in_use and is_emptied and not WINDOW_NAME.fullmatch(file.name)

    def _runs(self) -> Iterator[list[Stored]]:
        """Consecutive blobs that are to make one segment."""
        stored = self._before.stored
        full = max(_SEGMENT_BYTES, sum(one.ref.size for one in stored) // _MOST_SEGMENTS)
        run: list[Stored] = []
        size = reads = 0
        for one in stored:
            reads += one.ref.data is None and one.ref.kind != "segments"
            is_put_off = reads > _MOST_READS and one.ref.data is None
            self.is_complete &= not is_put_off
            if run and (size >= full or one.ref.size >= full or is_put_off):
                yield run
                run, size = [], 0
            if is_put_off:
                self._horizon = min(self._horizon, one.first)  # older rows are dropped first
                yield [one]
            else:
                run.append(one)
                size += one.ref.size
        if run:
            yield run

    def _must_change(self, one: Stored) -> bool:
        bounds = [first_place(one.first), first_place(one.last + 1)]
        if one.ref.data is not None or np.ptp(np.searchsorted(self._erased, bounds)):
            return True
        if one.first >= self._horizon:
            return False
        if any(one.first <= version <= one.last for version in self._unneeded):
            return True
        live = self._live[slice(*np.searchsorted(self._live, bounds))] >> ROW_BITS
        files = [self._files[at] for at in distinct(live).tolist() if at in self._files]
        in_files = np.isin(live, [file.version for file in files]).sum()
        dead = one.rows - sum(file.size for file in files) - (len(live) - in_files)
        return bool(dead > _MOST_DEAD_SHARE * one.rows or (dead and one.ref.size < _SEGMENT_BYTES))

    def _merged(self, run: list[Stored]) -> list[Stored]:
        """One segment, or none if nothing is left."""
        eras, alike = self._catalog.eras, defaultdict[Hashable, list[Blob]](list)
        wanted = [
            one for one in run if one.rows or one.ref.kind == "segments" or self._is_file(one)
        ]
        blobs = self._folder.read_blobs([one.ref for one in wanted])
        for one, blob in zip(wanted, blobs, strict=True):
            for table in tables_of(blob, one.first):
                meta, version = table.meta, table.meta["version"]
                era = eras.start_of(version), len(eras.renames_after(version))
                alike[tuple(meta["columns"]), meta["source"], meta["origin"], era].append(table)
        tables = [self._thinned(joined(group)) for group in alike.values()]
        tables = [one for one in tables if len(one.arrays["places"]) or one.meta["files"]]
        if not tables:
            return []
        ref = packed("segments", self._catalog.version, segment_blob(tables))
        rows = sum(len(table.arrays["places"]) for table in tables)
        sources = tuple(sorted({table.meta["source"] for table in tables} - {None}))
        return [Stored(self._folder.write_blob(ref), run[0].first, run[-1].last, rows, sources)]

    def _is_file(self, one: Stored) -> bool:
        return one.first in self._files

    def _thinned(self, table: Blob) -> Blob:
        places, files = table.arrays["places"], table.meta["files"]
        is_erased, is_old = is_in_sorted(places, self._erased), places < first_place(self._horizon)
        gone = [
            self._files.pop(at) for at, _ in files if at in self._unneeded and at < self._horizon
        ]
        if table.meta["source"]:
            is_dropped = is_erased | (is_old & ~is_in_sorted(places, self._live))
        else:
            is_dropped = np.isin(places >> ROW_BITS, [file.version for file in gone])
        if self._forgetting and (gone or is_dropped.any()):
            if is_erased.any():
                table = filtered(table, np.ones(len(places), bool), is_erased)
            self._departed.append(self._forgetting.digest(table, np.flatnonzero(is_dropped), gone))
        meta = {**table.meta, "files": [file for file in files if file[0] in self._files]}
        return filtered(Blob(meta, table.arrays), ~is_dropped, is_erased)

    def _with_departed(self, before: list[BlobRef]) -> list[BlobRef]:
        """Blobs of like size are merged, so there are few, and each is seldom written again."""
        parts, refs = [one for one in self._departed if len(one)], list(before)
        if not parts:
            return refs
        size = sum(one.nbytes for one in parts) // 2  # roughly, once compressed
        while refs and refs[-1].size < min(max(size, _LEAST_DEPARTED_BYTES), _MOST_DEPARTED_BYTES):
            size += refs[-1].size
            with suppress(DamageError):  # an erasure then refuses their ids as unknown
                parts.insert(0, self._folder.read_blob(refs.pop()).arrays["digests"].T)
        blob = Blob({}, {"digests": np.concatenate(parts).T})
        return [*refs, self._folder.write_blob(packed("departed", self._catalog.version, blob))]
