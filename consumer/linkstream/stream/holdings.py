"""The records that a stream holds: found by name, and read as they arrived."""

import threading
from collections import OrderedDict
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from linkstream.config import Config, load_config
from linkstream.config.root import ColumnSource
from linkstream.containers.lists import offsets_of
from linkstream.containers.rows import Rows
from linkstream.containers.stored import run_starts
from linkstream.containers.text_table import ABSENT, Texts, TextTable
from linkstream.errors import ConflictError, InputError
from linkstream.hints import did_you_mean
from linkstream.ingest.batch_checks import with_fields
from linkstream.ingest.shown import all_values
from linkstream.store.blobs import pack_texts
from linkstream.store.catalog import Catalog
from linkstream.store.contents import StoredBatch
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import BlobRef
from linkstream.store.parallel import map_ahead
from linkstream.stream.renames import RenamedBatch
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, RecordName
from linkstream.values.decisions import Decision
from linkstream_producer.table import Values, column_key

_CACHED_BYTES = 256 << 20
_BLOBS_AHEAD = 4


class Holdings:
    """Good until the catalog is compacted, which renumbers the records."""

    def __init__(self, config: Config, folder: StreamFolder, catalog: Catalog) -> None:
        self._config, self._folder, self.catalog = config, folder, catalog
        self._table, self._tags = TextTable(), Rows(np.int32)
        self._tag_of: dict[str, int] = {}
        self._cache: OrderedDict[BlobRef, StoredBatch] = OrderedDict()
        self._cached_bytes, self._cache_lock = 0, threading.Lock()
        self._configs: dict[int, Config] = {}

    def file(self, name: str) -> int:
        """The place in the catalog's files of the newest version with that name's records."""
        if (number := self.catalog.newest_place(name)) is None:
            hint = did_you_mean(name, self.catalog.owners)
            raise InputError(f"stream {self._folder.name!r} has no file {name!r}{hint}")
        return number

    def find(self, file: str, ids: Sequence[str]) -> Array:
        """Each record's position, or ABSENT."""
        texts, packed = self._texts(), pack_texts("ids", ids)
        tags = np.full(len(ids), self._tag_of.get(file, -1), np.int32)
        wanted = Texts(offsets_of(packed["ids.lengths"]), packed["ids.utf8"].copy(), tags)
        positions = self._table.find(texts, wanted)
        known = np.flatnonzero(positions != ABSENT)
        positions[known[self.catalog.is_removed[positions[known]]]] = ABSENT
        return positions

    def position(self, record: tuple[str, str]) -> int:
        file, record_id = record
        self.file(file)
        if (position := int(self.find(file, [record_id])[0])) == ABSENT:
            raise InputError(f"file {file!r} has no record with id {record_id!r}")
        return position

    def name(self, position: int) -> RecordName:
        return self.catalog.names(np.array([position]))[0]

    def named(self, decision: Decision[int]) -> Decision[RecordName]:
        a, b = self.name(decision.a), self.name(decision.b)
        return Decision(a, b, decision.decision, decision.trusted_id)

    def warm(self) -> None:
        self._table.catch_up(self._texts())

    def stored(self, number: int) -> StoredBatch:
        """The rows of the version at that place in the catalog's files."""
        file = self.catalog.files[number]
        with self._cache_lock:
            if (batch := self._cache.get(file.records)) is not None:
                self._cache.move_to_end(file.records)
                return batch
        try:
            blob = self._folder.read_blob(file.records)
        except DamageError:
            if not self._folder.has_version(len(self.catalog.files) + 1):
                raise
            raise ConflictError(
                f"another writer has changed stream {self._folder.name!r}; try again"
            ) from None
        version = number + 1
        later = [one for at, one in reversed(self.catalog.renames.items()) if at > version]
        batch = RenamedBatch(blob, later, lambda: self.config_at(version).columns)
        with self._cache_lock:
            self._cached_bytes += batch.size * (file.records not in self._cache)
            self._cache[file.records] = batch
            while self._cached_bytes > _CACHED_BYTES and len(self._cache) > 1:
                self._cached_bytes -= self._cache.popitem(last=False)[1].size
        return batch

    def config_at(self, version: int) -> Config:
        """The id and fields that the stream had then, or today's if that manifest is lost."""
        if version not in self._configs:
            try:
                self._configs[version] = load_config(self._folder.manifest(version).settings)
            except DamageError:
                return self._config
        return self._configs[version]

    @cached_property
    def fields_of_past_erasures(self) -> list[dict[str, ColumnSource]]:
        """Each set of fields, other than today's, under which records were erased."""
        changes = enumerate((file.change for file in self.catalog.files), start=1)
        steps = [one for one in changes if one[1] in ("erasure", "rebuild")]
        by_names = {}
        for (version, change), (_, following) in pairwise(steps):
            if (change, following) == ("erasure", "rebuild"):
                fields = self.config_at(version).columns
                by_names[frozenset(fields)] = fields
        return [one for names, one in by_names.items() if names != self._config.columns.keys()]

    def columns(self, positions: Array, others: bool = False) -> dict[str, Values]:
        """The records' fields as they arrived, and if asked their `others` columns too."""
        wanted, (numbers, rows) = self._config.columns, self.catalog.places(positions)
        order = np.lexsort((rows, numbers))
        numbers, rows = numbers[order], rows[order]
        firsts = np.flatnonzero(run_starts(numbers))
        parts = list(zip(numbers[firsts].tolist(), np.split(rows, firsts[1:]), strict=False))

        def read(part: tuple[int, Array]) -> Batch:
            return with_fields(self.stored(part[0]).batch(part[1]), wanted)

        columns = {name: np.full(len(positions), None) for name in wanted}
        # A column under one of a field's other names is already there as that field.
        aliases = (column_key(one) for column in wanted.values() for one in column.names)
        spelt: dict[str, str | None] = dict.fromkeys(aliases)
        is_cached = all(self.catalog.files[number].records in self._cache for number, _ in parts)
        batches = map(read, parts) if is_cached else map_ahead(read, parts, _BLOBS_AHEAD)
        for places, batch in zip(np.split(order, firsts[1:]), batches, strict=False):
            for name, values in batch.columns.items():
                own = (
                    name if name in wanted else others and spelt.setdefault(column_key(name), name)
                )
                if own:
                    if own not in columns:
                        columns[own] = np.full(len(positions), None)
                    columns[own][places] = values
        return {name: values.tolist() for name, values in columns.items()}

    def values(self, positions: Sequence[int]) -> dict[int, dict[str, str | None]]:
        """Each record's fields as they arrived."""
        columns = self.columns(np.array(positions, np.int64))
        shown = {name: all_values(name, one, columns) for name, one in self._config.fields.items()}
        return {at: {name: shown[name][row] for name in shown} for row, at in enumerate(positions)}

    def _texts(self) -> Texts:
        catalog = self.catalog
        if len(self._tags) < len(catalog):
            numbers = catalog.arrivals(np.arange(len(self._tags), len(catalog)))
            tags = [
                self._tag_of.setdefault(file.owner or "", len(self._tag_of))
                for file in catalog.files[numbers[0] :]
            ]
            self._tags.append(np.array(tags)[numbers - numbers[0]])
        return Texts(catalog.id_starts.rows, catalog.id_bytes.rows, self._tags.rows)
