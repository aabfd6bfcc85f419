"""The posterior sample of a whole stream, kept between updates as consensus and differences.

A member's links are a ring: each record points to the next of its entity, the last to the first.
A *file* here is one of `Units`, and the order is the model's.
"""

import numpy as np

from linkstream.candidates.terms import mix
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.containers.consensus import Cells, Consensus
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Renumbering, places_of
from linkstream.containers.tallies import Tallies
from linkstream.model.problem import NOBODY, Members
from linkstream.runtime.jit import Array, inlined, kernel
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import Arrays

_CELLS_PER_TASK = 100_000


class Pool(Group):
    def __init__(self, fields: int, source_fields: int) -> None:
        self._source_fields = source_fields
        self.rings = Consensus(np.int32)
        self._copied = Consensus(np.uint8)
        self.repeats = Rows(np.int32, 1)  # (files, members)
        self.link_hashes = Rows(np.uint64, 1)  # (files, members): equal where the links are
        self.counts = Tallies(fields, LEVEL_SLOTS)  # (members, ...), as are the next three
        self.m = Rows(np.float64, fields, LEVEL_SLOTS)
        self.u = Rows(np.float64, fields, LEVEL_SLOTS)
        self.lineages = Rows(np.int32)  # members that resampling alone has made share one
        for table in self._member_tables:
            table.append(np.zeros((1, *table.rows.shape[1:])))
        self._links: Array | None = None
        self.rings.set_members(1)
        self._copied.set_members(1)
        super().__init__(
            rings=self.rings,
            copied=self._copied,
            repeats=self.repeats,
            link_hashes=self.link_hashes,
            counts=self.counts,
            m=self.m,
            u=self.u,
            lineages=self.lineages,
        )

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def _member_tables(self) -> tuple[Rows, ...]:
        return self.counts, self.m, self.u, self.lineages

    def links(self) -> Array:
        """Per member: records less entities."""
        if self._links is None:
            self._links = self.repeats.rows.sum(axis=0, dtype=np.int64)
        return self._links

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        self._links = None

    def add_records(self, size: int) -> None:
        """Each starts as an entity of its own."""
        start = len(self.rings.cells.entries)
        self.rings.append(np.arange(start, start + size))
        self._copied.append(np.full(size * self._source_fields, MISSING))

    def make_room(self, files: int, contexts: int) -> None:
        """For so many files, and so many contexts in the tables of m."""
        for table in (self.repeats, self.link_hashes):
            table.append(np.zeros((files - len(table), len(self))))
        if more := contexts * LEVEL_SLOTS - self.m.rows.shape[2]:
            self.counts.replace(np.pad(self.counts.rows, ((0, 0), (0, 0), (0, more))))
            self.m.replace(np.pad(self.m.rows, ((0, 0), (0, 0), (0, more)), mode="wrap"))

    def unlink(self, contexts: int) -> None:
        """Forgets every link, and gives the tables of m room for so many contexts."""
        self._leave_all_alone()
        for table in (self.repeats, self.link_hashes):
            table.replace(np.zeros(table.rows.shape))
        for table in (self.counts, self.m):
            table.replace(np.zeros((*table.rows.shape[:2], contexts * LEVEL_SLOTS)))

    def renumber(self, renumbering: Renumbering, kept_files: Array, files: Array) -> None:
        """The dropped records are alone in every member. `files` are the others' new ones."""
        self.repeats.replace(self.repeats.rows[kept_files])
        self._copied.keep(self._source_cells(renumbering.kept))
        self.rings.keep(renumbering.kept, renumbering.places)
        # Only differences between members are read, so the links that all share can be left out.
        _, records, rows = self.rings.extract(np.arange(len(files)))
        hashes = np.zeros(self.repeats.rows.shape[::-1], np.uint64)
        _hash_links(rows.T.copy(), records.astype(np.int32), files.astype(np.int32), hashes)
        self.link_hashes.replace(hashes.T)

    def closure(self, records: Array) -> Array:
        return closure_of(self.rings.cells, records)

    def read(self, positions: Array, files: Array, threads: Threads) -> Members:
        """The members on a closure in the model's order, and on the `files` that it is in."""
        shape = len(self), len(positions)
        members = Members(
            np.empty(shape, np.int32),
            np.empty(shape, np.int32),
            np.empty((*shape, self._source_fields), np.uint8),
            self.repeats.rows[files].T.copy(),
            *(table.rows.copy() for table in (self.counts, self.m, self.u)),
        )
        places = places_of(positions, len(self.rings.cells.entries))
        rings, copied = threads.map(
            lambda part: part[0].extract(part[1]),
            [(self.rings, positions), (self._copied, self._source_cells(positions))],
        )

        def fill(span: slice) -> None:
            part = members.take(span)
            rings.spread(span, part.after)
            _open_rings(part.after, part.before, places)
            copied.spread(span, part.copied.reshape(len(part.copied), -1))

        threads.over(fill, len(self), 16)
        return members

    def write(self, positions: Array, files: Array, members: Members, threads: Threads) -> None:
        """The reverse of `read` but for m and u, given each record's file.

        A new size needs all records that remain.
        """
        size = len(members.before)
        rings = np.empty_like(members.after)
        file_rows, local_files = np.unique(files, return_inverse=True)
        if size != len(self):
            for table in (self.repeats, self.link_hashes):
                table.replace(np.zeros((len(table), size)))
            self.rings.set_members(size)
            self._copied.set_members(size)
            self._leave_all_alone()
        hashes = self.link_hashes.rows[file_rows].T.copy()
        file_places = np.empty(len(self.rings.cells.entries), np.int32)
        file_places[positions] = local_files
        previous = self.rings.extract(positions)

        def close(span: slice) -> None:
            previous.spread(span, rings[span])
            _hash_links(rings[span], positions, file_places, hashes[span])
            _close_rings(members.before[span], members.after[span], positions, rings[span])
            _hash_links(rings[span], positions, file_places, hashes[span])

        threads.over(close, size, 16)
        _store(self.rings, positions, rings, threads)
        _store(
            self._copied, self._source_cells(positions), members.copied.reshape(size, -1), threads
        )
        self._links = self.links() + (members.repeats - self.repeats.rows[file_rows].T).sum(axis=1)
        self.repeats.assign(file_rows, members.repeats.T)
        self.link_hashes.assign(file_rows, hashes.T)
        self.counts.replace(members.counts)

    def _leave_all_alone(self) -> None:
        self._links = None
        entries, disputed = self.rings.cells
        records = np.arange(len(entries))
        cells, undisputed = self._source_cells(records), disputed[:0]
        self.rings.write(records, records, undisputed)
        self._copied.write(cells, np.full(len(cells), MISSING), undisputed)

    def _source_cells(self, positions: Array) -> Array:
        fields = self._source_fields
        return (positions[:, None].astype(np.int64) * fields + np.arange(fields)).ravel()


def closure_of(rings: Cells, records: Array) -> Array:
    """`records` and all that any member links to them, directly or not; sorted."""
    return np.sort(_reachable(rings, records.astype(np.int32)))


def _store(consensus: Consensus, cells: Array, values: Array, threads: Threads) -> None:
    def compare(span: slice) -> tuple[Array, Array, Array]:
        return consensus.differences(cells, values, span)

    parts = threads.over(compare, len(cells), _CELLS_PER_TASK)
    consensus.write(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


@kernel
def _reachable(rings: Cells, seeds: Array) -> Array:
    """The seeds and every record that a ring of any member leads to from them."""
    seen = np.zeros(len(rings.entries) // 8 + 1, np.uint8)
    found = np.empty(len(rings.entries), np.int32)
    count = 0
    for record in seeds:
        if _is_first_sight(seen, record):
            found[count] = record
            count += 1
    done = 0
    while done < count:
        record = found[done]
        entry = rings.entries[record]
        done += 1
        for other in rings.entries[record : record + 1] if entry >= 0 else rings.disputed[~entry]:
            if _is_first_sight(seen, other):
                found[count] = other
                count += 1
    return found[:count]


@inlined
def _is_first_sight(seen: Array, record: int) -> bool:
    """Sets the record's bit. Clearing a byte per record would show in a large stream."""
    before = seen[record >> 3]
    seen[record >> 3] |= 1 << (record & 7)
    return bool(seen[record >> 3] != before)


@kernel
def _open_rings(after: Array, before: Array, places: Array) -> None:
    """Turns rings of stream positions, given in `after`, into chains of local numbers."""
    for member in range(after.shape[0]):
        for record in range(after.shape[1]):
            before[member, record] = NOBODY
        for record in range(after.shape[1]):
            following = places[after[member, record]]
            after[member, record] = following if following > record else NOBODY
            if following > record:
                before[member, following] = record


@kernel
def _close_rings(before: Array, after: Array, positions: Array, rings: Array) -> None:
    """The reverse of `_open_rings`."""
    firsts = np.empty(after.shape[1], np.int32)
    for member in range(after.shape[0]):
        for record in range(after.shape[1]):
            earlier, following = before[member, record], after[member, record]
            firsts[record] = record if earlier == NOBODY else firsts[earlier]
            rings[member, record] = positions[firsts[record] if following == NOBODY else following]


@kernel
def _hash_links(rings: Array, positions: Array, files: Array, hashes: Array) -> None:
    """Toggles each link's hash in its later record's file. `files` is by position."""
    for member in range(rings.shape[0]):
        for record in range(rings.shape[1]):
            following = rings[member, record]
            if following > positions[record]:
                hashed = mix(mix(np.uint64(1), np.uint64(following)), np.uint64(positions[record]))
                hashes[member, files[following]] ^= hashed
