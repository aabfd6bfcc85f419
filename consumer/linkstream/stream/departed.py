"""Digests that outlive a removed record's values, so that an erasure can still name it and bar it.

A fold leaves a row of them for each record that it drops. Only an erasure reads them.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import is_among
from linkstream.containers.text_table import ABSENT
from linkstream.store.blobs import Blob
from linkstream.store.contents import ROW_BITS, FileRows, StoredBatch, numberings_in
from linkstream.store.inventory import StoredFile
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.numbering import stored_numbering
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch

ROW_NUMBERS, OWN_IDS, LASTING_IDS = range(3)


class Departed(NamedTuple):
    """The columns, as they are stored. Each is of 64-bit numbers."""

    owners: Array
    names: Array
    contents: Array  # of its id and values, or without ids its values, or 0 if it was erased
    naming: Array  # ROW_NUMBERS, OWN_IDS or LASTING_IDS
    versions: Array  # that stored the record
    eras: Array  # under whose fields `contents` were made

    def where(self, rows: Array) -> "Departed":
        return Departed(*(column[rows] for column in self))


_NONE: Array = np.empty((0, len(Departed._fields)), np.uint64)


def read_departed(holdings: Holdings, digests: Digests, owner: str) -> Departed:
    """Of one file or source."""
    own = digests.of_owner(owner)
    blobs = map(holdings.read, holdings.catalog.inventory.departed)
    parts = [one[:, one[0] == own] for one in (blob.arrays["digests"] for blob in blobs)]
    return Departed(*np.concatenate([_NONE.T, *parts], axis=1))


class Digester:
    """Makes the digests of the rows that a fold drops, once the catalog has the fold's version."""

    def __init__(self, config: Config, holdings: Holdings, digests: Digests) -> None:
        self._config, self._holdings, self._digests = config, holdings, digests
        self._catalog = holdings.catalog

    def __call__(self, blob: Blob, rows: Array, files: Sequence[StoredFile]) -> Array:
        return np.concatenate([_NONE, *self._parts(blob, rows, files)])

    def _parts(self, blob: Blob, rows: Array, files: Sequence[StoredFile]) -> Iterator[Array]:
        table, numberings = self._holdings.table(blob), numberings_in(blob)
        if table.source:
            yield self._with_ids(table.source, table, np.intersect1d(rows, table.unerased))
        for file in files:
            stored = FileRows(table, file.name, file.version, numberings[file.version])
            has_own_ids, count = stored_numbering(self._config, self._holdings, file, stored)
            if has_own_ids:
                yield self._with_ids(file.name, stored, stored.unerased)
            else:
                yield self._numbered(file, stored.batch(), count)

    def _with_ids(self, owner: str, stored: StoredBatch | FileRows, rows: Array) -> Array:
        """An id that is still in use needs none, so updates leave nothing behind."""
        rows = rows[self._holdings.find(owner, stored.ids(rows)) == ABSENT]
        batch = stored.batch(rows)
        contents, versions = self._digests.of_ids_and_values(batch), stored.places[rows] >> ROW_BITS
        return self._rows(
            owner, batch.ids, contents, LASTING_IDS if batch.source else OWN_IDS, versions
        )

    def _numbered(self, file: StoredFile, batch: Batch, row_count: int) -> Array:
        """Needless for a row whose number and values the file's present version both has."""
        numbers = [str(number) for number in range(1, row_count + 1)]
        by_number = dict(zip(batch.ids, self._digests.of_values(batch).tolist(), strict=True))
        contents = np.array([by_number.get(one, 0) for one in numbers], np.uint64)
        rows = self._rows(file.name, numbers, contents, ROW_NUMBERS, file.version)
        now = self._catalog.inventory.file(file.name)
        if now is None or now.version == file.version:
            return rows
        present = self._holdings.stored(now.version)
        has_own_ids, count = stored_numbering(self._config, self._holdings, now, present)
        is_known = (contents == 0) | is_among(contents, self._digests.of_values(present.batch()))
        is_known[0 if has_own_ids else count :] = False
        return np.asarray(rows[~is_known])

    def _rows(
        self, owner: str, ids: Sequence[str], contents: Array, naming: int, versions: Array | int
    ) -> Array:
        digests, era = self._digests, self._catalog.eras.start_of(self._catalog.version)
        columns = digests.of_owner(owner), digests.of_names(owner, ids), contents, naming
        rows = np.empty((len(ids), _NONE.shape[1]), np.uint64)
        for number, column in enumerate((*columns, versions, era)):
            rows[:, number] = column
        return rows
