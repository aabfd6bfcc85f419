"""Which arriving records were erased before, and so must be left out.

An erasure bars the record that it named: by its id in that file or source, or without ids by its
values in that file. The same id and values elsewhere are another record, unless they come in a
window, whose name changes in a replay, or in the same file under a new name.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import is_in_sorted
from linkstream.containers.text_table import ABSENT
from linkstream.ingest.batch_checks import with_fields
from linkstream.store.inventory import StoredFile
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.numbering import counterparts
from linkstream.values.arrays import Array
from linkstream.values.batch import WINDOW_NAME, Batch

NO_DIGESTS: Array = np.empty(0, np.uint64)


class Screening(NamedTuple):
    """What the erasures so far mean for each record of a batch."""

    is_barred: Array
    is_copy: Array  # it is let in, with the id and values of one that was erased elsewhere
    digests: Array = NO_DIGESTS  # these bar the records under their file's new name as well


class Barring:
    """Checks batches against the digests of the stream's erased records."""

    def __init__(self, config: Config, stream: str, holdings: Holdings) -> None:
        self._config, self._stream, self._holdings = config, stream, holdings
        self._catalog, self._digests = holdings.catalog, Digests(config.columns, stream)

    def screen(self, batch: Batch, has_own_ids: bool) -> Screening:
        nobody = np.zeros(len(batch.ids), bool)
        if not len(self._catalog.erased):
            return Screening(nobody, nobody)
        by_name = self._by_name(batch) if has_own_ids else nobody
        is_copy = self._by(Digests.of_ids_and_values, batch) & ~by_name
        if batch.source:
            return Screening(by_name, is_copy)
        by_values = self._by(Digests.of_values, batch)
        file = self._catalog.inventory.file(batch.name)
        if WINDOW_NAME.fullmatch(batch.name) or (file and not batch.replaces):
            by_values, is_copy = by_values | is_copy, nobody
        elif is_copy.any() and self._is_renamed(batch, is_copy):
            names = self._digests.of_names(batch.name, np.array(batch.ids, object)[is_copy])
            return Screening(is_copy, nobody, names)
        if file and by_values.any():
            by_values[self._held_rows(file, batch, np.flatnonzero(by_values), has_own_ids)] = False
        return Screening(by_name | by_values, is_copy & ~by_values)

    def recognises(self, batch: Batch, has_own_ids: bool) -> Array:
        """Whether each of some records that their stored file lacks was erased."""
        found = self._by(Digests.of_values, batch) | self._by(Digests.of_ids_and_values, batch)
        return found | self._by_name(batch) if has_own_ids else found

    def _by_name(self, batch: Batch) -> Array:
        return is_in_sorted(self._digests.of_names(batch.owner, batch.ids), self._catalog.erased)

    def _by(self, kind: Callable[[Digests, Batch], Array], batch: Batch) -> Array:
        """A digest is of the fields at the time of its erasure, which a rebuild can change."""
        found = is_in_sorted(kind(self._digests, batch), self._catalog.erased)
        for fields in self._holdings.fields_of_past_erasures:
            digests = kind(Digests(fields, self._stream), self._with_other_names(batch))
            found |= is_in_sorted(digests, self._catalog.erased)
        return found

    def _with_other_names(self, batch: Batch) -> Batch:
        """A field that has been renamed lists its former name among its `columns`."""
        fields = self._config.columns.items()
        others = {name: batch.columns[field] for field, one in fields for name in one.names}
        return replace(batch, columns={**others, **batch.columns})

    def _held_rows(self, file: StoredFile, batch: Batch, rows: Array, has_own_ids: bool) -> Array:
        """Those of `rows` that the file has already: an erased row's equals were not erased."""
        stored = self._holdings.stored(file.version)
        kept = self._holdings.live_rows(file) if batch.replaces else None
        held = with_fields(stored.batch(kept), self._config.columns)
        found = counterparts(held, batch.take(rows.tolist()), self._digests, has_own_ids)
        held_rows: Array = rows[found != ABSENT]
        return held_rows

    def _is_renamed(self, batch: Batch, is_copy: Array) -> bool:
        """Whether the batch has a new name, and is a file that records were erased from."""
        files = self._catalog.inventory.files.values()
        if self._catalog.holds(batch.name) or any(file.name == batch.name for file in files):
            return False
        digests = self._digests.of_ids_and_values(batch)
        if is_in_sorted(self._digests.of_whole(digests), self._catalog.erased).all():
            return True
        # That digest is lacking after a change of fields, and for an erasure of format 3.
        whole, rest = set(digests.tolist()), set(digests[~is_copy].tolist())
        for file in files:
            if file.has_erasures and len(rest) < file.size <= len(whole):
                stored = self._digests.of_ids_and_values(
                    self._holdings.stored(file.version).batch()
                )
                if rest <= set(stored.tolist()) <= whole:
                    return True
        return False
