"""Finds every stored copy of the records to erase, replaced and removed ones included."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import is_among
from linkstream.errors import InputError
from linkstream.ingest.batch_checks import with_fields
from linkstream.store.contents import StoredBatch, blanked
from linkstream.store.folder import StreamFolder
from linkstream.store.manifest import BlobRef
from linkstream.store.parallel import map_ahead
from linkstream.stream.barring import NO_DIGESTS
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.notices import Notice
from linkstream.stream.numbering import row_number, stored_numbering
from linkstream.values.arrays import Array, no_positions
from linkstream.values.batch import Batch
from linkstream_producer.table import Values

_BLOBS_AHEAD = 4


class Erasure(NamedTuple):
    """What an erasure must delete, and keep out from then on."""

    rows: dict[int, Array]  # by place in the catalog's files
    digests: Array
    departed: dict[str, Values]  # the fields of the named rows that had left the stream already
    notices: tuple[Notice, ...]


def find_copies(
    config: Config, holdings: Holdings, digests: Digests, targets: Iterable[tuple[str, str | None]]
) -> Erasure:
    """Raises InputError for a target that the stream has never held."""
    ids_by_file: dict[str, set[str | None]] = defaultdict(set)
    for file, record_id in targets:
        ids_by_file[file].add(record_id)
    places_by_file = defaultdict(list)
    for number, entry in enumerate(holdings.catalog.files):
        places_by_file[entry.owner].append(number)
    searches = []
    for file, ids in ids_by_file.items():
        if not (numbers := places_by_file[file][::-1]):
            holdings.file(file)
        searches.append(search := _Search(config, holdings, digests, file, ids))
        batches = map_ahead(holdings.stored, numbers, _BLOBS_AHEAD)
        for number, stored in zip(numbers, batches, strict=True):
            search.visit(number, stored)
        search.finish()
    departed = [batch.columns for search in searches for batch in search.departed]
    return Erasure(
        {number: rows for search in searches for number, rows in search.rows.items()},
        np.unique(np.concatenate([one for search in searches for one in search.barred])),
        {name: [value for one in departed for value in one[name]] for name in config.columns},
        tuple(notice for search in searches for notice in search.notices),
    )


class _Superseded(NamedTuple):
    """The rows of an earlier version of a file that were not named, and have left the stream."""

    number: int
    rows: Array
    values: Array | None  # their digests, if they have no ids


class _Search:
    """Finds the rows to erase in the versions of one file or source, which it visits newest first.

    An id names a record in every version. A row number names one only in the newest version that
    had so many rows, and nothing says which earlier rows were that record's. So all of them go.
    """

    def __init__(
        self, config: Config, holdings: Holdings, digests: Digests, file: str, ids: set[str | None]
    ) -> None:
        self._config, self._holdings, self._digests, self._file = config, holdings, digests, file
        self._is_whole, self._ids = None in ids, {one for one in ids if one is not None}
        self._unmet = set(self._ids)
        numbers, rows = holdings.catalog.places(holdings.catalog.positions(file))
        order = np.argsort(numbers, kind="stable")
        self._live = numbers[order], rows[order]
        self._newest: StoredBatch | None = None
        self._superseded: list[_Superseded] = []
        self._has_named_a_row_number = False
        self.rows: dict[int, Array] = {}
        self.barred = [NO_DIGESTS]
        self.departed: list[Batch] = []
        self.notices: list[Notice] = []

    def visit(self, number: int, stored: StoredBatch) -> None:
        has_own_ids, row_count = stored_numbering(self._config, self._holdings, number, stored)
        if has_own_ids:
            rows = self._rows_with_ids(stored)
        else:
            rows = self._rows_with_numbers(stored, row_count)
        numbers, live_rows = self._live
        live = live_rows[slice(*np.searchsorted(numbers, [number, number + 1]))]
        if len(rows):
            self.rows[number] = rows
            self.barred.append(self._digests.barring(stored.batch(rows), has_own_ids))
            departed = stored.batch(np.setdiff1d(rows, live))
            self.departed.append(with_fields(departed, self._config.columns))
        if self._newest is None:
            self._newest = stored
        elif len(others := np.setdiff1d(stored.unerased, np.append(rows, live))):
            values = None if has_own_ids else self._digests.of_values(stored.batch(others))
            self._superseded.append(_Superseded(number, others, values))

    def finish(self) -> None:
        if unknown := sorted(self._unmet - self._erased_among(self._unmet)):
            raise InputError(f"file {self._file!r} has no record with id {unknown[0]!r}")
        doubtful = [
            one
            for one in self._superseded
            if self._has_named_a_row_number or one.values is not None
        ]
        if self.rows and doubtful:
            self.notices += self._notices_of_unbarred(doubtful)
            for number, rows, _ in doubtful:
                self.rows[number] = np.union1d(self.rows.get(number, no_positions()), rows)

    def _rows_with_ids(self, stored: StoredBatch) -> Array:
        rows = _rows_named(stored, self._ids)
        self._unmet.difference_update(stored.ids(rows))
        if self._newest is None:  # or an erased id could be taken for an earlier row number
            self._unmet -= self._erased_among(self._unmet)
        return stored.unerased if self._is_whole else rows

    def _rows_with_numbers(self, stored: StoredBatch, row_count: int) -> Array:
        meant = {one for one in self._unmet if 0 < row_number(one) <= row_count}
        self._unmet, self._ids = self._unmet - meant, self._ids - meant
        if self._is_whole:
            return stored.unerased
        rows = _rows_named(stored, meant)
        self._has_named_a_row_number |= len(rows) > 0
        if self._newest is not None and meant:
            self._refuse_moved(stored.batch(rows), self._newest.batch())
            if gone := sorted(meant.difference(stored.ids(rows)), key=row_number):
                text = (
                    f"{len(gone)} rows of an earlier version of {self._file!r} were deleted "
                    "already, and are kept out only if an erasure named them then"
                )
                self.notices.append(Notice(text, gone))
        return rows

    def _refuse_moved(self, named: Batch, newest: Batch) -> None:
        now = dict(zip(self._digests.of_values(newest).tolist(), newest.ids, strict=True))
        for old, digest in zip(named.ids, self._digests.of_values(named).tolist(), strict=True):
            if digest in now:
                raise InputError(
                    f"file {self._file!r} has no row {old} any more; the record that had that "
                    f"number is now {self._file}:{now[digest]}"
                )

    def _notices_of_unbarred(self, doubtful: list[_Superseded]) -> Iterator[Notice]:
        known = [*self.barred, self._holdings.catalog.erased]
        known += [self._digests.of_values(self._newest.batch())] if self._newest else []
        values = [NO_DIGESTS, *(one.values for one in doubtful if one.values is not None)]
        count = len(np.setdiff1d(np.concatenate(values), np.concatenate(known)))
        if count := count + sum(len(one.rows) for one in doubtful if one.values is None):
            yield Notice(
                f"without ids, any of {count} rows that only earlier versions of {self._file!r} "
                "had may be an erased record before a correction, so they were deleted too. They "
                "are not barred: an old copy of the file would bring them back"
            )

    def _erased_among(self, ids: set[str]) -> set[str]:
        listed = list(ids)
        digests = self._digests.of_names(self._file, listed)
        is_erased = is_among(digests, self._holdings.catalog.erased).tolist()
        return {one for one, was in zip(listed, is_erased, strict=True) if was}


def _rows_named(stored: StoredBatch, ids: set[str]) -> Array:
    rows = stored.unerased if ids else no_positions()
    return np.compress([one in ids for one in stored.ids(rows)], rows)


def rewrite(
    folder: StreamFolder, holdings: Holdings, erasure: Erasure, version: int
) -> dict[int, BlobRef]:
    """Writes each blob again without those rows. The copies count once `version` is committed."""

    def write(number: int) -> BlobRef:
        blob = folder.read_blob(holdings.catalog.files[number].records)
        return folder.write_blob("rewritten", version, blanked(blob, erasure.rows[number]))

    refs = map_ahead(write, erasure.rows, _BLOBS_AHEAD)
    return {number + 1: ref for number, ref in zip(erasure.rows, refs, strict=True)}
