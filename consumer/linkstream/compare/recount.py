"""The level totals of the records that remain after a removal."""

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS, MISSING, pair_levels
from linkstream.compare.totals import (
    comparison_cost,
    only_fields,
    span_of_unequal,
    spread,
    unequal_levels,
)
from linkstream.config.tuning import TotalsTuning
from linkstream.containers.lists import pack, spans
from linkstream.containers.stored import distinct, is_among
from linkstream.runtime.jit import Array, kernel
from linkstream.runtime.threads import Threads

_TILE_PAIRS = 250_000
_NO_FILE = -1  # of a record that meets every other


def equal_and_unequal(corpus: Corpus, apart: Array) -> Array:
    """(fields, 2): all pairs with values, but for those inside one of the spans `apart`."""
    fields = range(len(corpus.fields))
    present = np.array([corpus.present(field) for field in fields], np.int64)
    pairs = np.stack(
        [[corpus.equal_pairs(field) for field in fields], present * (present - 1) // 2]
    )
    if len(apart):
        pairs -= _inside_files(corpus.codes.rows, apart, len(corpus.counts))
    return np.stack([pairs[0], pairs[1] - pairs[0]], axis=1).astype(float)


def reduced(totals: Array, lost: Array) -> Array:
    """Less the `lost` equal and unequal pairs, or more if those are negative.

    The unequal levels keep their proportions.
    """
    unequal = totals[:, 1:].sum(axis=1, keepdims=True)
    kept = np.maximum(unequal - lost[:, 1:], 0) / np.maximum(unequal, 1)
    return np.concatenate([totals[:, :1] - lost[:, :1], totals[:, 1:] * kept], axis=1)


def recount(
    corpus: Corpus,
    apart: Array,
    exact: bool,
    close: tuple[Array, Array],
    tuning: TotalsTuning,
    rng: np.random.Generator,
    threads: Threads,
) -> tuple[Array, int]:
    """The totals of a compact corpus, and how many pairs were sampled for them.

    The pairs inside the files `apart`, rows of a start and an end, are left out.
    `close` holds distinct pairs, the later record first, among which are most of the close ones.
    """
    fields, totals = corpus.fields, np.zeros((len(corpus.fields), LEVEL_SLOTS))
    totals[:, :2] = equal_and_unequal(corpus, apart)
    files, lengths = np.full(len(corpus), _NO_FILE, np.int32), apart[:, 1] - apart[:, 0]
    files[spans(apart[:, 0], lengths)[1]] = np.repeat(apart[:, 0], lengths)  # named by their starts
    has_levels = (fields.level_counts > 2) | fields.has_also
    unspread = np.flatnonzero(has_levels & (totals[:, 1] > 0)).tolist()
    budget = np.inf if exact else tuning.exact_record_pairs
    counted = threads.map(lambda field: _count(corpus, field, files, budget, tuning), unspread)
    known = sample = np.empty((0, len(fields)), np.uint8)
    if any(levels is None for levels in counted):
        later, earlier = _draw_pairs(corpus, files, tuning, rng)
        is_far = ~is_among(pack(later, earlier), pack(*close))
        sample = unequal_levels(corpus, later[is_far], earlier[is_far], threads)
        known = unequal_levels(corpus, *close, threads)
    for field, levels in zip(unspread, counted, strict=True):
        span, unequal = span_of_unequal(fields, field), totals[field, 1]
        totals[field, 1] = 0
        totals[field, span] += (
            spread(unequal, known[:, field], sample[:, field], span, 0.5)
            if levels is None
            else levels[span]
        )
    return totals, len(sample)


def _count(
    corpus: Corpus, field: int, files: Array, budget: float, tuning: TotalsTuning
) -> Array | None:
    """The pairs with unequal own values, by level, unless that costs more than the budget.

    It compares each kind of record with each other.
    """
    if corpus.vocabulary.size(field) ** 2 / 2 > budget:
        return None
    compared = sorted({field, int(corpus.fields.swaps[field])} - {-1})
    rows = corpus.codes.rows[:, field] >= 0
    records = only_fields(corpus.records, compared)
    table = np.column_stack([files, corpus.codes.rows[:, compared]])
    if len(records.also_fields):
        table = np.column_stack([table, records.also_codes])
    kinds, sizes = _distinct_rows(table[rows])
    place = compared.index(field)
    # A kind meets those before it, but for those of its own file.
    reach = np.where(
        kinds[:, 0] == _NO_FILE, np.arange(len(kinds)), np.searchsorted(kinds[:, 0], kinds[:, 0])
    )
    if reach.sum() * comparison_cost(corpus, field, kinds[:, 1 + place], tuning) > budget:
        return None
    codes, also_codes = (part.copy("C") for part in np.hsplit(kinds[:, 1:], [len(compared)]))
    records = records._replace(codes=codes, also_codes=also_codes)
    totals, work, step = np.zeros(LEVEL_SLOTS), corpus.workspace(), 1 + _TILE_PAIRS // len(kinds)
    for low in range(0, len(kinds), step):
        lengths = reach[low : low + step]
        later = np.repeat(low + np.arange(len(lengths)), lengths)
        earlier = spans(np.zeros_like(lengths), lengths)[1]
        levels = pair_levels(records, later, earlier, work)[:, place]
        levels[codes[later, place] == codes[earlier, place]] = MISSING
        totals += np.bincount(levels, sizes[later] * sizes[earlier], LEVEL_SLOTS)
    return totals[:MISSING]


def _distinct_rows(table: Array) -> tuple[Array, Array]:
    """Sorted, with their counts. `np.unique` over rows is many times slower."""
    keys = np.zeros(len(table), np.int64)
    for column in table.T:
        keys = np.searchsorted(distinct(keys), keys) << 32 | column + 1
    _, firsts, sizes = np.unique(keys, return_index=True, return_counts=True)
    return table[firsts], sizes


def _draw_pairs(
    corpus: Corpus, files: Array, tuning: TotalsTuning, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Uniform over the pairs that count."""
    size = len(corpus)
    reach = np.where(files == _NO_FILE, np.arange(size), files)
    wanted = max(tuning.sample_bounds[1], tuning.recount_per_record * size)
    later = np.repeat(np.arange(size), rng.multinomial(wanted, reach / reach.sum()))
    return later, rng.integers(reach[later])


@kernel
def _inside_files(codes: Array, files: Array, values: int) -> Array:
    """(2, fields): the equal pairs inside those files, and all their pairs with values."""
    pairs, counts = np.zeros((2, codes.shape[1]), np.int64), np.zeros(values, np.int32)
    present = np.empty(codes.shape[1], np.int64)
    for start, end in files:
        present[:] = 0
        for record in range(start, end):
            for field, code in enumerate(codes[record]):
                if code >= 0:
                    pairs[0, field] += counts[code]
                    pairs[1, field] += present[field]
                    counts[code] += 1
                    present[field] += 1
        for record in range(start, end):
            for code in codes[record]:
                if code >= 0:
                    counts[code] = 0
    return pairs
