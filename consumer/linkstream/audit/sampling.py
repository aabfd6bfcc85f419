"""Sampling without replacement, with a known chance for each item."""

import numpy as np

from linkstream.values.arrays import Array


def capped_chances(masses: Array, size: int) -> Array:
    """Chances that add up to `size`, in proportion to the positive `masses` but at most 1."""
    if size >= len(masses):
        return np.ones(len(masses))
    largest = np.sort(masses)[::-1][: size + 1]
    # The factor that would be needed if the largest 0, 1, 2... were certain.
    factors = (size - np.arange(size + 1)) / (masses.sum() - np.cumsum(largest) + largest)
    chances: Array = np.minimum(masses * factors[np.argmax(factors * largest <= 1)], 1)
    return chances


def systematic_sample(chances: Array, rng: np.random.Generator) -> Array:
    """The places of a sample that is spread evenly along the items' order."""
    # Neighbours are shuffled, or the seed would choose among only a few possible samples.
    order = np.argsort(np.cumsum(chances) + rng.random(len(chances)))
    points = rng.random() + np.arange(round(float(chances.sum())))
    places = np.searchsorted(np.cumsum(chances[order]), points, "right")
    return np.unique(order[np.minimum(places, len(chances) - 1)])
