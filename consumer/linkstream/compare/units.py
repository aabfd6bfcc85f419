"""The units of a stream: the sets of records that the model takes for one file each.

A unit is a plain file, or all the windows of one source. The model has the records in the order of
their units, and in order of arrival inside each, so it cannot tell where a window ended.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.containers.lists import offsets_of, pack
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Notes, Renumbering, distinct, merged, run_starts
from linkstream.runtime.jit import Array
from linkstream.values.arrays import no_positions


class Origin(NamedTuple):
    """What the model is to make of a batch's records."""

    duplicates: bool
    source: str | None = None
    is_unit: bool = False  # they join the source's earlier records, and are no file of their own
    has_own_m: bool = False
    preceding: tuple[str, ...] = ()  # the sources that come before it, even if they send later


class Origins(NamedTuple):
    """Where a version's records come from, in runs. Only a rebuild has more than one."""

    origins: Sequence[Origin]
    sizes: Sequence[int]

    def counts(self) -> Counter[Origin]:
        counts: Counter[Origin] = Counter()
        for origin, size in zip(self.origins, self.sizes, strict=True):
            counts[origin] += size
        return counts


class Layout(NamedTuple):
    """A stream's units. Each array is by unit."""

    sizes: Array  # in records that remain
    duplicates: Array
    m_tables: Array  # which m its repeats have; all plain files share one
    is_source: Array

    @property
    def starts(self) -> Array:
        """How many records the model has before each."""
        return offsets_of(self.sizes)[:-1]

    @property
    def counts_inside(self) -> Array:
        """Whether its own pairs are among the totals. Leaving a source's out would cost a pass."""
        return np.asarray(self.duplicates | self.is_source)

    @property
    def m_table_count(self) -> int:
        return int(self.m_tables.max(initial=0)) + 1


class Units(Group):
    def __init__(self, corpus: Corpus, duplicates: bool) -> None:
        """`duplicates` is the rule of plain files."""
        self._corpus, self._plain_duplicates = corpus, duplicates
        self._of_records, self._m_tables = Rows(np.int32), Rows(np.int32)
        self._duplicates = Rows(np.bool_)
        # A source's unit is null if each of its windows is a file. An awaited one has a unit
        # kept for it, and has sent nothing yet.
        self._notes = Notes(sources={}, awaited={}, m_tables={})
        self._gaps: Array  # the sorted keys of the removed records
        self._sizes: Array  # of each unit, with its gaps
        self._layout: Layout | None
        self._forget_derived()
        super().__init__(
            of_records=self._of_records,
            duplicates=self._duplicates,
            m_tables=self._m_tables,
            notes=self._notes,
        )

    def __len__(self) -> int:
        return len(self._duplicates)

    @property
    def of(self) -> Array:
        """Each record's unit."""
        return self._of_records.rows

    @property
    def duplicates(self) -> Array:
        """By unit: whether an entity may have several of its records."""
        return self._duplicates.rows

    @property
    def sources(self) -> dict[str, int | None]:
        """The unit of each source that has sent records."""
        return dict(self._notes["sources"])

    @property
    def newest(self) -> int | None:
        """The unit of the newest version's records, if it has any."""
        return int(self.of[-1]) if self._corpus.newest_start < len(self.of) else None

    @property
    def newest_units(self) -> Array:
        """Those of the newest version's records. Only a rebuild has more than one."""
        return distinct(self.of[self._corpus.newest_start :])

    @property
    def continued(self) -> Array:
        """Those of the `newest_units` that had records before."""
        units, added = np.unique(self.of[self._corpus.newest_start :], return_counts=True)
        continued: Array = units[self._sizes[units] > added]
        return continued

    def spans_apart(self, records: Array) -> Array:
        """The start and end of each plain file of these whose own pairs are not in the totals."""
        units, firsts = np.unique(self.of[records], return_index=True)
        is_apart = ~self.layout().counts_inside[units]
        starts = (records[firsts] - self._ordinals.rows[records[firsts]])[is_apart]
        return np.stack([starts, starts + self._sizes[units[is_apart]]], axis=1).astype(np.int64)

    def extent(self, unit: int) -> int:
        """Its positions, gaps included."""
        return int(self._sizes[unit])

    def source_of(self, unit: int) -> str | None:
        return next((name for name, own in self.sources.items() if own == unit), None)

    def unit_for(self, origin: Origin) -> int:
        """Where such records would go: to `len(self)` if there is no place for them yet."""
        unit = {**self._notes["awaited"], **self.sources}.get(origin.source)
        return len(self) if unit is None or not origin.is_unit else int(unit)

    def add(self, runs: Origins) -> None:
        """Call once the corpus has the new records."""
        units = [self._place(one) if size else 0 for one, size in zip(*runs, strict=True)]
        self._of_records.append(np.repeat(units, runs.sizes))
        self._catch_up()

    def renumber(self, renumbering: Renumbering) -> Array:
        """Drops the plain files that have no record left, and returns the other units."""
        notes, own = self._notes, self.of[renumbering.kept]
        is_kept = np.bincount(own, minlength=len(self)) > 0
        named = [notes["sources"], notes["awaited"]]
        is_kept[[unit for one in named for unit in one.values() if unit is not None]] = True
        is_kept[np.unique(self._m_tables.rows, return_index=True)[1]] = True  # each m keeps a unit
        units = Renumbering.keeping(is_kept)
        for one in named:
            one.update({name: int(units.places[at]) for name, at in one.items() if at is not None})
        for rows in (self._duplicates, self._m_tables):
            rows.replace(rows.rows[units.kept])
        self._of_records.replace(units.places[own])
        self._forget_derived()
        self._catch_up()
        return units.kept

    def _place(self, origin: Origin) -> int:
        notes, is_known = self._notes, self.sources.get(origin.source or "") is not None
        if self.unit_for(origin) == len(self):
            for source in origin.preceding:
                if source not in notes["awaited"] and source not in self.sources:
                    notes["awaited"][source] = self._add_unit()
        if (unit := self.unit_for(origin)) == len(self):
            self._add_unit()
        if not is_known:
            self._begin(unit, origin)
        return unit

    def follow(self, count: int) -> None:
        """Call after loading. Before format 4, each of the `count` versions was a unit."""
        if unlisted := count - len(self):
            self._notes["m_tables"].setdefault("", 0)
            self._duplicates.append(np.full(unlisted, self._plain_duplicates))
            self._m_tables.append(np.zeros(unlisted))
            self._of_records.append(self._corpus.files.rows[len(self.of) :])
        self._catch_up()

    def layout(self) -> Layout:
        self._note_gaps()
        if self._layout is None:
            is_source = np.zeros(len(self), bool)
            is_source[[unit for unit in self.sources.values() if unit is not None]] = True
            sizes = self._sizes - np.diff(self._gaps.searchsorted(np.arange(len(self) + 1) << 32))
            self._layout = Layout(sizes, self.duplicates, self._m_tables.rows, is_source)
        return self._layout

    def order(self, positions: Array) -> Array:
        """The indices that put sorted positions into the model's order."""
        if self.are_in_order:
            return np.arange(len(positions))
        return np.argsort(self.of[positions], kind="stable")

    def arranged(self, positions: Array) -> Array:
        """Sorted positions, in the model's order."""
        return positions if self.are_in_order else positions[self.order(positions)]

    def places(self, positions: Array) -> Array:
        """Numbers that rise in the model's order."""
        places: Array = offsets_of(self._sizes)[self.of[positions]] + self._ordinals.rows[positions]
        return places

    def ranks(self, positions: Array) -> Array:
        """How many records the model has before each."""
        self._note_gaps()
        ranks: Array = self.places(positions) - self._gaps.searchsorted(self._keys(positions))
        return ranks

    def choices(self, positions: Array) -> Array:
        """How many records each could repeat."""
        units = self.of[positions]
        return np.where(self.duplicates[units], self.ranks(positions), self.layout().starts[units])

    def slots(self, positions: Array) -> Array:
        """Numbers that rise in the model's order, and are equal where two cannot be one entity.

        Each unit's `positions` must be sorted.
        """
        order = self.order(positions)
        units, slots = self.of[positions[order]], np.empty(len(positions), np.int32)
        slots[order] = np.cumsum(run_starts(units) | self.duplicates[units]) - 1
        return slots

    def why_apart(self, record: int) -> str:
        """The rule that keeps the record from another of its unit, to follow the names of both."""
        if source := self.source_of(int(self.of[record])):
            return f"are both of the source {source!r}, which holds no duplicates"
        return "are in one file, and model.duplicates_within_file is off"

    def _add_unit(self) -> int:
        self._m_tables.append([0])
        self._duplicates.append([True])
        return len(self) - 1

    def _begin(self, unit: int, origin: Origin) -> None:
        tables, owner = self._notes["m_tables"], origin.source if origin.has_own_m else ""
        self._m_tables.assign(np.array([unit]), tables.setdefault(owner, len(tables)))
        self._duplicates.assign(np.array([unit]), origin.duplicates)
        if origin.source:
            self._notes["awaited"].pop(origin.source, None)
            self._notes["sources"][origin.source] = unit if origin.is_unit else None

    def _keys(self, positions: Array) -> Array:
        """Numbers that rise in the model's order, and do not change as the units grow."""
        return pack(self.of[positions], self._ordinals.rows[positions])

    def _note_gaps(self) -> None:
        if len(newly := self._corpus.removals.rows[len(self._gaps) :]):
            self._gaps, self._layout = merged(self._gaps, self._keys(newly)), None

    def _forget_derived(self) -> None:
        self._gaps, self._sizes, self._layout = no_positions(), np.zeros(0, np.int64), None
        self._ordinals = Rows(np.int32)  # each record's place in its unit, gaps included
        self.are_in_order = True  # the model's order is that of arrival

    def _catch_up(self) -> None:
        done = len(self._ordinals)
        units, with_last = self.of[done:], self.of[max(done - 1, 0) :]
        self.are_in_order &= bool((with_last[1:] >= with_last[:-1]).all())
        added = np.bincount(units, minlength=len(self))
        sizes = np.append(self._sizes, np.zeros(len(self) - len(self._sizes), np.int64))
        ordinals = np.empty(len(units), np.int64)
        ordinals[np.argsort(units, kind="stable")] = np.arange(len(units))
        self._ordinals.append(ordinals + (sizes - offsets_of(added)[:-1])[units])
        self._sizes, self._layout = sizes + added, None
