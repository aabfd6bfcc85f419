"""Every record of a stream as integer codes.

A removed record keeps its position, with every value missing, until `compact` closes the gaps.
"""

from collections.abc import Sequence
from copy import copy
from functools import reduce
from typing import NamedTuple

import numpy as np

from linkstream.compare.distances import Workspace, new_workspace
from linkstream.compare.exact_repeats import FEWEST_IN_CROWD, shares_outside_crowds
from linkstream.compare.fields import Fields
from linkstream.compare.levels import Records
from linkstream.compare.vocabulary import Values, Vocabulary
from linkstream.containers.places import places_among
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Notes, Renumbering, distinct, merged, run_starts
from linkstream.containers.text_table import ABSENT
from linkstream.runtime.jit import Array, kernel
from linkstream.values.arrays import Arrays, no_positions

# Normalised values: a column for each field, and then one for each of `Fields.also_fields`.
Columns = Sequence[Sequence[str | None]]


class Visitor(NamedTuple):
    """A record that is compared with the corpus, and is not in it."""

    codes: Array  # (1, fields). Those of its `unknown` values follow the vocabulary's
    also_codes: Array
    boosts: Array
    unknown: Values
    longest: int


class Corpus(Group):
    """Its length counts positions. `live` counts the records that have not been removed."""

    def __init__(
        self,
        fields: Fields,
        term_frequency: bool,
        smoothing: float,
        crowds_count_once: bool = False,
    ) -> None:
        self._crowds_count_once = crowds_count_once
        self.fields = fields
        self._has_also = bool(len(fields.also_fields))
        self._owners = np.append(np.arange(len(fields)), fields.also_fields)  # of `Columns`
        self._term_frequency, self._smoothing = term_frequency, smoothing
        self.vocabulary = Vocabulary(fields)
        self.counts = self.vocabulary.counts
        self.codes = Rows(np.int32, len(fields))
        self._also_codes = Rows(np.int32, len(fields.also_fields))
        self.boosts = Rows(np.float32, len(fields))  # term-frequency factors, as of their files
        self.files = Rows(np.int32)  # the version that brought each record, from 0
        self.removals = Rows(np.int64)  # in the order of their removal
        self._notes = Notes(longest=0, present=[0] * len(fields), squares=[0] * len(fields))
        self._notes.update(versions=0, newest_start=0)
        self.removed = no_positions()  # sorted
        self._is_removed = Rows(np.bool_)
        super().__init__(
            **self.vocabulary.parts,
            **({"also_codes": self._also_codes} if self._has_also else {}),
            codes=self.codes,
            boosts=self.boosts,
            files=self.files,
            removals=self.removals,
            notes=self._notes,
        )

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def live(self) -> int:
        return len(self) - len(self.removed)

    @property
    def is_removed(self) -> Array:
        return self._is_removed.rows

    @property
    def version(self) -> int:
        return int(self._notes["versions"])

    @property
    def newest_start(self) -> int:
        """The position of the newest file's first record."""
        return int(self._notes["newest_start"])

    @property
    def records(self) -> Records:
        return self._records(self.codes.rows, self._also_codes.rows, self.vocabulary.values)

    def remaining(self, positions: Array | None = None) -> Array:
        """Those of `positions`, or of all, whose records have not been removed."""
        if positions is None:
            return np.flatnonzero(~self.is_removed)
        return positions[~self.is_removed[positions]] if len(self.removed) else positions

    def ranks(self, positions: Array) -> Array:
        """How many records remain before each position."""
        ranks: Array = positions - np.searchsorted(self.removed, positions)
        return ranks

    def present(self, field: int) -> int:
        """How many records have a value in the field."""
        return int(self._notes["present"][field])

    def equal_pairs(self, field: int) -> int:
        return int(self._notes["squares"][field] - self.present(field)) // 2

    def agreement(self, field: int) -> float:
        """The share of the pairs with values in the field that have the same one."""
        present = self.present(field)
        return 2 * self.equal_pairs(field) / max(present * (present - 1), 1)

    def workspace(self, longest: int = 0) -> Workspace:
        return new_workspace(max(self._notes["longest"], longest))

    def subset(self, positions: Array, visitor: Visitor | None = None) -> Records:
        """Those records, and then the visitor, with only their values: small enough to ship."""
        codes, known = self._all_codes(positions), len(self.vocabulary)
        if visitor:
            codes = np.concatenate([codes, np.hstack([visitor.codes, visitor.also_codes])])
        used = distinct(codes[codes >= 0]).astype(np.int64)
        values = self.vocabulary.values.take(used[used < known])
        if visitor and len(visitor.unknown.numbers):
            values = values.followed_by(visitor.unknown)
        return self._records(*self._own_and_also(places_among(used, codes)), values)

    def add_file(self, columns: Columns, files: Array | None = None) -> None:
        """Makes the next version. A rebuild gives the `files` that first brought the records."""
        codes = np.empty((len(columns[0]), len(columns)), np.int32)
        for at, (field, column) in enumerate(zip(self._owners.tolist(), columns, strict=True)):
            values = list(filter(None, dict.fromkeys(column)))
            by_value: dict[str | None, int] = {None: -1, "": -1}
            by_value.update(zip(values, self.vocabulary.learn(field, values).tolist(), strict=True))
            codes[:, at] = np.fromiter(map(by_value.__getitem__, column), np.int32, len(column))
            self._notes["longest"] = max(self._notes["longest"], max(map(len, values), default=0))
        codes, also_codes = self._own_and_also(codes)
        self.boosts.append(self._count_and_weigh(codes, also_codes, np.array([0, len(codes)])))
        self.codes.append(codes)
        if self._has_also:
            self._also_codes.append(also_codes)
        self._is_removed.append(np.zeros(len(codes)))
        files = np.full(len(codes), self.version) if files is None else files
        version = max(self.version, int(files.max(initial=0))) + 1
        self._notes.update(versions=version, newest_start=len(self.files))
        self.files.append(np.maximum(files, self.files.rows[-1:].max(initial=0)))

    def set_version(self, version: int) -> None:
        self._notes["versions"] = version
        late = np.flatnonzero(self.files.rows >= version)
        self.files.assign(late, max(version - 1, 0))

    def visitor(self, columns: Columns) -> Visitor:
        """One record, coded as if it were a file of its own. It changes nothing."""
        vocabulary, texts = self.vocabulary, [column[0] or "" for column in columns]
        codes = vocabulary.find(self._owners, texts)
        counts = np.zeros(len(codes))
        counts[codes != ABSENT] = self.counts.rows[codes[codes != ABSENT]]
        unknown = [at for at, text in enumerate(texts) if text and codes[at] == ABSENT]
        codes[unknown] = len(vocabulary) + np.arange(len(unknown))
        values = [vocabulary.describe(self._owners[at], [texts[at]]) for at in unknown]
        boosts = np.ones(len(self.fields))
        if self._term_frequency:
            typical = np.divide(self._notes["squares"], np.maximum(self._notes["present"], 1))
            commonest = np.zeros(len(self.fields))
            np.maximum.at(commonest, self._owners, counts)
            boosts = (typical + self._smoothing) / (commonest + 1 + self._smoothing)
        own, also_codes = self._own_and_also(codes[None].astype(np.int32))
        return Visitor(
            own,
            also_codes,
            boosts[None].astype(np.float32),
            reduce(Values.followed_by, values or [vocabulary.values.take(no_positions())]),
            max(map(len, texts)),
        )

    def remove(self, positions: Array) -> None:
        for field, column in enumerate(self.codes.rows[positions].T):
            values, lost = np.unique(column[column >= 0], return_counts=True)
            after = self.counts.rows[values].astype(np.int64) - lost
            self.counts.assign(values, after)
            self._notes["present"][field] -= int(lost.sum())
            self._notes["squares"][field] -= int((lost * (2 * after + lost)).sum())
        self.codes.assign(positions, -1)
        if self._has_also:
            self._also_codes.assign(positions, -1)
        self.removals.append(positions)
        self._note_removals()

    def compact(self, as_one_file: bool = False) -> Renumbering:
        """Drops the removed records and the values that only they had, and weighs the rest anew.

        Their term frequencies are as of their own files, or of the whole stream.
        """
        records = Renumbering.keeping(~self.is_removed)
        is_held, also_codes = self.counts.rows > 0, self._also_codes.rows
        is_held[also_codes[also_codes >= 0]] = True
        values = Renumbering.keeping(is_held)
        self.vocabulary.keep(values.kept)
        new_codes = np.append(values.places, -1).astype(np.int32)
        self.codes.replace(new_codes[self.codes.rows[records.kept]])
        if self._has_also:
            self._also_codes.replace(new_codes[also_codes[records.kept]])
        self.files.replace(self.files.rows[records.kept])
        self._notes["newest_start"] = int(self.ranks(np.array([self.newest_start]))[0])
        self.removed = no_positions()
        self.removals.replace(self.removed)
        self._is_removed.replace(np.zeros(len(self)))
        self.counts.replace(np.zeros(len(values.kept)))
        self._notes.update(present=[0] * len(self.fields), squares=[0] * len(self.fields))
        starts = np.array([0, len(self)]) if as_one_file else self.file_starts()
        self.boosts.replace(self._count_and_weigh(self.codes.rows, self._also_codes.rows, starts))
        return records

    def file_starts(self) -> Array:
        """The first position of each version that has any, and then the length."""
        return np.append(np.flatnonzero(run_starts(self.files.rows)), len(self.files))

    def rearranged(self, order: Array | None, files: Array) -> "Corpus":
        """A view for reading a corpus with no gaps in another order, as other `files`."""
        view = copy(self)
        view.files = Rows.holding(files)
        if order is not None:
            view.codes, view.boosts = (
                Rows.holding(one.rows[order]) for one in (self.codes, self.boosts)
            )
            if self._has_also:
                view._also_codes = Rows.holding(self._also_codes.rows[order])
        return view

    def load(self, arrays: Arrays) -> None:
        super().load({key: one for key, one in arrays.items() if "file_starts." not in key})
        if "file_starts.kept" in arrays:  # before format 4, a row for each version and one more
            versions = int(arrays["file_starts.kept"][0]) + len(arrays["file_starts.tail"]) - 1
            start = int(np.searchsorted(self.files.rows, versions - 1))
            self._notes.update(versions=versions, newest_start=start)
        self.vocabulary.catch_up()
        self._is_removed.append(np.zeros(len(self) - len(self._is_removed)))
        self._note_removals()

    def removals_in(self, arrays: Arrays) -> Array:
        """The records that loading this delta would remove."""
        return arrays.get("removals.tail", no_positions())

    def _note_removals(self) -> None:
        if len(newly := self.removals.rows[len(self.removed) :]):
            self._is_removed.rows[newly] = True
            self.removed = merged(self.removed, newly)

    def _all_codes(self, positions: Array) -> Array:
        """In the order of `Columns`."""
        codes: Array = self.codes.rows[positions]
        return np.hstack([codes, self._also_codes.rows[positions]]) if self._has_also else codes

    def _own_and_also(self, codes: Array) -> tuple[Array, Array]:
        own, also_codes = np.hsplit(codes, [len(self.fields)])
        return np.ascontiguousarray(own), np.ascontiguousarray(also_codes)

    def _records(self, codes: Array, also_codes: Array, values: Values) -> Records:
        fields = self.fields
        return Records(
            codes,
            *values,
            fields.distances,
            fields.parts,
            fields.edges,
            fields.swaps,
            fields.level_counts,
            fields.by_parts,
            fields.refined,
            also_codes,
            fields.also_fields,
            fields.vetoes,
        )

    def _count_and_weigh(self, codes: Array, also_codes: Array, starts: Array) -> Array:
        """Counts the values of the files that begin at `starts`, and gives their boosts."""
        boosts = np.ones(codes.shape, np.float32)
        if self._crowds_count_once:
            for file in np.flatnonzero(np.diff(starts) >= FEWEST_IN_CROWD):
                rows = slice(starts[file], starts[file + 1])
                boosts[rows] = shares_outside_crowds(codes[rows])
        sums = np.array([self._notes["present"], self._notes["squares"]], np.int64)
        also = also_codes, self.fields.also_fields
        _weigh_files(codes, *also, starts, self.counts.rows, sums, float(self._smoothing), boosts)
        self._notes["present"], self._notes["squares"] = sums.tolist()
        self.counts.touch(codes[codes >= 0])
        return boosts if self._term_frequency else np.ones(codes.shape, np.float32)


@kernel
def _weigh_files(
    codes: Array,
    also_codes: Array,
    also_fields: Array,
    starts: Array,
    counts: Array,
    sums: Array,
    smoothing: float,
    boosts: Array,
) -> None:
    """Turns the share of its count that each cell uses into sum(p_w^2) / p_v, smoothed.

    `sums` holds each field's records with a value, and the squares of its counts. A record that
    goes by several values may agree on any of them, so it takes the factor of the commonest.
    """
    for file in range(len(starts) - 1):
        for record in range(starts[file], starts[file + 1]):
            for field, code in enumerate(codes[record]):
                if code >= 0:
                    sums[0, field] += 1
                    sums[1, field] += 2 * counts[code] + 1
                    counts[code] += 1
        for record in range(starts[file], starts[file + 1]):
            for field, code in enumerate(codes[record]):
                boost = 1.0
                if code >= 0:
                    count = counts[code] * float(boosts[record, field])
                    boost = (sums[1, field] / sums[0, field] + smoothing) / (count + smoothing)
                boosts[record, field] = boost
            for column in range(len(also_fields)):
                owner, other = also_fields[column], also_codes[record, column]
                if other >= 0:
                    typical = sums[1, owner] / sums[0, owner]
                    of_other = (typical + smoothing) / (counts[other] + 1 + smoothing)
                    boosts[record, owner] = min(boosts[record, owner], of_other)
