"""What a survey assumes of m. Left free, repeats would take the look-alikes as well as kin do."""

from typing import Protocol

import numpy as np

from linkstream.compare.fields import Fields
from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import CONTEXTS, OTHER
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.roles import Roles
from linkstream.runtime.jit import Array
from linkstream.values.arrays import normalised

# Repeats show a contrast this often, and this much more often for each slip that they show.
_RARELY, _PER_SLIP = 0.003, 0.05
_STRENGTH = 100.0  # of that belief, in pairs
_MOST_CONTRASTS = 0.5
_MOST_FROM_OMISSIONS = 0.3
# In a field with contrasts: how much of the weak prior remains, and the pairs that are equal.
_WEAK_SHARE, _HEAD_START = 0.2, 2.0
# Pairs that differ wholly: in a field whose many levels leave that one too little of the weak
# prior, and in a field whose parent has changed.
_CHANGED, _CHANGED_WITH_PARENT = 1.5, 12.0


class RepeatPrior(Protocol):
    """Turns the repeats' counts into an estimate of m, under some belief about their errors."""

    learns_from_kin: bool  # what kin copy counts towards m
    may_change: Array  # (fields,): as an address does
    contrasts: Array  # as in `Roles`

    def m(self, counts: Array) -> Array:
        """The estimate from some counts. Both are (fields, contexts, levels)."""


class PersonalCap:
    """The prior of a model with one class of kin.

    A personal field mostly agrees, and is wholly different in a limited share of repeats.
    """

    learns_from_kin = True

    def __init__(self, fields: Fields, roles: Roles, tuning: DependenceTuning) -> None:
        personal, self.may_change = roles.identifying, np.zeros(len(fields), bool)
        self.contrasts = roles.contrasts
        self._prior, self._most = fields.weak_m_prior.copy(), np.ones(fields.used.shape)
        self._prior[personal, 0] += tuning.personal_head_start
        self._most[personal, fields.level_counts[personal] - 1] = tuning.most_personal_change

    def m(self, counts: Array) -> Array:
        capped: Array = np.minimum(normalised(self._prior[:, None] + counts), self._most[:, None])
        capped[:, :, 0] += 1 - capped.sum(axis=2)
        return capped


class FewContrasts:
    """The prior of a model with several classes of kin.

    Repeats differ as look-alikes do about as seldom as their smaller faults suggest. Where the
    records can tell, they overrule this. Where they cannot, it decides.
    """

    learns_from_kin = False

    def __init__(self, fields: Fields, roles: Roles) -> None:
        self.may_change, self.contrasts = ~roles.identifying, roles.contrasts
        self._contrasts = roles.contrasts[:, None]
        self._is_held = self._contrasts.any(axis=2, keepdims=True)
        weak = (fields.weak_m_prior * ~roles.contrasts)[:, None]
        self._prior = np.where(self._is_held, weak * _WEAK_SHARE, weak)
        self._prior[:, :, :1] += _HEAD_START * self._is_held
        # What the sampler's prior, which is even over the levels, gives too much to the contrasts.
        even = np.minimum(fields.m_prior, fields.weak_m_prior)
        self.excess = (1 - _WEAK_SHARE) * even * roles.contrasts
        self.changes = np.zeros((len(fields), CONTEXTS, LEVEL_SLOTS))  # pseudo-pairs
        self._one_sided, self._other_word = np.zeros((2, *self._contrasts.shape))
        for field, (kind, model) in enumerate(zip(fields.types, fields.models, strict=True)):
            if self.may_change[field]:
                last = fields.level_counts[field] - 1
                self.changes[field, :, last] = _CHANGED * model.by_parts
                self.changes[field, OTHER, last] += _CHANGED_WITH_PARENT
            elif words := kind.contrasts(model).get("word"):
                self._other_word[field, 0, words] = 1 / len(words)
                self._one_sided[field, 0, kind.like_levels(model)[1:]] = 1

    def m(self, counts: Array) -> Array:
        counts = counts + self.changes[:, : counts.shape[1]]
        alike = counts * ~self._contrasts
        like = normalised(self._prior + alike)
        overall = normalised(self._prior + alike.sum(axis=1, keepdims=True))
        evenly = self._contrasts / np.maximum(_total(self._contrasts), 1)
        omissions = self._from_omissions(overall)
        expected = (_RARELY + _PER_SLIP * (1 - overall[:, :, :1])) * evenly + omissions
        belief = _STRENGTH * self._is_held * (expected + (1 - _total(expected)) * like)
        m = normalised(self._prior + belief + counts)
        m = np.maximum(
            m,
            _total(omissions) * normalised(m * self._other_word + 1e-300) * (self._other_word > 0),
        )
        excess = np.maximum(_total(m * self._contrasts) / _MOST_CONTRASTS, 1)
        m = np.where(self._contrasts, m / excess, m)
        rest = normalised(m * ~self._contrasts) * (1 - _total(m * self._contrasts))
        return np.asarray(np.where(self._contrasts, m, rest))

    def _from_omissions(self, like: Array) -> Array:
        """m of another word, if each record adds or drops words on its own as often as one does."""
        one_sided = np.minimum(_total(like * self._one_sided), 0.9)
        both = np.minimum(one_sided**2 / 4 / (1 - one_sided), _MOST_FROM_OMISSIONS)
        return np.asarray(both / (1 + both) * self._other_word)


def _total(table: Array) -> Array:
    return np.asarray(table.sum(axis=2, keepdims=True))
