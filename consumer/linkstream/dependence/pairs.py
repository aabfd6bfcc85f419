"""Samples of pairs of records, with their levels."""

from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import pair_levels
from linkstream.containers.lists import offsets_of
from linkstream.runtime.jit import Array


class Pairs(NamedTuple):
    """Pairs of records by position, with their level in each field."""

    later: Array
    earlier: Array
    levels: Array  # (pairs, fields)

    def take(self, chosen: Array) -> "Pairs":
        return Pairs(*(array[chosen] for array in self))


def compared(corpus: Corpus, later: Array, earlier: Array) -> Pairs:
    later, earlier = later.astype(np.int64), earlier.astype(np.int64)
    return Pairs(later, earlier, pair_levels(corpus.records, later, earlier, corpus.workspace()))


def pairs_within(
    corpus: Corpus, records: Array, sizes: Array, most: int, rng: np.random.Generator
) -> Pairs:
    """A uniform sample of the pairs inside groups, which lie end to end in `records`."""
    pairs = offsets_of(sizes * (sizes - 1) // 2)
    numbers = np.arange(pairs[-1]) if pairs[-1] <= most else rng.integers(pairs[-1], size=most)
    groups = np.searchsorted(pairs, numbers, side="right") - 1
    numbers = numbers - pairs[groups]
    later = ((1 + np.sqrt(1 + 8 * numbers.astype(float))) / 2).astype(np.int64)
    earlier = np.clip(numbers - later * (later - 1) // 2, 0, later - 1)
    starts = offsets_of(sizes)[groups]
    return compared(corpus, records[starts + later], records[starts + earlier])


def any_pairs(corpus: Corpus, records: Array, most: int, rng: np.random.Generator) -> Pairs:
    """A uniform sample of the pairs among those records."""
    return pairs_within(corpus, records, np.array([len(records)]), most, rng)


def agreeing_pairs(corpus: Corpus, field: int, most: int, rng: np.random.Generator) -> Pairs:
    """Records, each with one earlier record that has its value.

    A sample of all such pairs would tell only of the few commonest values.
    """
    codes = corpus.codes.rows[:, field]
    records = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
    sizes = np.unique(codes[records], return_counts=True)[1]
    starts = np.repeat(offsets_of(sizes)[:-1], sizes)
    places = np.flatnonzero(np.arange(len(records)) > starts)
    places = rng.choice(places, min(most, len(places)), replace=False)
    return compared(corpus, records[places], records[rng.integers(starts[places], places)])
