"""Names that are common because one entity has many records, and not because many share them.

Such a name looks like chance, so no one record is plainly a repeat. Taken together they are.
"""

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.exact_repeats import FEWEST_IN_CROWD, row_hashes
from linkstream.dependence.copies import closest_levels
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.roles import identifying_fields
from linkstream.runtime.jit import Array


def repeats_of_one_name(corpus: Corpus, seen: Neighbourhoods, repeats: Array) -> Array:
    """By surveyed record: whether it is one of many with its name, who are mostly repeats.

    `repeats` is each pair's chance of being one. A name is all identifying fields, but for slips.
    """
    naming, pairs = identifying_fields(corpus), seen.nearest
    if not (naming & corpus.fields.has_words).any():
        return np.zeros(len(seen.records), bool)
    is_close = (pairs.levels <= closest_levels(corpus))[:, naming].all(axis=1) & seen.may_repeat
    codes = corpus.codes.rows[:, naming]
    _, holders, names = np.unique(row_hashes(codes), return_index=True, return_inverse=True)
    firsts = np.where((codes >= 0).all(axis=1), holders[names], np.arange(len(corpus)))
    ends = firsts[np.stack([pairs.later, pairs.earlier])[:, is_close]]
    np.minimum.at(firsts, ends.max(axis=0), ends.min(axis=0))
    while (firsts[firsts] != firsts).any():
        firsts = firsts[firsts]
    groups = firsts[seen.records]
    is_later = groups != seen.records
    chances = np.bincount(seen.rows, repeats, len(seen.earlier))[: len(groups)]
    sizes, linked = (np.bincount(groups, weights * is_later)[groups] for weights in (1, chances))
    return np.asarray(is_later & (sizes + 1 >= FEWEST_IN_CROWD) & (2 * linked > sizes))
