"""One class of kin while a mixture is fitted: its E step and its M step."""

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import CONTEXTS, Tree
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.copies import closest_levels
from linkstream.dependence.kin import Comparisons, KinClass, on_any, product
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.roles import Shape
from linkstream.runtime.jit import Array
from linkstream.values.arrays import normalised

_FIRST_SHARE = 0.7
_LIKE_REPEATS = 20.0  # pseudo-pairs of the repeats' m in a class's own
_LIKE_BOTH_SIDES = 5.0  # pseudo-records of the rate over both sides in each one's


class KinFit:
    """Fits one class of kin, in turns of `weigh` and `update`.

    It reads only the pairs that differ as the class must.
    """

    def __init__(
        self,
        corpus: Corpus,
        tree: Tree,
        seen: Neighbourhoods,
        shape: Shape,
        rate: float,
        tuning: DependenceTuning,
    ) -> None:
        self._most_share = tuning.most_share
        self.pairs = chosen = on_any(shape.differs, seen.nearest)
        self._rows, self._size = seen.rows[chosen], len(seen.earlier)
        self._sides, self._shape = seen.sides[self._rows], shape
        self._comparisons = Comparisons(corpus.boosts.rows, tree, seen.nearest.take(chosen))
        self.rates = np.full(len(seen.chances), rate)  # by side
        self._shares = np.minimum(np.full(CONTEXTS, _FIRST_SHARE), shape.most_shares[:, None])
        self._copies = np.zeros(tree.lifts.shape)
        self._is_copy = corpus.fields.used & (
            np.arange(LEVEL_SLOTS) <= closest_levels(corpus)[:, None]
        )
        self._differs = shape.differs & corpus.fields.used
        self._closeness = np.zeros(tree.lifts.shape)
        self._closeness[:] = ~self._differs[:, None]

    def weigh(self, m: Array, u: Array, strangers: Array) -> Array:
        """Each row's weight as such kin. `m` is the repeats', and `u` is by side and context."""
        comparisons, shape = self._comparisons, self._shape
        own_m = normalised(_LIKE_REPEATS * m + self._copies)
        m = np.where(shape.has_own_m[:, None, None], own_m, m)
        closeness = np.where(shape.has_own_m[:, None], (m * self._closeness).sum(axis=2), 1)
        most = np.minimum(
            shape.most_shares[:, None] / np.maximum(closeness, 1e-9), self._most_share
        )
        self._shares = np.minimum(self._shares, most)
        if (field := shape.field) is not None:
            m[field] = normalised((self._copies[field].sum(axis=0) + 1) * self._differs[field])
            self._shares[field] = 1
        self._ratios, self._weighed = m / u, (float(self.rates[0]), self._shares)
        self._as_copies = comparisons.as_repeats(self._ratios, self._sides)
        self._factors = comparisons.as_kin(self._as_copies, self._shares)
        self._weights = self.rates[self._sides] * strangers[self._rows] * product(self._factors)
        return np.bincount(self._rows, self._weights, self._size)

    def learnt(self, scale: float) -> KinClass:
        """The class as it was last weighed.

        `scale` is the stream's records for each surveyed one.
        """
        rate, shares = self._weighed
        seen = self._comparisons.tally(self.kinships[:, None]).sum(axis=1)
        agreement = ((seen * self._is_copy).sum(axis=1) / np.maximum(seen.sum(axis=1), 1)).tolist()
        shape, count = self._shape, scale * float(self.kinships.sum())
        return KinClass(rate, shares, self._ratios[0], shape.differs, shape.part, count, agreement)

    def update(self, totals: Array, exposures: Array, most_rate: float) -> Array:
        """The M step: estimates the class's shares and rates again.

        Returns how many of its comparisons were copies, by cell.
        """
        comparisons, kinships = self._comparisons, self._weights / totals[self._rows]
        shares = self._shares.ravel()[comparisons.contexts]
        self._copies = comparisons.tally(
            kinships[:, None] * shares * self._as_copies / self._factors
        )
        asked = comparisons.tally(kinships[:, None]).sum(axis=2)
        self._shares = (self._copies.sum(axis=2) + 0.5) / (asked + 1)
        self.kinships = kinships
        counts = np.bincount(self._sides, kinships, len(exposures))
        pooled = counts.sum() / max(exposures.sum(), 1)
        prior = _LIKE_BOTH_SIDES * (len(counts) > 1)
        own = (counts + prior) / np.maximum(exposures + prior / max(pooled, 1e-300), 1)
        self.rates = np.minimum(own, most_rate)
        # Kin are no likelier between files than inside one, and less so if files are written apart.
        self.rates[0] = min(self.rates[0], pooled)
        return self._copies
