"""Pairs of records that agree far beyond chance. They show how each column behaves in a match.

Chance is measured, by running the same search on columns that were shuffled independently.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.compare.word_chance import RARE_COPIES, some_of, word_chance
from linkstream.drafting.closeness import are_close
from linkstream.drafting.column import RowPairs
from linkstream.drafting.field import Field
from linkstream.field_types import FIELD_TYPES

_SORTS = 12
_NEIGHBOURS = 2
_AGREEING_SHARE = 0.7  # of the evidence that the two records could give
_FALSE_SHARE = 0.03
_MOST_CLOSER_LOOKS = 40_000  # pairs whose unequal values are compared, the likeliest first
_CLOSE_WORTH = 0.8  # of an equal value's evidence
_WELL_FILLED = 0.5
_PERSONAL_FIELDS_TO_TELL = 2  # twins share a birth date, and a son may have his father's name


class _Scored(NamedTuple):
    """For each field and pair: the evidence it could give, in nats, and the evidence it gave."""

    pairs: RowPairs
    possible: NDArray[np.float32]
    given: NDArray[np.float32]

    def evidence(self, fields: NDArray[np.bool_]) -> NDArray[np.float32]:
        given, possible = self.given[fields].sum(axis=0), self.possible[fields].sum(axis=0)
        return np.where(given >= _AGREEING_SHARE * possible, given, np.float32(0))


class SurePairs:
    """Finds a sample's clear matches, with any fields set aside so that those can be judged."""

    def __init__(self, fields: Sequence[Field], forgives_amounts: bool = False) -> None:
        """With `forgives_amounts`, two prices that differ are no evidence against a pair."""
        random = np.random.default_rng(0)
        self._names = [field.name for field in fields]
        self._personal = np.array([field.is_personal for field in fields])
        codes = np.array([field.read.codes for field in fields])
        self._well_filled = (codes >= 0).mean(axis=1) >= _WELL_FILLED
        codes[_echoes(fields)] = -1
        self._real = _score(fields, codes, random)
        self._chance = _score(fields, random.permuted(codes, axis=1), random, is_chance=True)
        for at in (
            at for at, one in enumerate(fields) if forgives_amounts and one.type == "number"
        ):
            for scored in (self._real, self._chance):
                scored.possible[at] = scored.given[at]

    def without(self, *ignored: str) -> RowPairs:
        """The pairs that are sure from the other fields alone."""
        fields = np.array([name not in ignored for name in self._names])
        evidence, chance = (
            one.evidence(fields) * self._are_not_kin(one, fields & self._personal)
            for one in (self._real, self._chance)
        )
        ranked, chance = np.sort(evidence[evidence > 0]), np.sort(chance[chance > 0])
        found = len(ranked) - np.searchsorted(ranked, ranked)
        by_chance = len(chance) - np.searchsorted(chance, ranked)
        threshold = ranked[by_chance <= _FALSE_SHARE * found].min(initial=np.inf)
        return RowPairs(*(records[evidence >= threshold] for records in self._real.pairs))

    def _are_not_kin(self, scored: _Scored, personal: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether each pair agrees in its personal fields.

        Housemates and colleagues agree beyond chance too, but not in their personal fields.
        """
        present, agreeing = ((one[personal] > 0).sum(axis=0) for one in scored[1:])
        least = min(_PERSONAL_FIELDS_TO_TELL, int(self._well_filled[personal].sum()))
        return np.asarray((agreeing == present) & (agreeing >= least))


def _echoes(fields: Sequence[Field]) -> NDArray[np.bool_]:
    """(fields, records): where a word only repeats an earlier field's, and so is the same fact."""
    is_echo = np.zeros((len(fields), len(fields[0].read.values)), bool)
    for (_, earlier), (at, later) in combinations(enumerate(fields), 2):
        shared = earlier.read.counts.keys() & later.read.counts.keys()
        if any(value.isalpha() for value in shared):
            both = zip(earlier.read.values, later.read.values, strict=True)
            is_echo[at] |= [a is not None and a == b and len(a) > 2 for a, b in both]
    return is_echo


def _seldom_recurs(field: Field) -> bool:
    """Whether a value's words would hardly meet twice by chance. Shuffling keeps them together."""
    values = field.read.distinct
    has_parts = FIELD_TYPES[field.type].has_parts and bool(values)
    some = values[some_of(len(values))]
    return has_parts and word_chance(some).typical * len(values) < RARE_COPIES


def _score(
    fields: Sequence[Field],
    codes: NDArray[np.int64],
    random: np.random.Generator,
    is_chance: bool = False,
) -> _Scored:
    """Weighs each field's agreement, for the pairs that sorting brings together."""
    pairs = _neighbours(codes, random)
    possible, given = np.zeros((2, len(codes), len(pairs.a)), np.float32)
    for number, column in enumerate(codes):
        surprise = np.log((len(column) + 1) / np.bincount(column + 1)[column + 1])
        a, b = column[pairs.a], column[pairs.b]
        possible[number] = ((a >= 0) & (b >= 0)) * np.minimum(surprise[pairs.a], surprise[pairs.b])
        given[number] = possible[number] * (a == b)
    shares = given.sum(axis=0) / np.maximum(possible.sum(axis=0), 1)
    best = np.argsort(-shares, kind="stable")[: _MOST_CLOSER_LOOKS + np.count_nonzero(shares == 1)]
    pairs, possible, given = (
        RowPairs(pairs.a[best], pairs.b[best]),
        possible[:, best],
        given[:, best],
    )
    for number, (field, column) in enumerate(zip(fields, codes, strict=True)):
        unequal = np.flatnonzero(given[number] < possible[number])
        close = unequal[are_close(field, column[pairs.a[unequal]], column[pairs.b[unequal]])]
        given[number, close] = _CLOSE_WORTH * possible[number, close]
    if is_chance:
        given[[_seldom_recurs(field) for field in fields]] = 0
    return _Scored(pairs, possible, given)


def _neighbours(codes: NDArray[np.int64], random: np.random.Generator) -> RowPairs:
    """Records that are close in sorts by differing columns."""
    size = codes.shape[1]
    most_varied = np.argsort(-codes.max(axis=1), kind="stable")
    found = []
    for leading in np.resize(most_varied, _SORTS):
        order = np.lexsort((*codes[random.permutation(len(codes))], codes[leading]))
        order = order[codes[leading, order] >= 0]
        for step in range(1, _NEIGHBOURS + 1):
            a, b = order[:-step], order[step:]
            found.append(np.minimum(a, b) * size + np.maximum(a, b))
    packed = np.sort(np.concatenate(found))
    return RowPairs(*np.divmod(packed[np.diff(packed, prepend=-1) > 0], size))
