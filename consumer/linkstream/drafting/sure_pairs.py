"""Pairs of records that agree far beyond chance. They show how each column behaves in a match.

Chance is measured, by running the same search on columns that were shuffled independently.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.drafting.sample import Column

_SORTS = 12
_NEIGHBOURS = 2
_AGREEING_SHARE = 0.7  # of the evidence that the two records could give
_FALSE_SHARE = 0.03


class Pairs(NamedTuple):
    a: NDArray[np.int64]
    b: NDArray[np.int64]


class _Scored(NamedTuple):
    """For each column and pair: the evidence it could give, in nats, and the evidence it gave."""

    pairs: Pairs
    possible: NDArray[np.float32]
    given: NDArray[np.float32]

    def evidence(self, columns: NDArray[np.bool_]) -> NDArray[np.float32]:
        given, possible = self.given[columns].sum(axis=0), self.possible[columns].sum(axis=0)
        return np.where(given >= _AGREEING_SHARE * possible, given, np.float32(0))


class SurePairs:
    def __init__(self, columns: Sequence[Column]) -> None:
        random = np.random.default_rng(0)
        self._names = [column.name for column in columns]
        codes = np.array([column.codes for column in columns])
        self._real = _score(codes, random)
        self._chance = _score(random.permuted(codes, axis=1), random)

    def without(self, *ignored: str) -> Pairs:
        """The pairs that are sure from the other columns alone."""
        columns = np.array([name not in ignored for name in self._names])
        evidence, chance = self._real.evidence(columns), np.sort(self._chance.evidence(columns))
        ranked = np.sort(evidence[evidence > 0])
        found = len(ranked) - np.searchsorted(ranked, ranked)
        by_chance = len(chance) - np.searchsorted(chance, ranked)
        threshold = ranked[by_chance <= _FALSE_SHARE * found].min(initial=np.inf)
        return Pairs(*(records[evidence >= threshold] for records in self._real.pairs))


def _score(codes: NDArray[np.int64], random: np.random.Generator) -> _Scored:
    pairs = _neighbours(codes, random)
    possible, given = np.zeros((2, len(codes), len(pairs.a)), np.float32)
    for number, column in enumerate(codes):
        surprise = np.log(len(column) / np.bincount(column + 1)[column + 1])
        both = (column[pairs.a] >= 0) & (column[pairs.b] >= 0)
        possible[number] = both * np.minimum(surprise[pairs.a], surprise[pairs.b])
        given[number] = possible[number] * (column[pairs.a] == column[pairs.b])
    return _Scored(pairs, possible, given)


def _neighbours(codes: NDArray[np.int64], random: np.random.Generator) -> Pairs:
    """Records that are close, and share the leading value, in sorts by differing columns."""
    size = codes.shape[1]
    most_varied = np.argsort(-codes.max(axis=1), kind="stable")
    found = []
    for leading in np.resize(most_varied, _SORTS):
        order = np.lexsort((*codes[random.permutation(len(codes))], codes[leading]))
        for step in range(1, _NEIGHBOURS + 1):
            a, b = order[:-step], order[step:]
            share = (codes[leading, a] == codes[leading, b]) & (codes[leading, a] >= 0)
            found.append((np.minimum(a, b) * size + np.maximum(a, b))[share])
    return Pairs(*np.divmod(np.unique(np.concatenate(found)), size))
