"""Finds every stored copy of the records to erase, replaced and removed ones included."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import distinct, is_among, is_in_sorted, union
from linkstream.errors import InputError
from linkstream.ingest.batch_checks import with_fields
from linkstream.store.contents import FileRows, Numbering, StoredBatch
from linkstream.stream.barring import NO_DIGESTS
from linkstream.stream.departed import OWN_IDS, ROW_NUMBERS, Departed, read_departed
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.notices import Notice
from linkstream.stream.numbering import row_number, stored_numbering
from linkstream.values.arrays import Array, no_positions
from linkstream.values.batch import Batch
from linkstream_producer.table import Values

_Rows = StoredBatch | FileRows


class Erasure(NamedTuple):
    """What an erasure must delete, and keep out from then on."""

    places: Array  # of stored rows, in order
    digests: Array
    eras: Array  # under whose fields some of those were made
    departed: dict[str, Values]  # the fields of the named rows that had left the stream already
    notices: tuple[Notice, ...]
    is_needed: bool  # or else it has all been done before


def find_copies(
    config: Config, holdings: Holdings, digests: Digests, targets: Iterable[tuple[str, str | None]]
) -> Erasure:
    """Raises InputError for a target that the stream has never held."""
    ids_by_file: dict[str, set[str | None]] = defaultdict(set)
    for file, record_id in targets:
        ids_by_file[file].add(record_id)
    versions = defaultdict(list)
    for stored_file in reversed(holdings.catalog.inventory.files.values()):
        versions[stored_file.name].append(stored_file)
    searches = []
    for file, ids in ids_by_file.items():
        searches.append(search := _Search(config, holdings, digests, file, ids))
        for table in holdings.source_tables(file):
            search.visit(table, Numbering(True, len(table.places)))
        for version in versions[file]:
            stored = holdings.stored(version.version)
            search.visit(stored, stored_numbering(config, holdings, version, stored))
        search.finish()
    departed = [batch.columns for search in searches for batch in search.departed]
    return Erasure(
        union([one for search in searches for one in search.places]),
        np.unique(np.concatenate([one for search in searches for one in search.barred])),
        union([search.eras for search in searches]),
        {name: [value for one in departed for value in one[name]] for name in config.columns},
        tuple(notice for search in searches for notice in search.notices),
        any(search.places or len(search.eras) for search in searches),
    )


class _Superseded(NamedTuple):
    """The rows of an earlier version of a file that were not named, and have left the stream."""

    places: Array
    values: Array | None  # their digests, if they have no ids


class _Search:
    """Finds the rows to erase in the versions of one file or source, which it visits newest first.

    An id names a record in every version. A row number names one only in the newest version that
    had so many rows, and nothing says which earlier rows were that record's. So all of them go.
    Last come the digests of the versions that folds have dropped.
    """

    def __init__(
        self, config: Config, holdings: Holdings, digests: Digests, file: str, ids: set[str | None]
    ) -> None:
        self._config, self._holdings, self._digests, self._file = config, holdings, digests, file
        self._is_whole, self._ids = None in ids, {one for one in ids if one is not None}
        self._unmet = set(self._ids)
        self._live = np.sort(holdings.catalog.places(holdings.catalog.positions(file)))
        self._newest: _Rows | None = None
        self._superseded: list[_Superseded] = []
        self._has_named_a_row_number = False
        self.places: list[Array] = []
        self.barred = [digests.of_owner(file) if self._is_whole else NO_DIGESTS]
        self.eras = no_positions()
        self.departed: list[Batch] = []
        self.notices: list[Notice] = []

    def visit(self, stored: _Rows, numbering: Numbering) -> None:
        has_own_ids, row_count = numbering
        if has_own_ids:
            rows = self._rows_with_ids(stored)
        else:
            rows = self._rows_with_numbers(stored, row_count)
        is_gone = ~is_in_sorted(stored.places, self._live)
        if len(rows):
            self.places.append(stored.places[rows])
            self.barred.append(self._digests.barring(stored.batch(rows), has_own_ids))
            self.departed.append(
                with_fields(stored.batch(rows[is_gone[rows]]), self._config.columns)
            )
            if has_own_ids and isinstance(stored, FileRows):
                contents = self._digests.of_ids_and_values(stored.batch())
                self.barred.append(self._digests.of_whole(contents))
        if self._newest is None:
            self._newest = stored
        elif len(others := np.setdiff1d(stored.unerased[is_gone[stored.unerased]], rows)):
            values = None if has_own_ids else self._digests.of_values(stored.batch(others))
            self._superseded.append(_Superseded(stored.places[others], values))

    def finish(self) -> None:
        self._unmet -= self._erased_among(self._unmet)
        if self._is_whole or self._unmet:
            self._visit_dropped()
        doubtful = [
            one
            for one in self._superseded
            if self._has_named_a_row_number or one.values is not None
        ]
        if (self.places or len(self.eras)) and (doubtful or self._has_named_a_row_number):
            self.notices += self._notices_of_unbarred(doubtful)
            self.places += [one.places for one in doubtful]

    @cached_property
    def _dropped(self) -> Departed:
        return read_departed(self._holdings, self._digests, self._file)

    def _visit_dropped(self) -> None:
        dropped, ids = self._dropped, sorted(self._unmet)
        was_erased = self._is_barred(self._digests.of_owner(self._file)).all()
        if self._newest is None and not (len(dropped.names) or was_erased):
            self._holdings.require(self._file)
        names = self._digests.of_names(self._file, ids)
        named = dropped.where(is_among(dropped.names, names))
        order = np.argsort(named.versions, kind="stable")
        newest = dict(zip(named.names[order].tolist(), order.tolist(), strict=True))
        if unknown := [
            one for one, at in zip(ids, names.tolist(), strict=True) if at not in newest
        ]:
            raise InputError(f"file {self._file!r} has no record with id {unknown[0]!r}")
        if not self._is_whole:
            rows = np.array([newest[one] for one in names.tolist()])
            self._check_numbers(ids, named.where(rows))
            named = named.where(np.union1d(rows, np.flatnonzero(named.naming != ROW_NUMBERS)))
        self._bar(dropped if self._is_whole else named)

    def _check_numbers(self, ids: list[str], named: Departed) -> None:
        is_number = named.naming == ROW_NUMBERS
        numbers, named = np.array(ids, object)[is_number], named.where(is_number)
        self._has_named_a_row_number |= bool(named.contents.any())
        for era in distinct(named.eras).tolist():
            own = named.eras == era
            self._refuse_moved(numbers[own].tolist(), named.contents[own], self._digests_of(era))
        self._note_deleted(numbers[named.contents == 0].tolist())

    def _digests_of(self, era: int) -> Digests:
        return self._digests.under(self._holdings.config_at(era).columns)

    def _bar(self, named: Departed) -> None:
        """The values may linger until the next fold, so this takes a version all the same."""
        # A row number is never barred, so this stands for it, to tell that it has been erased.
        tokens = np.where(named.naming == ROW_NUMBERS, named.names ^ named.versions, named.names)
        is_new = (named.contents != 0) & ~self._is_barred(tokens)
        if not len((named := named.where(is_new)).names):
            return
        self.barred += [tokens[is_new], named.contents]
        self.eras = distinct(named.eras).astype(np.int64)
        dropped = self._dropped.where(np.argsort(self._dropped.versions))
        for version in distinct(named.versions[named.naming == OWN_IDS]):
            rows = slice(*np.searchsorted(dropped.versions, [version, version + np.uint64(1)]))
            self.barred.append(self._digests.of_whole(dropped.contents[rows]))
        text = (
            f"{len(distinct(named.names))} records of {self._file!r} had left before the history "
            "that the stream keeps. They are barred, but any other records with the same values "
            "cannot be listed"
        )
        self.notices.append(Notice(text))

    def _rows_with_ids(self, stored: _Rows) -> Array:
        rows = _rows_named(stored, self._ids)
        self._unmet.difference_update(stored.ids(rows))
        if self._newest is None:  # or an erased id could be taken for an earlier row number
            self._unmet -= self._erased_among(self._unmet)
        return stored.unerased if self._is_whole else rows

    def _rows_with_numbers(self, stored: _Rows, row_count: int) -> Array:
        meant = {one for one in self._unmet if 0 < row_number(one) <= row_count}
        self._unmet, self._ids = self._unmet - meant, self._ids - meant
        if self._is_whole:
            return stored.unerased
        rows = _rows_named(stored, meant)
        self._has_named_a_row_number |= len(rows) > 0
        if self._newest is not None and meant:
            values = self._digests.of_values(stored.batch(rows))
            self._refuse_moved(stored.ids(rows), values, self._digests)
            self._note_deleted(meant.difference(stored.ids(rows)))
        return rows

    def _note_deleted(self, numbers: Iterable[str]) -> None:
        if gone := sorted(numbers, key=row_number):
            text = (
                f"{len(gone)} rows of an earlier version of {self._file!r} were deleted "
                "already, and are kept out only if an erasure named them then"
            )
            self.notices.append(Notice(text, gone))

    def _refuse_moved(self, numbers: list[str], values: Array, digests: Digests) -> None:
        if self._newest is None:
            return
        newest = self._newest.batch()
        now = dict(zip(digests.of_values(newest).tolist(), newest.ids, strict=True))
        for old, digest in zip(numbers, values.tolist(), strict=True):
            if digest in now:
                raise InputError(
                    f"file {self._file!r} has no row {old} any more; the record that had that "
                    f"number is now {self._file}:{now[digest]}"
                )

    def _notices_of_unbarred(self, doubtful: list[_Superseded]) -> Iterator[Notice]:
        dropped = self._dropped.contents[self._dropped.naming == ROW_NUMBERS]
        values = [
            dropped[dropped != 0],
            *(one.values for one in doubtful if one.values is not None),
        ]
        known = [*self.barred, self._holdings.catalog.erased]
        if self._newest and sum(map(len, values)):
            newest, eras = self._newest.batch(), distinct(self._dropped.eras).tolist()
            known += [
                one.of_values(newest) for one in (self._digests, *map(self._digests_of, eras))
            ]
        count = len(np.setdiff1d(np.concatenate(values), np.concatenate(known)))
        if count := count + sum(len(one.places) for one in doubtful if one.values is None):
            yield Notice(
                f"without ids, any of {count} rows that only earlier versions of {self._file!r} "
                "had may be an erased record before a correction, so they were deleted too. They "
                "are not barred: an old copy of the file would bring them back"
            )

    def _erased_among(self, ids: set[str]) -> set[str]:
        listed = list(ids)
        is_erased = self._is_barred(self._digests.of_names(self._file, listed)).tolist()
        return {one for one, was in zip(listed, is_erased, strict=True) if was}

    def _is_barred(self, digests: Array) -> Array:
        return is_in_sorted(digests, self._holdings.catalog.erased)


def _rows_named(stored: _Rows, ids: set[str]) -> Array:
    rows = stored.unerased if ids else no_positions()
    return np.compress([one in ids for one in stored.ids(rows)], rows)
