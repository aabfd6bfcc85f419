"""Kin: different entities that look alike, such as housemates, neighbours or a family of funds.

The first record r of an entity is a stranger, or kin of one of the n records before it, in one of
a few classes. Kin of class c must differ from p in a way that defines c. They copy field f with
chance s[c, f], and otherwise draw it afresh. The entity's weight is multiplied by

    A(r) = (1 + sum over c and earlier p of rate[c] K[c](r, p)) / (1 + n sum over c of rate[c]),
    K[c](r, p) = prod over fields f of (s[c, f] * ratio[c, f](r, p) + 1 - s[c, f]),

where `ratio` is the likelihood ratio that a repeat would have, and K is 0 for a pair that does not
differ as the class must. A does not depend on the links.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import ALONE, EQUAL, OTHER, Tree, by_cell
from linkstream.dependence.pairs import Pairs
from linkstream.runtime.jit import Array

_MOST_LOG = 300.0
_LEAST_RATIO = 1e-12


class KinClass(NamedTuple):
    """One kind of look-alike: how common it is, what such kin share, and how they differ."""

    rate: float  # the prior odds of being such kin of one given earlier record, against none
    shares: Array  # s: (fields, contexts)
    ratios: Array  # (fields, contexts, levels): m / u of what they copy
    differs: Array  # (fields, levels): a pair must be on at least one of these
    part: str = ""  # what those levels are a difference in, where it is not whole values
    records: float = 0.0  # how many of the stream's were such kin when it was learnt
    agreement: Sequence[float] = ()  # by field: the share of those with one value, but for slips

    def overall_shares(self, tree: Tree) -> Array:
        """(fields,): the chance that they copy each field, whatever they do with its parent."""
        copied = self.shares[:, ALONE].copy()
        for _ in tree.followers:  # enough passes to reach the end of any line of followers
            for field in tree.followers:
                parent = copied[tree.parents[field]]
                copied[field] = (
                    parent * self.shares[field, EQUAL] + (1 - parent) * self.shares[field, OTHER]
                )
        return copied

    def level_ratios(self) -> Array:
        """K's factors, before term frequencies."""
        shares = self.shares[:, :, None]
        ratios: Array = shares * self.ratios + 1 - shares
        return ratios


class Kin(NamedTuple):
    """All the classes of kin that a stream has learnt."""

    classes: tuple[KinClass, ...]

    @property
    def rate(self) -> float:
        return sum(one.rate for one in self.classes)

    def level_ratios(self) -> Array:
        """The most that each level is worth to any class, which a search for kin can go by."""
        ratios: Array = np.max([one.level_ratios() for one in self.classes], axis=0)
        return np.maximum(ratios, _LEAST_RATIO)


class Comparisons:
    """Some pairs under a tree, ready to be weighed again and again. `boosts` are by record."""

    def __init__(self, boosts: Array, tree: Tree, pairs: Pairs) -> None:
        cells, fields = tree.cells(pairs.levels), np.arange(len(tree.parents))
        self._shape = tree.lifts.shape
        self.present = cells != MISSING
        self.cells = cells + fields * by_cell(tree.lifts).shape[1]  # places in a flat table
        self.contexts = self.cells // LEVEL_SLOTS
        is_boosted = tree.boosted().ravel()[self.cells] > 0
        self._boosts = np.where(is_boosted, boosts[pairs.later], 1.0)

    def as_repeats(self, ratios: Array, tables: Array | None = None) -> Array:
        """(pairs, fields) likelihood ratios. Of several tables of them, each pair names its own."""
        with_missing = ratios.copy()
        with_missing[..., MISSING] = 1
        cells = self.cells
        if tables is not None and len(ratios) > 1:
            cells = cells + (tables * ratios[0].size)[:, None]
        weighed: Array = with_missing.ravel()[cells] * self._boosts
        return weighed

    def tally(self, weights: Array) -> Array:
        """(fields, contexts, levels): the sums of the weights of comparisons with both values."""
        return np.asarray(self.tally_apart(weights, np.zeros(1, np.int64), 1)[0])

    def tally_apart(self, weights: Array, tables: Array, count: int) -> Array:
        """As `tally`, into so many tables, of which each pair names its own."""
        size, spread = math.prod(self._shape), (weights * self.present).ravel()
        cells = self.cells + (tables * size)[:, None] if count > 1 else self.cells
        sums = np.bincount(cells.ravel(), spread, count * size)
        return sums.reshape(count, *self._shape).astype(float)

    def as_kin(self, as_repeats: Array, shares: Array) -> Array:
        factors: Array = 1 + shares.ravel()[self.contexts] * (as_repeats - 1)
        return factors


def on_any(levels: Array, pairs: Pairs) -> Array:
    """The places of the pairs that are on any of the levels that a (fields, levels) table marks."""
    return np.flatnonzero(levels[np.arange(len(levels)), pairs.levels].any(axis=1))


def class_odds(boosts: Array, tree: Tree, kin: Kin, pairs: Pairs) -> Array:
    """(classes, pairs): rate times K."""
    odds = np.zeros((len(kin.classes), len(pairs.later)))
    for row, one in zip(odds, kin.classes, strict=True):
        chosen = on_any(one.differs, pairs)
        comparisons = Comparisons(boosts, tree, pairs.take(chosen))
        factors = comparisons.as_kin(comparisons.as_repeats(one.ratios), one.shares)
        row[chosen] = one.rate * product(factors)
    return odds


def kin_ratios(boosts: Array, tree: Tree, kin: Kin, pairs: Pairs) -> Array:
    """K of each pair, averaged over the classes by their rates."""
    ratios: Array = class_odds(boosts, tree, kin, pairs).sum(axis=0) / kin.rate
    return ratios


def kin_factors(kin: Kin, sums: Array, earlier: Array | int) -> Array:
    """A, for records with these sums of K over so many earlier ones."""
    factors: Array = (1 + kin.rate * sums) / (1 + kin.rate * earlier)
    return factors


def product(factors: Array) -> Array:
    """Multiplies each pair's factors, capped where that could overflow, far beyond any doubt."""
    with np.errstate(over="ignore"):
        capped: Array = np.minimum(factors.prod(axis=1), np.exp(_MOST_LOG))
    return capped
