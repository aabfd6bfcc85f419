"""A column of the catalog that only some records have a value in."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from linkstream.containers.rows import with_room
from linkstream.values.arrays import Array


class SparseColumn:
    """A number for each position, which is 0 until it is set. Plain files take no room in it."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._array: Array = np.empty(0, dtype)
        self._size = 0

    @property
    def rows(self) -> Array:
        """As far as the last position that was set."""
        return self._array[: self._size]

    def __getitem__(self, positions: Array) -> Array:
        """Also 0 for a negative position."""
        rows = self.rows
        found, is_set = (
            np.zeros(len(positions), rows.dtype),
            (positions >= 0) & (positions < len(rows)),
        )
        found[is_set] = rows[positions[is_set]]
        return found

    def __setitem__(self, positions: Array, values: ArrayLike) -> None:
        size = max(self._size, int(positions.max(initial=-1)) + 1)
        self._array = with_room(self._array, self._size, size)
        self._array[self._size : size] = 0
        self._array[positions] = values
        self._size = size

    def replace(self, rows: ArrayLike) -> None:
        self._array = np.array(rows, self._array.dtype)
        self._size = len(self._array)
