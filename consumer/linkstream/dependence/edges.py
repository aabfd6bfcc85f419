"""Which field follows which, and how much the parent's agreement lifts the follower's.

f follows g, the rarer of the two, where different entities that agree on g tend to agree on f, as
with a postcode and its town; or where repeats change in both together, as movers do.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import EQUAL, NEAR, NO_PARENT, OTHER, Tree
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.pairs import Pairs
from linkstream.runtime.jit import Array

LEARN = -2  # in place of a parent, where the config names none
# So a state follows its county and not its postcode, and kin cannot count town, county and state
# as three coincidences.
_TIE_IN_A_CHAIN = 0.5


class Evidence(NamedTuple):
    """What the tree is learnt from."""

    u: Array  # (fields, levels), over all pairs
    anyone: Pairs
    agreeing: list[Pairs]  # for each field, pairs that are equal in it
    personal: Array  # (fields,)
    slots: Array  # by record: equal where two cannot be one entity
    has_words: Array  # (fields,)
    places: Array  # (fields,): those that change together when somebody moves
    is_chained: bool  # shared fields follow each other in a line, where that explains enough


def stated_parents(corpus: Corpus, present: Tree) -> Array:
    """Each field's parent, NO_PARENT or LEARN. A group is a line, from its rarest field on."""
    fields = corpus.fields
    places: dict[str | bool | None, int] = {None: LEARN, False: NO_PARENT}
    places |= {name: place for place, name in enumerate(fields.names)}
    stated = present._replace(parents=np.array([places[one.follows] for one in fields.models]))
    for group in sorted({model.group for model in fields.models if model.group}):
        members = [at for at, model in enumerate(fields.models) if model.group == group]
        # The present order stays, as each change of the tree costs a cold start.
        depth = {at: sum(_descends(present, at, one) for one in members) for at in members}
        members.sort(key=lambda at: (depth[at], not corpus.present(at), corpus.agreement(at)))
        for parent, field in pairwise(members):
            if stated.parents[field] == LEARN and not _descends(stated, parent, field):
                stated.parents[field] = parent
    return stated.parents


class Edges:
    """Chooses each field's parent from a survey's evidence, and measures the lifts."""

    def __init__(self, evidence: Evidence, present: Tree, tuning: DependenceTuning) -> None:
        self._evidence, self._present, self._tuning = evidence, present, tuning
        self._telling = evidence.u[:, 0] < tuning.telling_agreement
        self._fields = np.arange(len(evidence.u))
        self._last_levels = np.count_nonzero(evidence.u, axis=1) - 1

    def tree(self, stated: Array, repeats: Pairs | None) -> Tree:
        """Learns the tree.

        `stated` holds each field's parent, NO_PARENT or LEARN. `repeats` are sure matches.
        """
        tree = self._present._replace(
            parents=np.maximum(stated, NO_PARENT), lifts=np.ones(self._present.lifts.shape)
        )
        for field in np.flatnonzero(stated >= 0).tolist():
            self._lift(tree, field, is_stated=True)
        rarest_first = np.argsort(self._evidence.u[:, 0], kind="stable").tolist()
        options = [(field, rarest_first[:place]) for place, field in enumerate(rarest_first)]
        # A personal field may follow any, as it can hide a shared part such as an email's domain.
        options += [
            (field, rarest_first) for field in rarest_first if self._evidence.personal[field]
        ]
        for field in self._adopt(tree, stated, options, self._implied):
            self._lift(tree, field, is_stated=False)
        shared = [option for option in options if not self._evidence.personal[option[0]]]
        for field in self._adopt(tree, stated, shared, self._implied_by_part):
            self._lift(tree, field, is_stated=True)
        if repeats is not None:
            self._adopt(tree, stated, shared, partial(self._changes_with, repeats))
        return tree

    def _adopt(
        self,
        tree: Tree,
        stated: Array,
        options: list[tuple[int, list[int]]],
        score: Callable[[int, int], float],
    ) -> list[int]:
        """Gives each field without one the best of its possible parents. Returns those fields."""
        adopted = []
        for field, parents in options:
            if stated[field] == LEARN and tree.parents[field] == NO_PARENT:
                parents = [one for one in parents if not _descends(tree, one, field)]
                tree.parents[field] = self._best(
                    field, parents, [score(one, field) for one in parents]
                )
                adopted += [field] * int(tree.parents[field] != NO_PARENT)
        return adopted

    def _best(self, field: int, parents: list[int], scores: list[float]) -> int:
        """Of the parents that explain about as much, the present one, or else the commonest."""
        tie = self._tuning.tie
        if self._evidence.is_chained and not self._evidence.personal[field]:
            tie = _TIE_IN_A_CHAIN
        good = [
            parent
            for parent, score in zip(parents, scores, strict=True)
            if score > 0 and score >= max(scores) * tie * self._ease(parent, field)
        ]
        if self._present.parents[field] in good:
            return int(self._present.parents[field])
        return good[-1] if good else NO_PARENT

    def _ease(self, parent: int, field: int) -> float:
        """The share of the usual evidence that this edge needs.

        An edge that is there already needs less, as each change costs a cold start.
        """
        return self._tuning.ease if self._present.parents[field] == parent else 1.0

    def _different(self, parent: int, field: int) -> Array:
        """Which pairs that agree on `parent` are plainly two entities, by the other fields."""
        evidence = self._evidence
        pairs, others = evidence.agreeing[parent], ~np.isin(self._fields, (parent, field))
        unlike = (pairs.levels == self._last_levels) & others & self._telling
        own = others & self._telling & evidence.personal
        # Housemates differ in nothing but their personal fields, and movers in all the others.
        is_close = (pairs.levels == 0) | ((pairs.levels == 1) & (self._last_levels > 1))
        different = unlike[:, own].any(axis=1) & ~is_close[:, own].any(axis=1) | (not own.any())
        if not own.any() or evidence.personal[[parent, field]].any():
            # Among many weak fields, a noisy repeat differs in two as well.
            half = np.count_nonzero(others & self._telling) / 2
            is_weak = evidence.personal[field] and not own.any()
            changes = unlike[:, ~evidence.places].sum(axis=1) + unlike[:, evidence.places].any(
                axis=1
            )
            different &= changes >= (max(2, half) if is_weak else 2)
        if not own.any():
            one_file = evidence.slots[pairs.later] == evidence.slots[pairs.earlier]
            different |= one_file & unlike.any(axis=1)
        return np.asarray(different)

    def _implied(self, parent: int, field: int) -> float:
        """The divergence of the field's levels from u, among different entities that agree on
        the parent; or 0 without clear evidence."""
        tuning, ease = self._tuning, self._ease(parent, field)
        levels = self._evidence.agreeing[parent].levels[:, field]
        different = self._different(parent, field)
        counts = _level_counts(levels[different])
        last = self._last_levels[field]
        alike = levels < last
        least = max(tuning.fewest_pairs, tuning.different_share * np.count_nonzero(alike))
        if np.count_nonzero(different & alike) < least * ease:
            return 0.0
        # Few share a personal value, so such a parent must nearly decide the field, as a name
        # does sex.
        most_unlike = self._evidence.u[field, last] * (
            0.5 if self._evidence.personal[parent] else 1
        )
        if counts[last] / counts.sum() >= most_unlike:
            return 0.0
        seen = counts > 0
        shares = counts[seen] / counts.sum()
        divergence = float(shares @ np.log(shares / self._evidence.u[field, seen]))
        least = max(tuning.least_divergence, tuning.least_evidence / counts.sum())
        return divergence * self._coverage(parent, field) if divergence >= least * ease else 0.0

    def _implied_by_part(self, parent: int, field: int) -> float:
        """The same among pairs that share a part of the parent, as houses share their street."""
        evidence, tuning = self._evidence, self._tuning
        levels = evidence.anyone.levels
        is_partial = (levels[:, parent] > 1) & (levels[:, parent] < self._last_levels[parent])
        counts = _level_counts(levels[is_partial & evidence.has_words[parent], field])
        is_rare = np.count_nonzero(is_partial) < tuning.telling_agreement * len(levels)
        if not is_rare or counts[0] < tuning.fewest_pairs or counts[0] < 0.3 * counts.sum():
            return 0.0
        seen = counts > 0
        shares = counts[seen] / counts.sum()
        divergence = float(shares @ np.log(shares / evidence.u[field, seen]))
        least = max(tuning.least_divergence / 2, tuning.least_evidence / counts.sum())
        return divergence if divergence >= least * self._ease(parent, field) else 0.0

    def _changes_with(self, repeats: Pairs, parent: int, field: int) -> float:
        """How much likelier the field is to have changed in a repeat whose parent has."""
        contexts = self._present.contexts[[parent, field], repeats.levels[:, [parent, field]]]
        present = (repeats.levels[:, [parent, field]] != MISSING).all(axis=1)
        moved, changed = (contexts[present] == OTHER).T
        tuning, ease = self._tuning, self._ease(parent, field)
        if np.count_nonzero(moved & changed) < tuning.fewest_pairs * ease or moved.all():
            return 0.0
        rise = float(changed[moved].mean() - changed[~moved].mean())
        return (
            rise * self._coverage(parent, field)
            if rise >= tuning.least_joint_change * ease
            else 0.0
        )

    def _coverage(self, parent: int, field: int) -> float:
        """The share of the pairs with the field that have the parent too."""
        present = self._evidence.anyone.levels[:, [parent, field]] != MISSING
        return float(present.all(axis=1).sum() / max(present[:, 1].sum(), 1))

    def _lift(self, tree: Tree, field: int, is_stated: bool) -> None:
        """Writes the field's lifts into the tree, given an equal parent and given a near one."""
        evidence, parent, weight = self._evidence, tree.parents[field], self._tuning.lift_prior
        u, levels = evidence.u[field], evidence.agreeing[parent].levels[:, field]
        # Until different entities show otherwise, a user's edge makes the field agree as it does
        # among all pairs that agree on the parent.
        prior = _shrunk(_level_counts(levels), u, weight) if is_stated else u
        equal = _shrunk(_level_counts(levels[self._different(parent, field)]), prior, weight)
        # Near values are slips of equal ones as far as those can explain them, and else chance.
        slips = min(1.0, self._tuning.slip_odds * evidence.u[parent, 0] / evidence.u[parent, 1])
        slips = 0.5 if evidence.has_words[parent] else slips
        is_near = tree.contexts[parent, evidence.anyone.levels[:, parent]] == NEAR
        seen = _level_counts(evidence.anyone.levels[is_near, field])
        near = _shrunk(seen, slips * equal + (1 - slips) * u, self._tuning.near_prior)
        for context, given in ((EQUAL, equal), (NEAR, near)):
            lifts = np.divide(given, u, out=np.ones(LEVEL_SLOTS), where=u > 0)
            # A rare level may be unseen by chance, and no edge should strengthen an agreement.
            last = self._last_levels[field]
            lifts[:last] = np.maximum(lifts[:last], 1)
            if context == NEAR and evidence.has_words[parent]:
                lifts[last] = 1  # its many levels differ in this, and a change must not gain by it
            tree.lifts[field, context] = lifts


def _level_counts(levels: Array) -> Array:
    return np.bincount(levels[levels != MISSING], minlength=LEVEL_SLOTS)


def _shrunk(counts: Array, prior: Array, weight: float) -> Array:
    shares: Array = (counts + weight * prior) / (counts.sum() + weight)
    return shares


def _descends(tree: Tree, field: int, ancestor: int) -> bool:
    while field not in (ancestor, NO_PARENT, LEARN):
        field = tree.parents[field]
    return field == ancestor
