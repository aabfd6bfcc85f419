"""The repeats while a mixture is fitted: their E step and their M step."""

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import Tree
from linkstream.dependence.chance import Repeats
from linkstream.dependence.kin import Comparisons, product
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.repeat_prior import RepeatPrior
from linkstream.runtime.jit import Array

_FILE_PRIOR = 10.0  # records' worth of the whole stream's repeat rate in each file's
_FIRST_RATE = 0.2
_LIKE_OTHER_SOURCES = 50.0  # the most pseudo-pairs of the other sources' in each one's own m
_EVEN_ODDS = 2.0  # pseudo-repeats inside a source and outside it
_IS_EQUAL = np.arange(LEVEL_SLOTS) == 0
_MOVERS = 0.05  # the share of repeats that are taken to change all such fields at once


class RepeatFit:
    """Fits m and the rate of repeats, in turns of `weigh` and `update`.

    `chances` are each pair's of being a repeat.
    """

    def __init__(
        self, corpus: Corpus, tree: Tree, seen: Neighbourhoods, prior: RepeatPrior, chances: Array
    ) -> None:
        self._seen, self._prior, boosts = seen, prior, corpus.boosts.rows
        self._comparisons = Comparisons(boosts, tree, seen.nearest)
        self._doubtful = Comparisons(boosts, tree, seen.nearest.take(~seen.is_plain))
        self._files = seen.files[seen.rows]
        self._tables = seen.layout.m_tables[self._files % len(seen.layout.sizes)]
        self.rates = _FIRST_RATE * (seen.choices > 0)  # by row
        self._readiness = np.ones((2, seen.files.max() + 1))  # outside each file, and inside it
        self._take(chances / np.maximum(self._by_row(chances), 1)[seen.rows])

    @property
    def inside_odds(self) -> Array:
        """By file: how much likelier a repeat picks a record of its own."""
        return np.asarray(self._readiness[1] / self._readiness[0])

    def estimate_m(self) -> None:
        counts, prior = self.counts, self._prior
        self.m, self.plain_m = prior.m(counts), prior.m(counts.sum(axis=1, keepdims=True))[:, 0]
        self.own_ms = self.m[None]
        if len(self._own_counts) > 1:
            self.own_ms = np.array(list(map(prior.m, self.borrowing_counts())))

    def borrowing_counts(self) -> Array:
        """Each source's counts with some of the others', so that a small one is like the rest."""
        others = self._own_counts.sum(axis=0) - self._own_counts
        sizes = np.maximum(others.sum(axis=(2, 3), keepdims=True), _LIKE_OTHER_SOURCES)
        return np.asarray(self._own_counts + others * _LIKE_OTHER_SOURCES / sizes)

    def found(self) -> Repeats:
        seen, chances = self._seen, self.chances
        plain = self._by_row(chances * seen.is_plain)[: len(seen.records)]
        others = self._doubtful.tally(chances[~seen.is_plain, None]).sum(axis=1)
        return Repeats(self._matches, plain, others * (self._prior.contrasts | _IS_EQUAL))

    def weigh(self, u: Array) -> Array:
        """Each row's weight as a repeat."""
        seen, odds = self._seen, self.inside_odds
        self._ratios = self._comparisons.as_repeats(self.own_ms / u, self._tables)
        choices = seen.choices + (odds[seen.files] - 1) * seen.inside
        self._priors = (self.rates / np.where(choices > 0, choices, 1))[seen.rows] * seen.may_repeat
        self._priors *= np.where(seen.is_inside, odds[self._files], 1)
        self._weights = self._priors * product(self._ratios)
        return self._by_row(self._weights)

    def update(self, totals: Array) -> None:
        seen = self._seen
        self._take(self._weights / totals[seen.rows])
        could_repeat, is_repeat = seen.choices > 0, self.is_repeat
        overall = (is_repeat.sum() + 1) / (could_repeat.sum() + 2)
        by_file = np.bincount(seen.files, is_repeat) + _FILE_PRIOR * overall
        by_file /= np.bincount(seen.files) + _FILE_PRIOR
        self.rates = by_file[seen.files] * could_repeat
        if seen.inside.any():
            self._update_readiness()

    def with_movers(self, totals: Array) -> Array:
        """`chances`, if several fields that may change could do so at one price."""
        ratios, rows = self._ratios, self._seen.rows
        ratios = np.where(self._prior.may_change, np.maximum(ratios, 1), ratios)
        more = np.maximum(_MOVERS * self._priors * product(ratios) - self._weights, 0)
        return np.asarray((self._weights + more) / (totals + self._by_row(more))[rows])

    def _take(self, chances: Array) -> None:
        self.chances, self.is_repeat = chances, self._by_row(chances)
        count = self._seen.layout.m_table_count
        self._own_counts = self._comparisons.tally_apart(chances[:, None], self._tables, count)
        self.counts = self._own_counts.sum(axis=0)
        self._matches = self.counts.sum(axis=1)

    def _update_readiness(self) -> None:
        """Each side's repeats, over what even odds would give it."""
        seen = self._seen
        picked_inside = self._by_row(self.chances * seen.is_inside)
        picked = np.stack([self.is_repeat - picked_inside, picked_inside]) * (seen.inside > 0)
        offered = np.stack([seen.choices - seen.inside, seen.inside])
        total = np.maximum((offered * self._readiness[:, seen.files]).sum(axis=0), 1e-9)
        expected = picked.sum(axis=0) * offered / total
        for side in range(2):
            got, due = (np.bincount(seen.files, one[side]) for one in (picked, expected))
            self._readiness[side] = (got + _EVEN_ODDS) / (due + _EVEN_ODDS)

    def _by_row(self, weights: Array) -> Array:
        return np.bincount(self._seen.rows, weights, len(self._seen.earlier))
