"""A survey's estimate of u: how alike records are by chance."""

from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import Tree
from linkstream.containers.lists import pack
from linkstream.containers.stored import is_among
from linkstream.dependence.copies import least_u
from linkstream.dependence.pairs import Pairs, compared
from linkstream.runtime.jit import Array
from linkstream.values.arrays import normalised

# Of the close pairs that nothing else speaks for or against, this share is taken to be chance.
_BY_CHANCE = 0.25
_UNSAMPLED = 0.02  # sampled pairs on each level: one that no sample shows is rare, not absent
_PRIOR_BESIDE_WORDS = 0.1  # in place of one pair, where a value's words put a floor under u
_STEADY = 2.0  # the growth in a field's agreement that is no news
_MOST_REPEATS = 2.0  # equal values for each record that ordinary repeats bring
_IMPOSED = 10.0  # u this far above the count comes from `least_u`


class Repeats(NamedTuple):
    """What a fit takes to be repeats, as the estimates of u need it."""

    matches: Array  # (fields, levels): their comparisons
    plain: Array  # per record: the chance that it is one, and plainly so
    contrasts: Array  # (fields, levels): the other repeats' comparisons, where they cannot run away


class RecordChance:
    """Estimates u over pairs of records: all but those in which one is a copy of the other."""

    def __init__(self, corpus: Corpus, totals: Array) -> None:
        self._used, self._totals = corpus.fields.used, totals
        self.overall = normalised(totals + self._used)

    def overall_with_own_files(self) -> Array:
        return self.overall

    def u(self, repeats: Repeats) -> Array:
        return normalised(np.maximum(self._totals - repeats.matches, 0) + self._used)

    def lifts(self, tree: Tree, u: Array) -> Array:
        return tree.lifts


class EntityChance:
    """Estimates u over the first records of entities, each with the earlier records in its `span`.

    An entity's own pairs are then no part of u, so a large one cannot make its values look common.
    Only plain repeats leave it, or any cluster of look-alikes could vanish from u and then pass for
    an entity. The `copies` are records that are known not to be there by chance.
    """

    def __init__(
        self,
        corpus: Corpus,
        records: Array,
        span: tuple[Array, Array],
        nearest: Pairs,
        copies: Array,
        most: int,
        rng: np.random.Generator,
    ) -> None:
        fields, (low, high) = corpus.fields, span
        rows = np.flatnonzero(high > low)
        rows = np.repeat(rows, max(1, most // max(len(rows), 1)))
        later, earlier = records[rows], rng.integers(low[rows], high[rows])
        is_far = ~is_among(pack(later, earlier), pack(nearest.later, nearest.earlier))
        far = compared(corpus, later[is_far], earlier[is_far])
        self._near, self._far = (_by_record(records, one, len(fields)) for one in (nearest, far))
        equal, present = _equal_and_present(corpus, records, span)
        self._near[:, :, 0], self._far[:, :, 0] = np.maximum(equal, self._near[:, :, 0]), 0
        self._unseen = np.maximum(present - self._near.sum(axis=2), 0)
        self._far *= (self._unseen / np.maximum(self._far.sum(axis=2), 1))[:, :, None]
        each = max(float(self._unseen.max(axis=1).sum()) / max(len(far.later), 1), 1)
        self._unsampled = _UNSAMPLED * each * fields.used * (np.arange(LEVEL_SLOTS) > 0)
        self._used, self._prior = fields.used, fields.used * 1.0
        self._prior[fields.by_parts, :2] = _PRIOR_BESIDE_WORDS
        self._may_be_first = np.ones(len(records), bool)
        self.leave_out(np.isin(records, copies))
        self._all_counts = self._counts(np.ones(len(records)))
        self.overall = normalised(self._all_counts + self._prior)
        self._least, self._by_parts = least_u(corpus), fields.by_parts
        self.untold = np.zeros(fields.used.shape)  # as `untold_levels`
        self.own_file: EntityChance | None = None  # where no record repeats another of its file

    def leave_out(self, is_copy: Array) -> None:
        """Leaves out of u those of the `records` that are known not to be there by chance."""
        self._may_be_first &= ~is_copy
        self._without_copies = self._counts(1.0 * self._may_be_first)

    def overall_with_own_files(self) -> Array:
        inside = self.own_file._all_counts if self.own_file else 0
        return normalised(self._all_counts + inside + self._prior)

    def u(self, repeats: Repeats) -> Array:
        weights = np.maximum(1 - repeats.plain, 0) * self._may_be_first
        counts = np.maximum(self._counts(weights) - repeats.contrasts, 0)
        counts += self.untold * (_BY_CHANCE * self._without_copies - counts)
        u = normalised(counts + self._prior)
        floor = self._least
        if self.own_file:
            # Chance between files is that inside one, or less if they are written differently.
            inside = self.own_file._counts(weights)
            u = np.minimum(u, normalised(counts + inside + self._prior))
            least = normalised(inside + 1e-9) * self._written_alike(self.own_file)
            u = np.maximum(u, np.minimum(self.overall, least))
            # What is counted there beats what the words suggest.
            counted = normalised(inside + self._used)
            floor = np.where(self._by_parts[:, None], np.minimum(floor, counted), floor)
        return normalised(np.maximum(u, floor))

    def lifts(self, tree: Tree, u: Array) -> Array:
        """The tree's lifts, restated over this u.

        What an edge adds to the chance of a level was measured against all pairs.
        """
        overall = self.overall / np.where(self._used, u, 1)
        return np.where(tree.lifts > 1, 1 + (tree.lifts - 1) * overall[:, None], tree.lifts)

    def _written_alike(self, inside: "EntityChance") -> Array:
        """(fields, 1): from 0 to 1, by how much rarer a faint likeness is between files.

        It is cubed, since a file's own habits make a close likeness far likelier than a faint one.
        """
        is_faint = np.roll(self._used, -1, axis=1) & (np.arange(LEVEL_SLOTS) > 1) & self._used
        between, within = ((one.overall * is_faint).sum(axis=1) + 1e-12 for one in (self, inside))
        return np.asarray(np.minimum(between / within, 1)[:, None] ** 3)

    def _counts(self, weights: Array) -> Array:
        # Not by BLAS, whose threads spin between calls as small as these.
        far, near, unseen = (
            np.einsum("r,r...", weights, table) for table in (self._far, self._near, self._unseen)
        )
        return np.asarray(near + unseen[:, None] * normalised(far + self._unsampled))


class GivenU(NamedTuple):
    """A survey's u, and how it is kept up to date until the next. Both are (fields, levels)."""

    among_entities: Array
    among_records: Array

    def now(self, corpus: Corpus, totals: Array) -> Array:
        """u for the stream as it is now.

        A level follows the stream's `totals` as far as its pairs are chance and not repeats.
        """
        used, u = corpus.fields.used, self.among_entities
        then, per_record = np.where(used, self.among_records, 1), u * corpus.live
        by_chance = np.minimum(u / then, 1) * per_record / (per_record + 1) * (u < _IMPOSED * then)
        u = u * (normalised(totals + used) / then) ** (by_chance * totals.any())
        # A value that has become common since must not pass for a rare one.
        agreement = np.array([corpus.agreement(field) for field in range(len(u))])
        surge = agreement - _STEADY * then[:, 0] - _MOST_REPEATS / max(corpus.live, 1)
        u[:, 0] += np.maximum(surge, 0) * (1 - by_chance[:, 0])
        return normalised(u)


def record_totals(corpus: Corpus, records: Array, nearest: Pairs, anyone: Pairs) -> Array:
    """(fields, levels): how many pairs of a surveyed record and an earlier one are on each level.

    The nearest pairs are counted, equal values known, and the other levels sampled.
    """
    size = len(corpus)
    is_far = ~np.isin(pack(anyone.later, anyone.earlier), pack(nearest.later, nearest.earlier))
    totals = np.zeros((len(corpus.fields), LEVEL_SLOTS))
    for field, used in enumerate(corpus.fields.used):
        present = corpus.present(field)
        pairs = float(records.sum()) * (present * (present - 1) / max(size * (size - 1), 1))
        counted, sampled = (
            np.bincount(levels, minlength=LEVEL_SLOTS) * used
            for levels in (nearest.levels[:, field], anyone.levels[is_far, field])
        )
        sampled = sampled + 0.5 * used
        totals[field] = counted + max(pairs - counted.sum(), 0) * sampled / sampled.sum()
        totals[field, 0] = max(counted[0], pairs * corpus.agreement(field))
    return totals


def _by_record(records: Array, pairs: Pairs, fields: int) -> Array:
    """(records, fields, levels): how many of each one's pairs are on each level."""
    rows = np.searchsorted(records, pairs.later)[:, None] * fields + np.arange(fields)
    size = len(records) * fields * LEVEL_SLOTS
    counts = np.bincount((rows * LEVEL_SLOTS + pairs.levels).ravel(), minlength=size)
    counts = counts.reshape(len(records), fields, LEVEL_SLOTS).astype(float)
    counts[:, :, MISSING] = 0
    return counts


def _equal_and_present(
    corpus: Corpus, records: Array, span: tuple[Array, Array]
) -> tuple[Array, Array]:
    """(records, fields): how many records in each one's span have its value, and have any."""
    low, high = span
    equal, present = np.zeros((2, len(records), len(corpus.fields)))
    for field, codes in enumerate(corpus.codes.rows.T):
        keys, own = np.sort(pack(codes + 1, np.arange(len(codes)))), codes[records] + 1
        equal[:, field] = keys.searchsorted(pack(own, high)) - keys.searchsorted(pack(own, low))
        before = np.append(0, np.cumsum(codes >= 0))
        present[:, field] = before[high] - before[low]
    has_value = corpus.codes.rows[records] >= 0
    return equal * has_value, present * has_value
