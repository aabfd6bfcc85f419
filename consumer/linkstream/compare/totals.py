"""How many of a new file's pairs fall on each level of each field. u needs nothing more.

Equal values are always counted exactly. The other levels are counted over distinct values
where those are few, and otherwise estimated from the candidate pairs and a sample of the rest.
Records that are equal only by a value in an `also` column are counted as those others are.
"""

import math
from typing import Any

import numpy as np
from rapidfuzz.distance import OSA, JaroWinkler, Levenshtein
from rapidfuzz.process import cdist

from linkstream.compare.corpus import Corpus
from linkstream.compare.fields import Fields
from linkstream.compare.levels import LEVEL_SLOTS, MISSING, Records, binned, pair_levels
from linkstream.config.tuning import TotalsTuning
from linkstream.containers.lists import pack, spans
from linkstream.containers.stored import is_among
from linkstream.field_types.base import Distance
from linkstream.runtime.jit import Array, kernel
from linkstream.runtime.threads import Threads

_SCORERS: dict[int, Any] = {
    Distance.LEVENSHTEIN: Levenshtein.normalized_distance,
    Distance.DAMERAU: OSA.normalized_distance,
    Distance.JARO_WINKLER: JaroWinkler.normalized_distance,
}
_TILE_VALUE_PAIRS = 250_000
# The power of the values' length by which a comparison's cost grows, where it is not 1.
_COST_GROWTH: dict[int, float] = {Distance.WORDS: 2.0} | dict.fromkeys(_SCORERS, 1.5)


class FileTotals:
    """The newest file against all earlier records, and against itself if `within`."""

    def __init__(
        self,
        corpus: Corpus,
        within: bool,
        exact: bool,
        tuning: TotalsTuning,
        rng: np.random.Generator,
        threads: Threads,
    ) -> None:
        self._tuning = tuning
        self._corpus, self._within, self._threads = corpus, within, threads
        self._totals = np.zeros((len(corpus.fields), LEVEL_SLOTS))
        self._unequal: dict[int, float] = {}  # pairs still to be spread over a field's levels
        threads.map(lambda field: self._count(field, exact), range(len(corpus.fields)))
        self._sample = self._draw_pairs(rng)
        self._sample_levels = unequal_levels(corpus, *self._sample, threads)

    @property
    def sample_size(self) -> int:
        return len(self._sample_levels)

    def estimate(self, later: Array, earlier: Array, sampled_before: int) -> Array:
        """(fields, levels) totals, given distinct pairs that hold most of the close ones."""
        totals = self._totals.copy()
        if not self._unequal:
            return totals
        known = unequal_levels(self._corpus, later, earlier, self._threads)
        rest = self._sample_levels[~is_among(pack(*self._sample), pack(later, earlier))]
        # Half a pair per level over the stream's life: a level never sampled is rare, not absent.
        pseudo_count = 0.5 * self.sample_size / (sampled_before + self.sample_size)
        for field, unequal in self._unequal.items():
            span = span_of_unequal(self._corpus.fields, field)
            totals[field, span] += spread(
                unequal, known[:, field], rest[:, field], span, pseudo_count
            )
        return totals

    def _count(self, field: int, exact: bool) -> None:
        corpus = self._corpus
        column = corpus.codes.rows[corpus.newest_start :, field]
        values, added = np.unique(column[column >= 0], return_counts=True)
        if not len(values):
            return
        # A pair inside the file is met from both ends, so each meeting counts half.
        discount = 0.5 if self._within else 1.0
        own = 0.5 * added.sum() if self._within else 0.0
        equal = (added * (corpus.counts.rows[values] - discount * added)).sum() - own
        unequal = added.sum() * (corpus.present(field) - discount * added.sum()) - own - equal
        self._totals[field, 0] = equal
        span = span_of_unequal(corpus.fields, field)
        if span.stop - span.start == 1 or unequal == 0:
            self._totals[field, 1] = unequal
        elif not exact and self._exact_cost(field, values) > self._tuning.exact_value_pairs:
            self._unequal[field] = float(unequal)
        elif _reads_several_columns(corpus.fields, field):
            self._totals[field, span] = self._count_records(field)[span]
        else:
            self._totals[field, 1:] = self._count_unequal(field, values, added, discount)[1:]

    def _exact_cost(self, field: int, values: Array) -> float:
        corpus = self._corpus
        if _reads_several_columns(corpus.fields, field):
            pairs = (len(corpus) - corpus.newest_start) * len(corpus)
        else:
            pairs = len(values) * corpus.vocabulary.size(field)
        return pairs * comparison_cost(corpus, field, values, self._tuning)

    def _count_records(self, field: int) -> Array:
        """For a level that cannot be counted over one column's values."""
        corpus = self._corpus
        fields = sorted({field, int(corpus.fields.swaps[field])} - {-1})
        both = only_fields(corpus.records, fields)._replace(
            codes=corpus.codes.rows[:, fields].copy("C")
        )
        start, end, work = corpus.newest_start, len(corpus), corpus.workspace()
        totals = np.zeros(LEVEL_SLOTS)
        step = max(1, _TILE_VALUE_PAIRS // end)
        for low in range(start, end, step):
            later = np.arange(low, min(low + step, end))
            reach = later if self._within else np.full(len(later), start)
            earlier = spans(np.zeros_like(reach), reach)[1]
            levels = pair_levels(both, np.repeat(later, reach), earlier, work)
            totals += np.bincount(levels[:, fields.index(field)], minlength=LEVEL_SLOTS)
        return totals

    def _count_unequal(self, field: int, values: Array, added: Array, discount: float) -> Array:
        corpus = self._corpus
        codes = corpus.vocabulary.codes_of(field)
        places = np.searchsorted(codes, values)
        weights = corpus.counts.rows[codes].astype(float)
        weights[places] -= discount * added
        totals = np.zeros(LEVEL_SLOTS)
        step = max(1, _TILE_VALUE_PAIRS // len(codes))
        for low in range(0, len(values), step):
            rows = places[low : low + step]
            grid = self._value_levels(field, codes, rows)
            totals += _tally(grid, added[low : low + step].astype(float), weights)
        return totals

    def _value_levels(self, field: int, codes: Array, rows: Array) -> Array:
        """The levels of the values `codes[rows]` against all `codes`."""
        corpus = self._corpus
        kind = int(corpus.fields.distances[field])
        if kind in _SCORERS:
            texts = corpus.vocabulary.texts(codes)
            queries = [texts[row] for row in rows]
            distances = cdist(queries, texts, scorer=_SCORERS[kind], dtype=np.float64)
            return _bin_all(distances, corpus.fields.edges[field])
        one_field = only_fields(corpus.records, [field])._replace(
            codes=codes[:, None].astype(np.int32)
        )
        first, second = np.repeat(rows, len(codes)), np.tile(np.arange(len(codes)), len(rows))
        return pair_levels(one_field, first, second, corpus.workspace()).reshape(len(rows), -1)

    def _draw_pairs(self, rng: np.random.Generator) -> tuple[Array, Array]:
        start, end = self._corpus.newest_start, len(self._corpus)
        if not self._unequal:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        wanted = self._tuning.sample_per_record * (end - start)
        size = int(np.clip(wanted, *self._tuning.sample_bounds))
        later = np.sort(rng.integers(start, end, size))
        earlier = rng.integers(0, end if self._within else start, size)
        return later[earlier < later], earlier[earlier < later]


def comparison_cost(corpus: Corpus, field: int, values: Array, tuning: TotalsTuning) -> float:
    """Of two values like these, in comparisons of two short ones."""
    starts = corpus.records.starts
    size = float((starts[values + 1] - starts[values]).mean()) / tuning.short_value
    return math.pow(max(1.0, size), _COST_GROWTH.get(int(corpus.fields.distances[field]), 1.0))


def spread(
    unequal: float, known: Array, sample: Array, levels: slice, pseudo_count: float
) -> Array:
    """Unequal pairs by level: the `known` as they are, and the rest as the `sample` is."""
    counted = np.bincount(known, minlength=LEVEL_SLOTS)[levels]
    sampled = np.bincount(sample, minlength=LEVEL_SLOTS)[levels] + pseudo_count
    totals: Array = counted + (unequal - counted.sum()) * sampled / sampled.sum()
    return totals


def _reads_several_columns(fields: Fields, field: int) -> bool:
    return bool(fields.swaps[field] >= 0 or fields.has_also[field])


def span_of_unequal(fields: Fields, field: int) -> slice:
    """The levels that two records can have when their own values differ."""
    return slice(0 if fields.has_also[field] else 1, int(fields.level_counts[field]))


def unequal_levels(corpus: Corpus, first: Array, second: Array, threads: Threads) -> Array:
    """As `levels_of_pairs`, with none in `span_of_unequal` where own values are equal."""
    levels, codes = levels_of_pairs(corpus, first, second, threads), corpus.codes.rows
    for field in np.flatnonzero(corpus.fields.has_also):
        levels[codes[first, field] == codes[second, field], field] = MISSING
    return levels


def levels_of_pairs(corpus: Corpus, first: Array, second: Array, threads: Threads) -> Array:
    first, second = first.astype(np.int64), second.astype(np.int64)

    def compare(span: slice) -> Array:
        return pair_levels(corpus.records, first[span], second[span], corpus.workspace())

    return np.concatenate(threads.over(compare, len(first), 50_000))


def only_fields(records: Records, fields: list[int]) -> Records:
    """The same values under one field, or two that swap. The caller gives the codes."""
    columns = np.flatnonzero(np.isin(records.also_fields, fields))
    return records._replace(
        distances=records.distances[fields],
        edges=records.edges[fields],
        level_counts=records.level_counts[fields],
        by_parts=records.by_parts[fields],
        refined=records.refined[fields],
        swaps=np.array([1, 0] if len(fields) == 2 else [-1]),
        also_codes=records.also_codes.take(columns, axis=1),
        also_fields=np.searchsorted(fields, records.also_fields[columns]),
        vetoes=records.vetoes[:0],
    )


@kernel
def _bin_all(distances: Array, edges: Array) -> Array:
    """The level of each distance in a table."""
    grid = np.zeros(distances.shape, np.uint8)
    for row in range(distances.shape[0]):
        for column in range(distances.shape[1]):
            if distances[row, column] > 0:
                grid[row, column] = binned(edges, distances[row, column])
    return grid


@kernel
def _tally(grid: Array, row_weights: Array, column_weights: Array) -> Array:
    """Per level, the pairs of records behind the pairs of values in `grid`."""
    totals = np.zeros(LEVEL_SLOTS)
    for row in range(grid.shape[0]):
        for column in range(grid.shape[1]):
            totals[grid[row, column]] += row_weights[row] * column_weights[column]
    return totals
