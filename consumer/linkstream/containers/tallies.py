"""A table of counts for each pool member, of which a small update changes only a few cells."""

import numpy as np

from linkstream.containers.rows import Rows
from linkstream.values.arrays import Array, Arrays


class Tallies(Rows):
    """A delta holds the members' gains in the cells that changed, which compress to little."""

    def __init__(self, *shape: int) -> None:
        super().__init__(np.int64, *shape)
        self._at_save: Array | None = None
        self._mean: Array | None = None

    @property
    def mean(self) -> Array:
        """Over the members."""
        if self._mean is None:
            self._mean = self.rows.sum(axis=0) / len(self)
        return self._mean

    def replace(self, rows: Array) -> None:
        super().replace(rows)
        self._mean = None

    def export(self, whole: bool) -> Arrays:
        if whole or self._at_save is None or self._at_save.shape != self.rows.shape:
            return super().export(whole=True)
        now, then = (table.reshape(len(self), -1) for table in (self.rows, self._at_save))
        cells = np.flatnonzero((now != then).any(axis=0))
        return {"cells": cells, "gains": now[:, cells] - then[:, cells]}

    def load(self, arrays: Arrays) -> None:
        if "gains" in arrays:
            self.rows.reshape(len(self), -1)[:, arrays["cells"]] += arrays["gains"]
            self._mean = None
        else:
            super().load(arrays)

    def mark_saved(self) -> None:
        super().mark_saved()
        self._at_save = self.rows  # `replace` leaves this array as it is
