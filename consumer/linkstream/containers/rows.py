"""An array that grows at the end and remembers which rows changed."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from linkstream.containers.stored import union
from linkstream.values.arrays import Array, Arrays


def with_room(array: Array, used: int, needed: int) -> Array:
    """`array`, or a larger one that starts with its first `used` rows."""
    if needed <= len(array):
        return array
    larger = np.empty((needed + needed // 2, *array.shape[1:]), array.dtype)
    larger[:used] = array[:used]
    return larger


class Rows:
    def __init__(self, dtype: DTypeLike, *row_shape: int) -> None:
        self._array: Array = np.empty((0, *row_shape), dtype)
        self._size = 0
        self._saved = 0
        self._changed: list[Array] = []
        self._was_replaced = False

    @classmethod
    def holding(cls, rows: Array) -> Self:
        held = cls(rows.dtype)
        held.replace(rows)
        return held

    def __len__(self) -> int:
        return self._size

    @property
    def rows(self) -> Array:
        """A view for reading. Write through `append` and `assign`, or else `touch`."""
        return self._array[: self._size]

    def append(self, rows: ArrayLike) -> None:
        rows = np.asarray(rows)
        end = self._size + len(rows)
        self._array = with_room(self._array, self._size, end)
        self._array[self._size : end] = rows
        self._size = end

    def assign(self, indices: Array, rows: ArrayLike) -> None:
        self._array[indices] = rows
        self.touch(indices)

    def touch(self, indices: Array) -> None:
        """Notes rows that were changed in place."""
        self._changed.append(indices[indices < self._saved])

    def replace(self, rows: Array) -> None:
        """Starts again with `rows`, which may have another shape."""
        self._array = np.array(rows, self._array.dtype, order="C")
        self._size, self._saved, self._changed = len(rows), 0, []
        self._was_replaced = True

    def export(self, whole: bool) -> Arrays:
        if not (whole or self._was_replaced or self._changed or self._size > self._saved):
            return {}
        kept = 0 if whole else self._saved
        changed = union([] if whole else self._changed)
        return {
            "kept": np.array([kept]),
            "tail": self.rows[kept:],
            "changed": changed,
            "values": self.rows[changed],
        }

    def load(self, arrays: Arrays) -> None:
        if arrays["kept"][0] == 0:
            self.replace(arrays["tail"])
        else:
            self.append(arrays["tail"])
            self._array[arrays["changed"]] = arrays["values"]

    def mark_saved(self) -> None:
        self._saved, self._changed, self._was_replaced = self._size, [], False
