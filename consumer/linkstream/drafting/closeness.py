"""A strict and rough test of two unequal values, which needs none of the compiled comparisons."""

import numpy as np
from numpy.typing import NDArray
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from linkstream.drafting.field import Field
from linkstream.drafting.ids import CODE
from linkstream.field_types.marks import is_generation

_NEVER_CLOSE = ("category", "year", "number", "postcode")
_OF_WORDS = ("text", "tokens", "organisation", "address", "full_name")
_LONGEST_COMPARED = 400
_CENTURY_DIGITS = 2
_SLIP = 0.25  # edits over the longer length
_SHARED_WORDS = 85  # per cent


def are_close(field: Field, a: NDArray[np.int64], b: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For pairs of codes: whether the values are a slip apart, or one only adds to the other."""
    if not len(a) or field.type in _NEVER_CLOSE:
        return np.zeros(len(a), bool)
    # Colleagues share a domain, and strangers a century.
    start = _CENTURY_DIGITS if field.type == "date" else 0
    texts = [text.split("@")[0][start:_LONGEST_COMPARED] for text in field.read.distinct]
    first, second = ([texts[code] for code in codes.tolist()] for codes in (a, b))
    close = process.cpdist(first, second, scorer=OSA.normalized_distance) <= _SLIP
    if field.type in _OF_WORDS:
        close |= process.cpdist(first, second, scorer=fuzz.token_set_ratio) >= _SHARED_WORDS
        for pair in np.flatnonzero(close).tolist():
            close[pair] = not _replaces_a_word(first[pair], second[pair])
    return np.asarray(close)


def _replaces_a_word(a: str, b: str) -> bool:
    """Whether each value has a word that the other lacks.

    Two models of one product differ in little else, and nor do two houses of one street.
    """
    if " " not in a or " " not in b:
        return False
    words_a, words_b = set(a.split()), set(b.split())
    fewer, more = sorted((words_a - words_b, words_b - words_a), key=len)
    return not all(any(_is_same_word(word, other) for other in more) for word in fewer)


def _is_same_word(a: str, b: str) -> bool:
    if CODE.match(a) or CODE.match(b) or (is_generation(a) and is_generation(b)):
        return False
    return a.startswith(b) or b.startswith(a) or OSA.normalized_distance(a, b) <= _SLIP
