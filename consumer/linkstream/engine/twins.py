"""Whether a file that should hold no duplicates plainly does."""

import numpy as np

from linkstream.candidates.shortlists import TWIN_ODDS
from linkstream.compare.exact_repeats import crowd_pairs
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import OTHER
from linkstream.containers.lists import unpack
from linkstream.dependence.kin import Comparisons
from linkstream.dependence.pairs import any_pairs, compared
from linkstream.dependence.roles import personal_fields
from linkstream.engine.state import State
from linkstream.runtime.jit import Array

NOTABLE_SHARE = 0.01  # of a file. Fewer twins bring no warning, so they are not counted

_SAMPLED_PAIRS = 20_000
_FEWEST_SEEN = 3


def count_twins(state: State, alike: Array, totals: Array) -> int:
    """`alike` holds the close pairs that the search found inside the newest file, packed."""
    if state.duplicates:
        return 0
    in_crowds = len(crowd_pairs(state.corpus.codes.rows[state.corpus.newest_start :]))
    if len(alike) < NOTABLE_SHARE * (len(state.corpus) - state.corpus.newest_start):
        return in_crowds
    return max(in_crowds, _count_plain_pairs(state, alike, totals))


def _count_plain_pairs(state: State, alike: Array, totals: Array) -> int:
    """How many of the pairs are duplicates beyond reasonable doubt.

    Housemates are told by their personal fields, or else by differing in more than one field.
    """
    corpus, tree = state.corpus, state.dependence.tree
    if not len(alike):
        return 0
    pairs, personal = compared(corpus, *unpack(alike).T), personal_fields(corpus)
    differs = tree.contexts[np.arange(len(personal)), pairs.levels] == OTHER
    is_told = (pairs.levels != MISSING)[:, personal].sum(axis=1) >= min(personal.sum(), 2)
    is_one = (
        is_told & ~differs[:, personal].any(axis=1) & (personal.any() | (differs.sum(axis=1) <= 1))
    )

    # A field that this file writes in its own way agrees far more within it than u says.
    guide = state.guide(totals)
    within = any_pairs(corpus, corpus.newest_start, _SAMPLED_PAIRS, state.generator("twins")).levels
    counts = np.stack([np.bincount(field, minlength=LEVEL_SLOTS) for field in within.T])
    counts = counts * state.fields.used
    own_u = np.where(counts >= _FEWEST_SEEN, counts, 0) / np.maximum(
        counts.sum(1, keepdims=True), 1
    )
    discount = np.divide(guide.u, own_u, out=np.ones(own_u.shape), where=own_u > guide.u)
    ratios = Comparisons(corpus.boosts.rows, tree, pairs).as_repeats(
        guide.ratios * discount[:, None]
    )
    return int(
        np.count_nonzero(is_one & (np.log(ratios).sum(axis=1) > np.log(TWIN_ODDS * len(corpus))))
    )
