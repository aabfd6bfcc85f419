"""A rough fit, by EM, in which each record is a stranger, a repeat or kin of an earlier record.

Where files hold no duplicates, a record is also a stranger or kin to those of its own file. These
pairs show what kin are like, as none of them can be a repeat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import Tree
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.chance import Repeats
from linkstream.dependence.kin import Comparisons, KinClass, product
from linkstream.dependence.kin_fit import KinFit
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.repeat_prior import RepeatPrior
from linkstream.dependence.roles import Shape
from linkstream.runtime.jit import Array

_FILE_PRIOR = 10.0  # records' worth of the whole stream's repeat rate in each file's
_FIRST_REPEAT_RATE = 0.2
_IS_EQUAL = np.arange(LEVEL_SLOTS) == 0
_MOVERS = 0.05  # the share of repeats that are taken to change all such fields at once


class Fit(NamedTuple):
    classes: tuple[KinClass, ...]
    gains: Array  # per class: what the log likelihood would lose without it, all else as it is
    m: Array  # (fields, contexts, levels)
    plain_m: Array  # (fields, levels)
    u: Array
    lifts: Array  # the tree's, over this u
    repeats: Array  # per pair: the chance that the later record repeats the earlier
    with_movers: Array  # the same, if several fields that may change could do so at one price
    close_kin: Array  # per pair that may be a repeat: the chance that they are kin
    log_likelihood: float


def fit(
    corpus: Corpus,
    tree: Tree,
    seen: Neighbourhoods,
    prior: RepeatPrior,
    shapes: Sequence[Shape],
    repeats: Array,
    tuning: DependenceTuning,
) -> Fit:
    """`repeats` is each pair's chance of being one, to start from."""
    used, rows, size = corpus.fields.used, seen.rows, len(seen.earlier)
    comparisons = Comparisons(corpus.boosts.rows, tree, seen.nearest)
    first_rate = 1 / max(len(shapes), 1) / len(corpus)
    classes = [KinFit(corpus, tree, seen, shape, first_rate) for shape in shapes]
    repeats = repeats / np.maximum(np.bincount(rows, repeats, size), 1)[rows]
    counts = comparisons.tally(repeats[:, None])
    matches = counts.sum(axis=1)
    doubtful = Comparisons(corpus.boosts.rows, tree, seen.nearest.take(~seen.is_plain))
    repeat_rates = _FIRST_REPEAT_RATE * (seen.choices > 0)
    for _ in range(tuning.iterations):
        m, plain_m = prior.m(counts), prior.m(counts.sum(axis=1, keepdims=True))[:, 0]
        plain = np.bincount(rows, repeats * seen.is_plain, size)[: len(seen.records)]
        others = doubtful.tally(repeats[~seen.is_plain, None]).sum(axis=1)
        found = Repeats(matches, plain, others * (prior.contrasts | _IS_EQUAL))
        us = [seen.chances[0].u(found)]
        us += [one.u(found._replace(contrasts=0 * matches)) for one in seen.chances[1:]]
        lifts = [chance.lifts(tree, u) for chance, u in zip(seen.chances, us, strict=True)]
        given = np.where(used, us, 1)[:, :, None] * lifts

        kin_odds = sum((one.rates[seen.sides] for one in classes), np.zeros(size)) * seen.earlier
        strangers = (1 - repeat_rates) / (1 + kin_odds)
        ratios = comparisons.as_repeats(m / given[0])
        repeat_priors = (repeat_rates / np.maximum(seen.choices, 1))[rows] * seen.may_repeat
        weights = repeat_priors * product(ratios)
        kinships = [one.weigh(m, given, strangers) for one in classes]
        totals = strangers + np.bincount(rows, weights, size) + sum(kinships)
        repeats = weights / totals[rows]
        is_repeat = np.bincount(rows, repeats, size)
        priors = [one.rates[seen.sides] * seen.earlier / (1 + kin_odds) for one in classes]

        counts = comparisons.tally(repeats[:, None])
        matches = counts.sum(axis=1)
        exposures = np.bincount(seen.sides, (1 - is_repeat) * seen.earlier / (1 + kin_odds))
        for one in classes:
            copies = one.update(totals, exposures, tuning.most_kin_odds / len(corpus))
            counts += prior.learns_from_kin * copies
        repeat_rates = _repeat_rates(is_repeat, seen.files, seen.choices > 0)
    learnt = tuple(one.learnt(len(corpus) / len(seen.records)) for one in classes)
    gains = [_gain(totals, strangers, *both) for both in zip(kinships, priors, strict=True)]
    unchanged = repeat_priors * product(np.where(prior.may_change, np.maximum(ratios, 1), ratios))
    more = np.maximum(_MOVERS * unchanged - weights, 0)
    movers = (weights + more) / (totals + np.bincount(rows, more, size))[rows]
    kin = np.zeros(len(rows))
    for one in classes:
        kin[one.pairs] += one.kinships * seen.may_repeat[one.pairs]
    likelihood = float(np.log(totals).sum())
    return Fit(
        learnt, np.array(gains), m, plain_m, us[0], lifts[0], repeats, movers, kin, likelihood
    )


def _repeat_rates(is_repeat: Array, files: Array, could_repeat: Array) -> Array:
    """By row: its file's share of repeats."""
    overall = (is_repeat.sum() + 1) / (could_repeat.sum() + 2)
    by_file = (np.bincount(files, is_repeat) + _FILE_PRIOR * overall) / (
        np.bincount(files) + _FILE_PRIOR
    )
    rates: Array = by_file[files] * could_repeat
    return rates


def _gain(totals: Array, strangers: Array, kinship: Array, prior_share: Array) -> float:
    """Without the class, its share of the prior would go to strangers."""
    without = np.maximum(totals - kinship, 0) + strangers * prior_share / (1 - prior_share)
    return float(np.log(totals / np.maximum(without, strangers)).sum())
