"""Arrays, and named arrays: the form in which state passes between the engine and the store."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Arrays = dict[str, Array]


def no_positions() -> Array:
    return np.empty(0, np.int64)


def normalised(table: Array) -> Array:
    """Each row as shares of its sum, which for a Dirichlet's shapes is its mean."""
    shares: Array = table / table.sum(axis=-1, keepdims=True)
    return shares
