"""The records that a stream holds: found by name, and read as they arrived."""

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence

import numpy as np

from linkstream.config import Config, load_config
from linkstream.config.root import ColumnSource
from linkstream.containers.lists import offsets_of
from linkstream.containers.stored import is_in_sorted
from linkstream.containers.text_table import ABSENT, Texts, TextTable
from linkstream.errors import InputError
from linkstream.hints import did_you_mean
from linkstream.ingest.batch_checks import with_fields
from linkstream.ingest.shown import all_values
from linkstream.store.blobs import Blob, pack_texts
from linkstream.store.catalog import Catalog
from linkstream.store.contents import ROW_BITS, FileRows, StoredBatch, first_place, numberings_in
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.inventory import Stored, StoredFile
from linkstream.store.manifest import BlobRef
from linkstream.store.parallel import map_ahead
from linkstream.store.segments import tables_of
from linkstream.store.writing import overtaken
from linkstream.stream.renames import RenamedBatch
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, RecordName
from linkstream.values.decisions import Decision
from linkstream_producer.table import Values, column_key

_CACHED_BYTES = 256 << 20
_BLOBS_AHEAD = 4


class _Tables:
    """What one blob holds, ready to be read."""

    def __init__(self, blobs: list[Blob], tables: list[StoredBatch]) -> None:
        self.tables, self.size = tables, sum(table.size for table in tables)
        self.files = {
            version: (table, numbering)
            for blob, table in zip(blobs, tables, strict=True)
            for version, numbering in numberings_in(blob).items()
        }

    def locate(self, places: Array) -> Iterator[tuple[StoredBatch, Array, Array]]:
        """Each table with some of the sorted `places`, which of them, and its rows for those."""
        for table in self.tables:
            fewer, more = sorted((places, table.places), key=len)
            if len(shared := fewer[is_in_sorted(fewer, more)]):
                yield table, np.searchsorted(places, shared), np.searchsorted(table.places, shared)


class Holdings:
    """It follows the catalog through its versions, folds and compactions."""

    def __init__(self, config: Config, folder: StreamFolder, catalog: Catalog) -> None:
        self._config, self._folder, self.catalog = config, folder, catalog
        self._table, self._compactions = TextTable(), catalog.compactions
        self._cache: OrderedDict[BlobRef, _Tables] = OrderedDict()
        self._cached_bytes, self._cache_lock = 0, threading.Lock()
        self._cached_inventory = catalog.inventory
        self._configs: dict[int, Config] = {}

    def require(self, name: str) -> None:
        """Raises InputError unless the stream has a file or source of that name."""
        if not self.catalog.holds(name):
            hint = did_you_mean(name, self.catalog.owners)
            raise InputError(f"stream {self._folder.name!r} has no file {name!r}{hint}")

    def find(self, file: str, ids: Sequence[str]) -> Array:
        """Each record's position, or ABSENT."""
        texts, packed = self._texts(), pack_texts("ids", ids)
        tags = np.full(len(ids), self.catalog.owner_numbers.get(file, -1), np.int32)
        wanted = Texts(offsets_of(packed["ids.lengths"]), packed["ids.utf8"].copy(), tags)
        positions = self._table.find(texts, wanted)
        known = np.flatnonzero(positions != ABSENT)
        positions[known[self.catalog.is_removed[positions[known]]]] = ABSENT
        return positions

    def position(self, record: tuple[str, str]) -> int:
        file, record_id = record
        self.require(file)
        if (position := int(self.find(file, [record_id])[0])) == ABSENT:
            raise InputError(f"file {file!r} has no record with id {record_id!r}")
        return position

    def name(self, position: int) -> RecordName:
        return self.catalog.names(np.array([position]))[0]

    def named(self, decision: Decision[int]) -> Decision[RecordName]:
        a, b = self.name(decision.a), self.name(decision.b)
        return Decision(a, b, decision.decision, decision.trusted_id)

    def warm(self) -> None:
        texts = self._texts()
        self._table.catch_up(texts)

    def read(self, ref: BlobRef) -> Blob:
        try:
            return self._folder.read_blob(ref)
        except DamageError:
            if self._folder.has_later(self.catalog.version):
                raise overtaken(self._folder) from None
            raise

    def table(self, blob: Blob) -> StoredBatch:
        """Reads a table under the column names of the rebuilds since it was stored."""
        version = blob.meta["version"]
        later = self.catalog.eras.renames_after(version)
        return RenamedBatch(blob, later, lambda: self.config_at(version).columns)

    def stored(self, version: int) -> FileRows:
        """The rows of one of the inventory's plain files."""
        inventory = self.catalog.inventory
        holder = inventory.stored[inventory.holding(version)]
        table, numbering = self._tables(holder).files[version]
        return FileRows(table, inventory.files[version].name, version, numbering)

    def live_rows(self, file: StoredFile) -> Array:
        """Those of a file in use whose records remain."""
        return self.catalog.places(self.catalog.positions(file.name)) - first_place(file.version)

    def source_tables(self, source: str) -> Iterator[StoredBatch]:
        """With every row that is stored of a source with lasting ids, superseded or not."""
        stored = [one for one in reversed(self.catalog.inventory.stored) if source in one.sources]
        for found in self._each(stored):
            yield from (table for table in found.tables if table.source == source)

    def config_at(self, version: int) -> Config:
        """The id and fields that the stream had then, or today's if damage has taken those."""
        eras = self.catalog.eras
        if (start := eras.start_of(version)) and start not in self._configs:
            self._configs[start] = load_config(eras.settings[start])
        return self._configs.get(start, self._config)

    @property
    def fields_of_past_erasures(self) -> list[dict[str, ColumnSource]]:
        """Each set of fields, other than today's, under which records were erased."""
        eras = self.catalog.eras
        starts = sorted(set(map(eras.start_of, eras.barring)))
        by_names = {frozenset(one): one for one in (self.config_at(at).columns for at in starts)}
        return [one for names, one in by_names.items() if names != self._config.columns.keys()]

    def batches(self, positions: Array) -> Iterator[tuple[Array, Batch]]:
        """The records' stored rows, a table at a time, each with its indices among `positions`.

        The positions are distinct. A batch has its source and origin, but no file's name.
        """
        inventory, places = self.catalog.inventory, self.catalog.places(positions)
        order = np.argsort(places)
        places, stored, spans, start = places[order], [], [], 0
        while start < len(places):
            if (holder := inventory.holding(places[start] >> ROW_BITS)) == len(inventory.stored):
                break
            stored.append(inventory.stored[holder])
            stop = int(np.searchsorted(places, first_place(stored[-1].last + 1)))
            spans.append(slice(start, start := stop))
        missing = len(places)
        for span, found in zip(spans, self._each(stored), strict=True):
            for table, indices, rows in found.locate(places[span]):
                missing -= len(rows)
                yield order[span][indices], table.batch(rows)
        if missing:  # another thread has followed the stream through a fold that dropped them
            raise overtaken(self._folder)

    def columns(self, positions: Array, others: bool = False) -> dict[str, Values]:
        """The records' fields as they arrived, and if asked their `others` columns too."""
        wanted, (positions, asked) = self._config.columns, np.unique(positions, return_inverse=True)
        columns = {name: np.full(len(positions), None) for name in wanted}
        # A column under one of a field's other names is already there as that field.
        aliases = (column_key(one) for column in wanted.values() for one in column.names)
        spelt: dict[str, str | None] = dict.fromkeys(aliases)
        for places, batch in self.batches(positions):
            for name, values in with_fields(batch, wanted).columns.items():
                own = (
                    name if name in wanted else others and spelt.setdefault(column_key(name), name)
                )
                if own:
                    if own not in columns:
                        columns[own] = np.full(len(positions), None)
                    columns[own][places] = values
        return {name: values[asked].tolist() for name, values in columns.items()}

    def values(self, positions: Sequence[int]) -> dict[int, dict[str, str | None]]:
        """Each record's fields as they arrived."""
        columns = self.columns(np.array(positions, np.int64))
        shown = {name: all_values(name, one, columns) for name, one in self._config.fields.items()}
        return {at: {name: shown[name][row] for name in shown} for row, at in enumerate(positions)}

    def _texts(self) -> Texts:
        catalog = self.catalog
        if self._compactions != catalog.compactions:
            self._table, self._compactions = TextTable(), catalog.compactions
        return Texts(catalog.id_starts.rows, catalog.id_bytes.rows, catalog.columns["owners"].rows)

    def _each(self, stored: list[Stored]) -> Iterator[_Tables]:
        requests = sum(one.ref.data is None and one.ref not in self._cache for one in stored)
        if requests > 1:
            return map_ahead(self._tables, stored, _BLOBS_AHEAD)
        return map(self._tables, stored)

    def _tables(self, stored: Stored) -> _Tables:
        with self._cache_lock:
            if (found := self._cache.get(stored.ref)) is not None:
                self._cache.move_to_end(stored.ref)
                return found
        blobs = tables_of(self.read(stored.ref), stored.first)
        found = _Tables(blobs, list(map(self.table, blobs)))
        with self._cache_lock:
            self._forget_folded()
            self._cached_bytes += found.size * (stored.ref not in self._cache)
            self._cache[stored.ref] = found
            while self._cached_bytes > _CACHED_BYTES and len(self._cache) > 1:
                self._cached_bytes -= self._cache.popitem(last=False)[1].size
        return found

    def _forget_folded(self) -> None:
        if self._cached_inventory is not (inventory := self.catalog.inventory):
            self._cached_inventory = inventory
            for ref in self._cache.keys() - {one.ref for one in inventory.stored}:
                self._cached_bytes -= self._cache.pop(ref).size
