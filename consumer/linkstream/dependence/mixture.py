"""A rough fit, by EM, in which each record is a stranger, a repeat or kin of an earlier record.

Where a file holds no duplicates, a record is also a stranger or kin to those of its own file. These
pairs show what kin are like, as none of them can be a repeat.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.tree import Tree
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.kin import KinClass
from linkstream.dependence.kin_fit import KinFit
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.repeat_fit import RepeatFit
from linkstream.dependence.repeat_prior import RepeatPrior
from linkstream.dependence.roles import Shape
from linkstream.runtime.jit import Array


class Fit(NamedTuple):
    """The estimates at the end of one fit, and each pair's chance of being a repeat or kin."""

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
    own_counts: Array  # (tables of m, fields, contexts, levels): what each source's m rests on
    inside_odds: Array  # by file


def fit(
    corpus: Corpus,
    tree: Tree,
    seen: Neighbourhoods,
    prior: RepeatPrior,
    shapes: Sequence[Shape],
    start: Array,
    tuning: DependenceTuning,
) -> Fit:
    """Fits the mixture by EM, with a class of kin for each of the `shapes`.

    `start` is each pair's chance of being a repeat.
    """
    first_rate, size = 1 / max(len(shapes), 1) / len(corpus), len(seen.earlier)
    classes = [KinFit(corpus, tree, seen, shape, first_rate, tuning) for shape in shapes]
    repeats = RepeatFit(corpus, tree, seen, prior, start)
    for _ in range(tuning.iterations):
        repeats.estimate_m()
        us, lifts = _chance(tree, seen, repeats)
        given = np.where(corpus.fields.used, us, 1)[:, :, None] * lifts
        kin_odds = [one.rates[seen.sides] * seen.earlier for one in classes]
        odds = 1 + sum(kin_odds, np.zeros(size))
        strangers = (1 - repeats.rates) / odds
        kinships = [one.weigh(repeats.m, given, strangers) for one in classes]
        totals = strangers + repeats.weigh(given[0]) + sum(kinships)

        repeats.update(totals)
        exposures = np.bincount(seen.sides, (1 - repeats.is_repeat) * seen.earlier / odds)
        for one in classes:
            copies = one.update(totals, exposures, tuning.most_kin_odds / len(corpus))
            repeats.counts += prior.learns_from_kin * copies
    both = zip(kinships, kin_odds, strict=True)
    return Fit(
        classes=tuple(one.learnt(len(corpus) / len(seen.records)) for one in classes),
        gains=np.array([_gain(totals, strangers, kinship, own / odds) for kinship, own in both]),
        m=repeats.m,
        plain_m=repeats.plain_m,
        u=us[0],
        lifts=lifts[0],
        repeats=repeats.chances,
        with_movers=repeats.with_movers(totals),
        close_kin=_close_kin(seen, classes),
        log_likelihood=float(np.log(totals).sum()),
        own_counts=repeats.borrowing_counts(),
        inside_odds=repeats.inside_odds,
    )


def _chance(
    tree: Tree, seen: Neighbourhoods, repeats: RepeatFit
) -> tuple[list[Array], list[Array]]:
    """u and its lifts, by side."""
    found = repeats.found()
    us = [seen.chances[0].u(found)]
    us += [one.u(found._replace(contrasts=0 * found.matches)) for one in seen.chances[1:]]
    return us, [chance.lifts(tree, u) for chance, u in zip(seen.chances, us, strict=True)]


def _close_kin(seen: Neighbourhoods, classes: Sequence[KinFit]) -> Array:
    kin = np.zeros(len(seen.rows))
    for one in classes:
        kin[one.pairs] += one.kinships * seen.may_repeat[one.pairs]
    return kin


def _gain(totals: Array, strangers: Array, kinship: Array, prior_share: Array) -> float:
    """What one class adds to the log likelihood.

    Without the class, its share of the prior would go to strangers.
    """
    without = np.maximum(totals - kinship, 0) + strangers * prior_share / (1 - prior_share)
    return float(np.log(totals / np.maximum(without, strangers)).sum())
