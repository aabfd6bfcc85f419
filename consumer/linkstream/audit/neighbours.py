"""Finds the records that share rare terms with a few chosen ones, in one pass over the stream."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linkstream.audit.agreement import agreements, balanced
from linkstream.audit.terms import (
    BUCKETS,
    Columns,
    Vectors,
    Vocabulary,
    bucket_of,
    number_vectors,
    sum_by_key,
)
from linkstream.containers.lists import offsets_of, owners_of, spans
from linkstream.containers.stored import distinct, run_starts
from linkstream.values.arrays import Array

Read = Callable[[Array], Columns]  # the columns of some records, which are numbered from 0

_SAMPLED = 40_000  # records from which the frequencies of terms are learnt
_MOST_OCCURRENCES = 2_000  # of the terms that one record is searched by, rarest first
_RECORDS_AT_ONCE = 20_000
_PAIRS_AT_ONCE = 10_000


class Overlaps(NamedTuple):
    anchors: Array  # as places among the anchors
    others: Array
    amounts: Array  # the summed rarity of the terms that were found in both


class Similarities(NamedTuple):
    """Of each pair, from 0 to 1."""

    by_terms: Array
    by_numbers: Array  # 1 where either record has none
    in_each_column: Array  # (pairs, columns)
    by_columns: Array
    column_weights: Array  # one for each column


class Neighbours:
    """Searches for the `anchors` among all records, and compares them with what it finds."""

    def __init__(self, read: Read, records: int, anchors: Array, rng: np.random.Generator) -> None:
        self._read, self._records, self._anchors = read, records, anchors
        sample = np.sort(rng.choice(records, min(records, _SAMPLED), replace=False))
        self._vocabulary = Vocabulary(read(sample), len(sample), records)
        self._columns = columns = read(anchors)
        self._vectors = self._vocabulary.vectors(columns, len(anchors))
        self._numbers = number_vectors(columns, len(anchors))
        self._hashes, self._wanted_by = self._rarest_terms(columns)

    @property
    def is_searched(self) -> Array:
        """False for an anchor that has no value, or only very common ones."""
        return np.bincount(self._wanted_by, minlength=len(self._anchors)) > 0

    def overlaps(self) -> Overlaps:
        is_wanted = np.zeros(BUCKETS, bool)
        is_wanted[bucket_of(self._hashes)] = True
        parts = [
            self._overlaps_with(np.arange(at, min(at + _RECORDS_AT_ONCE, self._records)), is_wanted)
            for at in range(0, self._records, _RECORDS_AT_ONCE)
        ]
        return Overlaps(*map(np.concatenate, zip(*parts, strict=True)))

    def similarities(self, anchors: Array, others: Array) -> Similarities:
        by_terms, by_numbers, wanted = np.zeros(len(others)), np.ones(len(others)), distinct(others)
        agreeing = np.zeros((len(others), len(self._columns)), np.float32)
        for start in range(0, len(wanted), _RECORDS_AT_ONCE):
            records = wanted[start : start + _RECORDS_AT_ONCE]
            columns = self._read(records)
            vectors = self._vocabulary.vectors(columns, len(records))
            numbers = number_vectors(columns, len(records))
            pairs = np.flatnonzero((others >= records[0]) & (others <= records[-1]))
            rows = np.searchsorted(records, others)
            agreeing[pairs] = agreements(self._columns, anchors[pairs], columns, rows[pairs])
            for some in np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1):
                by_terms[some] = _cosines(self._vectors, anchors[some], vectors, rows[some], 0.0)
                by_numbers[some] = _cosines(self._numbers, anchors[some], numbers, rows[some], 1.0)
        worths = self._vocabulary.worths(self._columns, len(self._anchors))[anchors]
        return Similarities(by_terms, by_numbers, agreeing, *balanced(agreeing, worths))

    def _rarest_terms(self, columns: Columns) -> tuple[Array, Array]:
        """The hashes to search for, sorted, and the anchor that wants each."""
        terms = self._vocabulary.search_terms(columns)
        keys = distinct(np.concatenate([rows << 32 | hashes for rows, hashes in terms]))
        anchors, hashes = keys >> 32, keys.astype(np.uint32)
        frequencies = self._vocabulary.frequency(hashes)
        order = np.lexsort((frequencies, anchors))
        spent = running_totals(anchors[order], frequencies[order])
        kept = order[spent <= _MOST_OCCURRENCES]
        kept = kept[np.argsort(hashes[kept], kind="stable")]
        return hashes[kept], anchors[kept]

    def _overlaps_with(self, records: Array, is_wanted: Array) -> Overlaps:
        found = []
        for rows, hashes in self._vocabulary.search_terms(self._read(records)):
            at = np.flatnonzero(is_wanted[bucket_of(hashes)])
            found.append(hashes[at].astype(np.int64) << 16 | rows[at])
        keys = distinct(np.concatenate(found))
        hashes, rows = (keys >> 16).astype(np.uint32), keys & 0xFFFF
        starts = np.searchsorted(self._hashes, hashes)
        lengths = np.searchsorted(self._hashes, hashes, "right") - starts
        anchors = self._wanted_by[spans(starts, lengths)[1]]
        pairs, amounts = sum_by_key(
            anchors << 16 | np.repeat(rows, lengths),
            np.repeat(self._vocabulary.rarity(hashes), lengths),
        )
        anchors, others = pairs >> 16, records[pairs & 0xFFFF]
        kept = self._anchors[anchors] != others
        return Overlaps(
            anchors[kept].astype(np.int32), others[kept].astype(np.int32), amounts[kept]
        )


def running_totals(groups: Array, numbers: Array) -> Array:
    """Within each run of equal `groups`: the sum up to and with each number."""
    totals = np.cumsum(numbers, dtype=np.float64)
    firsts = np.flatnonzero(run_starts(groups))
    totals -= np.repeat((totals - numbers)[firsts], np.diff(firsts, append=len(groups)))
    return totals


def _cosines(
    left: Vectors, left_rows: Array, right: Vectors, right_rows: Array, if_empty: float
) -> Array:
    if not len(left.keys):
        return np.full(len(left_rows), if_empty)
    lengths = np.diff(right.offsets)[right_rows]
    entries = spans(right.offsets[right_rows], lengths)[1]
    keys = np.repeat(left_rows.astype(np.int64) << 32, lengths) | right.keys[entries] & 0xFFFFFFFF
    at = np.minimum(np.searchsorted(left.keys, keys), len(left.keys) - 1)
    products = (left.keys[at] == keys) * left.weights[at] * right.weights[entries]
    cosines = np.bincount(owners_of(offsets_of(lengths)), products, len(left_rows))
    return np.where(lengths * np.diff(left.offsets)[left_rows] > 0, cosines, if_empty)
