"""Precision and recall from a sample's answers, with intervals that allow for what it missed.

An answered pair counts once for certain, and stands for `weight - 1` pairs that nobody saw. Those
give a share of true links and a number of missed ones, which get a beta and a gamma distribution
with the sample's mean and variance. Each limit first adds one heavy pair on the side that moves it
outwards, as Fay and Feuer's interval does, so a sample without an error never claims perfection.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from linkstream.audit.design import Sample
from linkstream.values.arrays import Array

_TAIL = 0.025
_SIMULATED = 10_000
_REACH = 1.25  # unlinked pairs, for each true one, among which the low limit allows for unseen ones
_AT_REACH = 5  # the last pairs within reach, whose median weight is taken
_FEW_TRUE_PAIRS = 10


@dataclass(frozen=True)
class Interval:
    """An estimate, which is None if no answer bears on it, and its 95% limits."""

    estimate: float | None
    low: float
    high: float


class Figures(NamedTuple):
    precision: Interval
    recall: Interval


UNKNOWN = Interval(None, 0.0, 1.0)


class _Answered(NamedTuple):
    """The answered pairs of one kind, linked or not, from the likeliest match down."""

    pairs: Sample
    same: Array  # 1, 0, or one half for unsure

    def variance(self, same: Array, mean: float) -> float:
        """Of the weighted sum. The sample is systematic, so only what varies locally counts."""
        weights = self.pairs.weights
        spreads = np.pad(weights * _unseen(weights), 1)
        steps = np.diff(same, prepend=mean, append=mean)
        alone = steps**2 @ np.maximum(spreads[:-1], spreads[1:]) / 2
        # Where anchors were sampled, the pairs of one came into the frame together.
        parts = weights * (same - mean) * np.sqrt(1 - self.pairs.cluster_chances)
        clusters = np.unique(self.pairs.clusters, return_inverse=True)[1]
        together = (np.bincount(clusters, parts) ** 2).sum() - (parts**2).sum()
        return float(alone + max(together, 0))


def figures_of(sample: Sample, same: Array, links: int, is_census: bool) -> Figures:
    """`same` has 1, 0, one half for unsure or NaN for no answer. The stream had `links` links."""
    rng = np.random.default_rng(0)
    linked, unlinked = (_answered(sample, same, kind) for kind in (True, False))
    if links and not len(linked.same):
        return Figures(UNKNOWN, UNKNOWN)
    true = _true_links(linked, links, rng)
    precision = Interval(1.0, 1.0, 1.0)
    if links:
        precision = _interval(true.estimate / links, true.fewest / links, true.most / links)
    if len(unlinked.same):
        missed = _missed_links(unlinked, true.estimate, is_census, rng)
    elif sample.is_linked.all():  # the search found no unlinked pair
        missed = _Count(0.0, np.zeros(1), np.full(1, not is_census, float))
    else:
        return Figures(precision, UNKNOWN)
    recall = _interval(
        float(_recall(true.estimate, missed.estimate)),
        _recall(true.fewest, missed.most),
        _recall(true.most, missed.fewest),
    )
    return Figures(precision, recall)


class _Count(NamedTuple):
    """A number of pairs, with simulated values of it for the low limit and for the high one."""

    estimate: float
    fewest: Array
    most: Array


def _answered(sample: Sample, same: Array, is_linked: bool) -> _Answered:
    """The answered pairs stand for the others too."""
    is_of_kind = sample.is_linked == is_linked
    places = np.flatnonzero(is_of_kind & ~np.isnan(same))
    places = places[np.argsort(sample.ranks[places], kind="stable")]
    pairs = Sample(*(column[places] for column in sample))
    weights = pairs.weights * is_of_kind.sum() / max(len(places), 1)
    return _Answered(pairs._replace(weights=weights), same[places])


def _true_links(linked: _Answered, links: int, rng: np.random.Generator) -> _Count:
    doubted, trusted, rest = np.floor(linked.same), np.ceil(linked.same), links - len(linked.same)
    if not rest:
        return _Count(linked.same.sum(), doubted.sum(keepdims=True), trusted.sum(keepdims=True))
    unseen = np.maximum(linked.pairs.weights - 1, 1e-3)
    total, heaviest = unseen.sum(), unseen.max()

    def shares(same: Array) -> Array:
        """Of the unseen links that are as `same` says, had one more heavy answer been against."""
        mean = unseen @ same / (total + heaviest)
        variance = linked.variance(same, mean) + heaviest * (heaviest + 1) * mean**2
        if not mean:
            return np.zeros(_SIMULATED)
        answers = max(mean * (1 - mean) * (total + heaviest) ** 2 / variance, 0.5)
        return rng.beta(mean * answers, (1 - mean) * answers, _SIMULATED)

    return _Count(
        linked.same.sum() + rest * (unseen @ linked.same) / total,
        doubted.sum() + rng.binomial(rest, shares(doubted)),
        trusted.sum() + rng.binomial(rest, 1 - shares(1 - trusted)),
    )


def _missed_links(
    unlinked: _Answered, true_links: float, is_census: bool, rng: np.random.Generator
) -> _Count:
    """The weights grow without bound as pairs get less alike, so the heaviest cannot be the extra.

    It is instead as heavy as the last pairs within a reach, which grows with the true pairs found.
    """
    pairs, found = unlinked.pairs, np.floor(unlinked.same)
    reach = _REACH * max(true_links + pairs.weights @ found, _FEW_TRUE_PAIRS)
    within_reach = pairs.weights[: np.searchsorted(pairs.ranks, reach) + 1]
    heaviest = float(np.median(within_reach[-_AT_REACH:]))
    # An unsure answer far down the ranks would otherwise outweigh all the others.
    weights = np.where(unlinked.same == 0.5, np.minimum(pairs.weights, heaviest), pairs.weights)
    unlinked = unlinked._replace(pairs=pairs._replace(weights=weights))

    def counts(same: Array, extra: float) -> Array:
        mean = _unseen(weights) @ same + extra
        variance = unlinked.variance(same, 0) + extra * (extra + 1)
        if not (mean and variance):
            return np.array([same.sum() + mean])
        return (
            float(same.sum()) + rng.gamma(mean**2 / variance, variance / mean, _SIMULATED).round()
        )

    return _Count(
        float(np.maximum(weights, 1) @ unlinked.same),
        counts(found, 0),
        counts(np.ceil(unlinked.same), heaviest - 1 if is_census else max(heaviest, 1)),
    )


def _unseen(weights: Array) -> Array:
    unseen: Array = np.maximum(weights - 1, 0)
    return unseen


def _recall(true: Array | float, missed: Array | float) -> Array:
    """With no pair to miss it is 1, as `evaluate` has it."""
    return np.where(missed > 0, true / np.maximum(true + missed, 1e-12), 1.0)


def _interval(estimate: float, lows: Array, highs: Array) -> Interval:
    low, high = float(np.quantile(lows, _TAIL)), float(np.quantile(highs, 1 - _TAIL))
    estimate = float(estimate)
    return Interval(estimate, min(low, estimate), max(high, estimate))
