"""The tree of fields: a field may follow one parent, and is then judged given the parent's level.

A *cell* is a level together with its context, `context * LEVEL_SLOTS + level`. A field with no
parent has only the context ALONE, so its cells are its levels. A missing value is MISSING in any.
"""

from typing import NamedTuple

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.runtime.jit import Array

NO_PARENT = -1
CONTEXT_NAMES = ("missing", "equal", "near", "different")  # of the parent
ALONE, EQUAL, NEAR, OTHER = range(len(CONTEXT_NAMES))
CONTEXTS = len(CONTEXT_NAMES)

# Where the parent's agreement makes agreement this much likelier, a value's rarity adds nothing.
_LIFT_WITHOUT_RARITY = 2.0


class Tree(NamedTuple):
    parents: Array  # (fields,)
    contexts: Array  # (fields, LEVEL_SLOTS): the context that each level gives a follower
    # (fields, contexts, levels): among different entities, u given the context over plain u.
    lifts: Array

    @property
    def followers(self) -> Array:
        return np.flatnonzero(self.parents != NO_PARENT)

    @property
    def width(self) -> int:
        """How many contexts the pool's tables need."""
        return CONTEXTS if len(self.followers) else 1

    def in_use(self) -> Array:
        """(fields, contexts)"""
        in_use: Array = (self.parents != NO_PARENT)[:, None] | (np.arange(CONTEXTS) == ALONE)
        return in_use

    def boosted(self) -> Array:
        """(fields, contexts, levels): 1 where the term-frequency factor applies, and else 0."""
        boosted = np.zeros(self.lifts.shape)
        boosted[:, :, 0] = self.lifts[:, :, 0] <= _LIFT_WITHOUT_RARITY
        return boosted

    def cells(self, levels: Array) -> Array:
        """(pairs, fields) cells of (pairs, fields) levels."""
        cells = levels.copy()
        for field in self.followers:
            parent = self.parents[field]
            context = self.contexts[parent, levels[:, parent]]
            cells[:, field] += LEVEL_SLOTS * context * (levels[:, field] != MISSING)
        return cells

    def roots(self) -> Array:
        """Each field's furthest ancestor. Fields with one root copy from the same record."""
        roots = np.arange(len(self.parents))
        while (self.parents[roots] != NO_PARENT).any():
            roots = np.where(self.parents[roots] == NO_PARENT, roots, self.parents[roots])
        return roots


def no_tree(level_counts: Array, has_words: Array | bool = False) -> Tree:
    """In a field that `has_words`, slips count as equal, and any likeness beyond them as near."""
    contexts = np.full((len(level_counts), LEVEL_SLOTS), OTHER, np.uint8)
    contexts[:, 0], contexts[:, MISSING] = EQUAL, ALONE
    contexts[level_counts > 2, 1] = NEAR
    for field in np.flatnonzero(has_words):
        contexts[field, 1], contexts[field, 2 : level_counts[field] - 1] = EQUAL, NEAR
    lifts = np.ones((len(contexts), CONTEXTS, LEVEL_SLOTS))
    return Tree(np.full(len(contexts), NO_PARENT), contexts, lifts)


def by_context(table: Array) -> Array:
    """A table over cells, as (..., fields, contexts, levels)."""
    return table.reshape(*table.shape[:-1], -1, LEVEL_SLOTS)


def by_cell(table: Array) -> Array:
    """The reverse of `by_context`."""
    return table.reshape(*table.shape[:-2], -1)
