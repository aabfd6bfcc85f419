"""How likely a value of several words is to recur by chance, judged by its words alone.

The count of equal records cannot say this, since those may all be repeats.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RARE_COPIES = 0.05  # a value that chance gives fewer copies is informative

_SAMPLED_VALUES = 2_000
_USUAL = 0.95


class WordChance(NamedTuple):
    """That two entities have one value."""

    mean: float
    typical: float  # for the median value


def some_of(count: int) -> slice:
    """Enough of so many values."""
    return slice(None, None, 1 + count // _SAMPLED_VALUES)


def word_chance(values: Sequence[str]) -> WordChance:
    """For `some_of` a field's distinct values. Each is as likely as its words together."""
    split = [value.split(" ") for value in values]
    counts = Counter(word for words in split for word in words)
    # A value's own words count half, as it is known to occur. Where few words come twice, one that
    # has come once is rarer still (Good and Turing).
    how_many = Counter(counts.values())
    once = min(0.5, 2 * (how_many[2] + 1) / (how_many[1] + 1))
    shares = {word: (once if n == 1 else n - 0.5) / len(split) for word, n in counts.items()}
    chances = [math.prod(map(shares.__getitem__, words)) for words in split]
    # The few values that are one common word would otherwise speak for all.
    typical, high = np.quantile(chances, [0.5, _USUAL])
    return WordChance(float(np.minimum(chances, high).mean()), float(typical))
