"""Which file and id each position in a stream stands for."""

from collections.abc import Iterable

import numpy as np

from linkstream.containers.lists import offsets_of
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Renumbering
from linkstream.store.blobs import Blob, decode_text
from linkstream.store.contents import added_ids, array_of, first_place, rewritten_by
from linkstream.store.eras import Eras
from linkstream.store.inventory import Inventory
from linkstream.store.manifest import FileEntry
from linkstream.store.sparse_column import SparseColumn
from linkstream.values.arrays import Array, Arrays, no_positions
from linkstream.values.batch import WINDOW_NAME, RecordName
from linkstream.values.decisions import VERDICTS, Decision, as_decisions
from linkstream.values.update import Summary

_CLEAR = VERDICTS.index("clear")


class Catalog:
    """It keeps step with the engine: a removed record holds its position until `compact`.

    Ids lie end to end in one buffer, so that a million records take about 50 MB.
    """

    def __init__(self) -> None:
        self.version = self.next_serial = self.erased_at = 0
        self.compactions = 0  # each renumbers the positions and the owners
        self.inventory, self.eras = Inventory(), Eras()
        self.erased: Array = np.empty(0, np.uint64)  # sorted digests
        self.verdicts: dict[tuple[int, int], int] = {}  # by two serials, oldest first
        self.windowed: set[str] = set()  # the sources from whose topics a window has come
        self.summaries: dict[int, Summary] = {}  # since the last fold, which saves reading them
        self.id_starts, self.id_bytes = Rows(np.int64), Rows(np.uint8)
        self.id_starts.append([0])
        self.owner_names: list[str] = []
        self.owner_numbers: dict[str, int] = {}
        self.columns = {
            "serials": Rows(np.int64),
            "is_removed": Rows(np.bool_),
            "owners": Rows(np.int32),
            "arrivals": Rows(np.int32),
            "places": Rows(np.int64),
        }
        # Of each record with a lasting id: all its columns, and its fields alone.
        self.digests, self.field_digests = SparseColumn(np.uint64), SparseColumn(np.uint64)
        self.heard = SparseColumn(np.int64)  # when its table was last known to have it
        self._unheard: dict[str, tuple[int, int, Array]] = {}  # by source: since, size, answer

    def __len__(self) -> int:
        return len(self.columns["serials"])

    @property
    def serials(self) -> Array:
        return self.columns["serials"].rows

    @property
    def is_removed(self) -> Array:
        return self.columns["is_removed"].rows

    @property
    def owners(self) -> Iterable[str]:
        """The names of the files and sources that the stream holds."""
        return dict.fromkeys([*self.inventory.in_use, *self.inventory.sources])

    def holds(self, name: str) -> bool:
        return name in self.inventory.in_use or name in self.inventory.sources

    def extend(self, file: FileEntry, records: Blob) -> None:
        """Takes in a version."""
        self.is_removed[self.positions_of(array_of(records, "removed"))] = True
        self.inventory.free(records.meta.get("freed", ()))
        added = len(self) + np.arange(file.count)
        self.append_ids(added_ids(records))
        self.append(file.owner or "", self.next_serial + np.arange(file.count))
        self.count_version(file, len(records.arrays["ids.lengths"]))
        self._note_rows(records, added)
        serials, times = array_of(records, "heard").T
        self.heard[self.positions_of(serials)] = times
        self.note_decisions(array_of(records, "decided"))
        if renames := records.meta.get("renames"):
            self.eras.rename(self.version, renames)
        if len(erased := array_of(records, "erased")):
            self.erased = np.union1d(self.erased, erased)
        self.eras.barring.update(array_of(records, "erased_under").tolist())
        for version, ref in rewritten_by(records).items():
            self.inventory.move(version, ref)

    def append_ids(self, arrays: Arrays) -> None:
        self.id_starts.append(offsets_of(arrays["ids.lengths"])[1:] + len(self.id_bytes))
        self.id_bytes.append(arrays["ids.utf8"])

    def append(self, owner: str, serials: Array) -> None:
        """Gives positions to records of the next version."""
        if not (count := len(serials)):
            return
        if owner not in self.owner_numbers:
            self.owner_numbers[owner] = len(self.owner_names)
            self.owner_names.append(owner)
        for name, values in {
            "serials": serials,
            "is_removed": False,
            "owners": self.owner_numbers[owner],
            "arrivals": self.version + 1,
            "places": first_place(self.version + 1) + serials - self.next_serial,
        }.items():
            self.columns[name].append(np.broadcast_to(values, count))

    def count_version(self, file: FileEntry, rows: int) -> None:
        """Moves on to the next version, once its records have their positions."""
        self.version += 1
        self.inventory.add(self.version, file, self.next_serial, rows)
        self.next_serial += file.count
        if (window := WINDOW_NAME.fullmatch(file.name)) and window["source"]:
            self.windowed.add(window["source"])
        if file.change == "erasure":
            self.erased_at = self.version
            self.eras.barring.add(self.version)

    def note_decisions(self, rows: Array) -> None:
        """Each row has two serials and a verdict."""
        for a, b, verdict in rows.tolist():
            self.verdicts.pop((a, b), None)
            if verdict != _CLEAR:
                self.verdicts[a, b] = verdict

    def standing(self) -> Array:
        """The rows of `verdicts` whose records both remain."""
        rows = np.array([(*pair, one) for pair, one in self.verdicts.items()], np.int64)
        rows = rows.reshape(-1, 3)
        positions = self.positions_of(rows[:, :2])
        is_gone = positions < 0
        is_gone[~is_gone] = self.is_removed[positions[~is_gone]]
        return rows[~is_gone.any(axis=1)]

    def decisions(self) -> list[Decision[int]]:
        """Those that stand, by position, newest first."""
        rows = self.standing()[::-1]
        rows[:, :2] = self.positions_of(rows[:, :2])
        return list(as_decisions(rows))

    def compact(self) -> None:
        self.verdicts = {(a, b): verdict for a, b, verdict in self.standing().tolist()}
        is_kept, lengths = ~self.is_removed, np.diff(self.id_starts.rows)
        self.id_bytes.replace(self.id_bytes.rows[np.repeat(is_kept, lengths)])
        self.id_starts.replace(offsets_of(lengths[is_kept]))
        columns: list[Rows | SparseColumn] = [self.digests, self.field_digests, self.heard]
        for rows in (*columns, *self.columns.values()):
            rows.replace(rows.rows[is_kept[: len(rows.rows)]])
        owners = self.columns["owners"]
        left = Renumbering.keeping(np.bincount(owners.rows, minlength=len(self.owner_names)) > 0)
        owners.replace(left.places[owners.rows])
        self.name_owners([self.owner_names[number] for number in left.kept.tolist()])
        self._unheard.clear()
        self.compactions += 1

    def name_owners(self, names: list[str]) -> None:
        self.owner_names = names
        self.owner_numbers = {name: number for number, name in enumerate(names)}

    def positions(self, name: str) -> Array:
        """Of the records that remain under that name. For a source it goes through them all."""
        if file := self.inventory.file(name):
            ends = np.searchsorted(self.serials, [file.first_serial, file.first_serial + file.size])
            return self._remaining(np.arange(*ends))
        return self._owned(name, start=0) if self.holds(name) else no_positions()

    def unheard(self, source: str, since: int) -> Array:
        """The source's records that its table has not been known to have since then.

        A record's time only rises, so asking again looks at just the last answer and newer records.
        """
        asked, size, found = self._unheard.get(source, (since, 0, no_positions()))
        if asked != since:
            size, found = 0, no_positions()
        found = np.append(self._remaining(found), self._owned(source, size))
        found = found[self.heard[found] < since]
        self._unheard[source] = since, len(self), found
        return found

    def positions_of(self, serials: Array) -> Array:
        """-1 for a record that has no position any more."""
        positions = np.searchsorted(self.serials, serials)
        is_known = positions < len(self)
        is_known[is_known] = self.serials[positions[is_known]] == serials[is_known]
        return np.where(is_known, positions, -1)

    def live_positions_of(self, serials: Array) -> Array:
        """-1 for a record that has been replaced or removed."""
        positions = self.positions_of(serials)
        known = np.flatnonzero(positions >= 0)
        positions[known[self.is_removed[positions[known]]]] = -1
        return positions

    def arrivals(self, positions: Array) -> Array:
        """The version that added each record."""
        return np.asarray(self.columns["arrivals"].rows[positions])

    def places(self, positions: Array) -> Array:
        """That of the stored row with each record's newest columns. A later row's is greater."""
        return np.asarray(self.columns["places"].rows[positions])

    def ids(self, positions: Array) -> list[str]:
        starts, utf8 = self.id_starts.rows, self.id_bytes.rows.data
        bounds = zip(starts[positions].tolist(), starts[positions + 1].tolist(), strict=True)
        return [decode_text(utf8[start:end]) for start, end in bounds]

    def file_names(self, positions: Array) -> list[str]:
        names = self.owner_names
        return [names[number] for number in self.columns["owners"].rows[positions].tolist()]

    def names(self, positions: Array) -> list[RecordName]:
        return list(map(RecordName, self.file_names(positions), self.ids(positions)))

    def _owned(self, name: str, start: int) -> Array:
        is_own = self.columns["owners"].rows[start:] == self.owner_numbers.get(name, -1)
        return self._remaining(start + np.flatnonzero(is_own))

    def _remaining(self, positions: Array) -> Array:
        return np.asarray(positions[~self.is_removed[positions]])

    def _note_rows(self, records: Blob, added: Array) -> None:
        """Takes in what the newest version's rows say of the records that they add or amend."""
        positions = added
        if len(amended := array_of(records, "amended")):
            positions = self.positions_of(amended)
            positions[amended < 0] = added
            places = first_place(self.version) + np.arange(len(amended))
            self.columns["places"].rows[positions] = places
        for name, column in (("digests", self.digests), ("field_digests", self.field_digests)):
            if len(digests := array_of(records, name)):
                column[positions] = digests
