"""Which file and id each position in a stream stands for."""

from collections.abc import Iterable
from dataclasses import astuple, replace

import numpy as np

from linkstream.containers.lists import offsets_of, spans
from linkstream.containers.rows import Rows
from linkstream.store.blobs import Blob, decode_text
from linkstream.store.contents import Renames, added_ids, array_of, rewritten_by
from linkstream.store.manifest import BlobRef, FileEntry
from linkstream.store.sparse_column import SparseColumn
from linkstream.values.arrays import Array, Arrays
from linkstream.values.batch import RecordName

_ROW_BITS = 32


class Catalog:
    """It keeps step with the engine: a removed record holds its position until `compact`.

    Ids lie end to end in one buffer, so that a million records take about 30 MB.
    """

    def __init__(self) -> None:
        self.files: list[FileEntry] = []  # one for each version
        self.erased: Array = np.empty(0, np.uint64)  # sorted digests
        self.id_starts, self.id_bytes = Rows(np.int64), Rows(np.uint8)
        self._serials, self._is_removed = Rows(np.int64), Rows(np.bool_)
        # Of each record with a lasting id: all its columns, and its fields alone.
        self.digests, self.field_digests = SparseColumn(np.uint64), SparseColumn(np.uint64)
        self.heard = SparseColumn(np.int64)  # when its table was last known to have it
        self.renames: dict[int, Renames] = {}  # by the version of each rebuild
        self._places = SparseColumn(np.int64)  # where its serial does not tell
        self._first_serials = Rows(np.int64)
        self._held: dict[str, list[int]] = {}  # by a name in use: its places in `files`
        self.id_starts.append([0])
        self._first_serials.append([0])

    def __len__(self) -> int:
        return len(self._serials)

    @property
    def serials(self) -> Array:
        return self._serials.rows

    @property
    def is_removed(self) -> Array:
        return self._is_removed.rows

    @property
    def next_serial(self) -> int:
        return int(self._first_serials.rows[-1])

    @property
    def owners(self) -> Iterable[str]:
        """The names of the files and sources that the stream holds."""
        return self._held.keys()

    def extend(self, file: FileEntry, records: Blob) -> None:
        """Takes in a version."""
        self._is_removed.assign(self.positions_of(array_of(records, "removed")), True)
        added = len(self) + np.arange(file.count)
        self._append_ids(added_ids(records), self.next_serial + np.arange(file.count))
        for name in records.meta.get("freed", ()):
            self._held.pop(name, None)
        if file.owner is not None:
            self._held.setdefault(file.owner, []).append(len(self.files))
        self._append_file(file)
        self._note_rows(records, added)
        serials, times = array_of(records, "heard").T
        self.heard[self.positions_of(serials)] = times
        if renames := records.meta.get("renames"):
            self.renames[len(self.files)] = renames
        if len(erased := array_of(records, "erased")):
            self.erased = np.union1d(self.erased, erased)
        for version, ref in rewritten_by(records).items():
            self.files[version - 1] = replace(self.files[version - 1], records=ref)

    def compact(self) -> None:
        is_kept, lengths = ~self.is_removed, np.diff(self.id_starts.rows)
        self.id_bytes.replace(self.id_bytes.rows[np.repeat(is_kept, lengths)])
        self.id_starts.replace(offsets_of(lengths[is_kept]))
        columns: list[Rows | SparseColumn] = [self._serials, self._is_removed]
        for rows in (*columns, *self._sparse_columns.values()):
            rows.replace(rows.rows[is_kept[: len(rows.rows)]])

    def find(self, name: str) -> FileEntry | None:
        """The newest version that brought records under a name that is in use."""
        return self.files[self._held[name][-1]] if name in self._held else None

    def newest_place(self, name: str) -> int | None:
        """The place in `files` of the version that `find` gives."""
        return self._held[name][-1] if name in self._held else None

    def positions(self, name: str) -> Array:
        """Of the records that remain under that name."""
        numbers = np.array(self._held.get(name, []), np.int64)
        starts, ends = np.searchsorted(
            self.serials, self._first_serials.rows[[numbers, numbers + 1]]
        )
        positions = spans(starts, ends - starts)[1]
        remaining: Array = positions[~self.is_removed[positions]]
        return remaining

    def unheard(self, source: str, since: int) -> Array:
        """The source's records that its table has not been known to have since then."""
        positions = self.positions(source)
        unheard: Array = positions[self.heard[positions] < since]
        return unheard

    def positions_of(self, serials: Array) -> Array:
        """-1 for a record that has no position any more."""
        positions = np.searchsorted(self.serials, serials)
        is_known = positions < len(self)
        is_known[is_known] = self.serials[positions[is_known]] == serials[is_known]
        return np.where(is_known, positions, -1)

    def arrivals(self, positions: Array) -> Array:
        """The place in `files` of the version that added each record."""
        return np.searchsorted(self._first_serials.rows, self.serials[positions], side="right") - 1

    def places(self, positions: Array) -> tuple[Array, Array]:
        """Where each record's newest columns are stored: the place in `files`, and the row."""
        numbers, places = self.arrivals(positions), self._places[positions]
        rows = self.serials[positions] - self._first_serials.rows[numbers]
        is_noted = places > 0
        numbers[is_noted], rows[is_noted] = np.divmod(places[is_noted], 1 << _ROW_BITS)
        return numbers, rows

    def ids(self, positions: Array) -> list[str]:
        starts, utf8 = self.id_starts.rows, self.id_bytes.rows.data
        bounds = zip(starts[positions].tolist(), starts[positions + 1].tolist(), strict=True)
        return [decode_text(utf8[start:end]) for start, end in bounds]

    def file_names(self, positions: Array) -> list[str]:
        files = self.files
        return [files[at].source or files[at].name for at in self.arrivals(positions).tolist()]

    def names(self, positions: Array) -> list[RecordName]:
        return list(map(RecordName, self.file_names(positions), self.ids(positions)))

    def to_blob(self) -> Blob:
        arrays = {
            "ids.utf8": self.id_bytes.rows,
            "ids.lengths": np.diff(self.id_starts.rows).astype(np.int32),
            "serial_gaps": np.diff(self.serials, prepend=0),
            "is_removed": self.is_removed,
            **{name: column.rows for name, column in self._sparse_columns.items()},
            "erased": self.erased,
        }
        meta = {"entries": list(map(astuple, self.files)), "held": self._held}
        return Blob(meta | {"renames": list(self.renames.items())}, arrays)

    @classmethod
    def from_blob(cls, blob: Blob) -> "Catalog":
        catalog, arrays = cls(), blob.arrays
        if "files" in blob.meta:  # formats 1 and 2, in which no record had left
            for version, (name, count, *stored) in enumerate(blob.meta["files"], start=1):
                catalog._held[name] = [version - 1]
                catalog._append_file(FileEntry(name, count, BlobRef("records", version, *stored)))
            catalog._append_ids(arrays, np.arange(catalog.next_serial))
            return catalog
        for name, count, ref, *rest in blob.meta["entries"]:
            catalog._append_file(FileEntry(name, count, BlobRef(*ref), *rest))
        catalog._append_ids(arrays, np.cumsum(arrays["serial_gaps"]))
        catalog._is_removed.replace(arrays["is_removed"])
        for name, column in catalog._sparse_columns.items():
            column.replace(arrays.get(name, []))
        catalog._held, catalog.erased = blob.meta["held"], arrays["erased"]
        catalog.renames = dict(blob.meta.get("renames", ()))
        return catalog

    @property
    def _sparse_columns(self) -> dict[str, SparseColumn]:
        return {
            "digests": self.digests,
            "field_digests": self.field_digests,
            "heard": self.heard,
            "places": self._places,
        }

    def _note_rows(self, records: Blob, added: Array) -> None:
        """Takes in what the newest version's rows say of the records that they add or amend."""
        positions = added
        if len(amended := array_of(records, "amended")):
            positions = self.positions_of(amended)
            positions[amended < 0] = added
            self._places[positions] = (len(self.files) - 1 << _ROW_BITS) + np.arange(len(amended))
        for name in ("digests", "field_digests"):
            if len(digests := array_of(records, name)):
                self._sparse_columns[name][positions] = digests

    def _append_file(self, file: FileEntry) -> None:
        self.files.append(file)
        self._first_serials.append([self.next_serial + file.count])

    def _append_ids(self, arrays: Arrays, serials: Array) -> None:
        self.id_starts.append(offsets_of(arrays["ids.lengths"])[1:] + len(self.id_bytes))
        self.id_bytes.append(arrays["ids.utf8"])
        self._serials.append(serials)
        self._is_removed.append(np.zeros(len(serials), bool))
