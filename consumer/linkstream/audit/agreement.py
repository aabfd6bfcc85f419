"""Compares records column by column, so that columns which go together count as one.

By their terms alone, two neighbours are more alike than a person before and after a move, since
street, town and postcode each have a say.
"""

import numpy as np
from rapidfuzz.distance import Indel
from rapidfuzz.process import cpdist

from linkstream.audit.terms import Columns, plain_texts
from linkstream.values.arrays import Array

_BY_CHANCE = 0.5  # the share of their letters that unrelated values often have in common
_TINY = 1e-6


def agreements(left: Columns, left_rows: Array, right: Columns, right_rows: Array) -> Array:
    """(pairs, columns of `left`), from 0 to 1. It is 0 where either value is missing."""
    found = np.zeros((len(left_rows), len(left)), np.float32)
    for column, name in enumerate(left):
        if name in right:
            ones, others = (
                np.array([text.lower() or None for text in plain_texts(side[name])], object)[rows]
                for side, rows in ((left, left_rows), (right, right_rows))
            )
            found[:, column] = cpdist(ones, others, scorer=Indel.normalized_similarity)
    sharpened: Array = np.maximum((found - _BY_CHANCE) / (1 - _BY_CHANCE), 0) ** 2
    return sharpened


def balanced(agreeing: Array, worths: Array) -> tuple[Array, Array]:
    """Each pair's mean agreement, and each column's weight in those means.

    A column weighs by what the first record's value is worth, and shares that with the columns
    that tend to agree in the same pairs.
    """
    centred = agreeing - agreeing.sum(axis=0) / max(len(agreeing), 1)
    centred /= np.maximum(np.linalg.norm(centred, axis=0), _TINY)
    weights = worths / np.maximum(np.maximum(centred.T @ centred, 0).sum(axis=0), 1)
    means = (weights * agreeing).sum(axis=1) / np.maximum(weights.sum(axis=1), _TINY)
    return means, np.maximum(weights.sum(axis=0), _TINY)
