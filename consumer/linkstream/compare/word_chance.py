"""How likely a value of several words is to recur by chance, judged by its words alone.

The count of equal records cannot say this, since those may all be repeats.
"""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SAMPLED_VALUES = 2_000
RARE_COPIES = 0.05  # a value that chance gives fewer copies is informative


class WordChance(NamedTuple):
    """That two entities have one value."""

    mean: float
    typical: float  # for the median value


def word_chance(values: Sequence[str]) -> WordChance:
    """For a field's distinct canonical values. Each is as likely as its words together."""
    split = [value.split(" ") for value in values[:: 1 + len(values) // SAMPLED_VALUES]]
    counts = Counter(word for words in split for word in words)
    # A value's own words count half, as it is known to occur.
    chances = [math.prod((counts[word] - 0.5) / len(split) for word in words) for words in split]
    return WordChance(float(np.mean(chances)), float(np.median(chances)))
