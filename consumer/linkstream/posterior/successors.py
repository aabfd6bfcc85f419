"""Which entity each merged id leads to. An id that leads to no living entity needs no row."""

from collections.abc import Iterable

import numpy as np

from linkstream.containers.rows import Rows
from linkstream.containers.stored import is_among
from linkstream.runtime.jit import Array
from linkstream.values.arrays import Arrays
from linkstream.values.update import EntityEvent


class Successors(Rows):
    """Rows of a retired id and its heir, which may since have been retired in turn."""

    def __init__(self) -> None:
        super().__init__(np.int64, 2)

    def note(self, events: Iterable[EntityEvent]) -> None:
        rows = [(old, one.entity) for one in events if one.kind == "merge" for old in one.others]
        self.append(np.array(rows, np.int64).reshape(-1, 2))

    def keep_leading_to(self, living: Array) -> None:
        """Points each row at its last heir, and drops it unless that is among the `living`."""
        ids, heirs = self.rows[np.argsort(self.rows[:, 0])].T
        while len(retired := np.flatnonzero(is_among(heirs, ids))):
            heirs[retired] = heirs[ids.searchsorted(heirs[retired])]
        self.replace(np.stack([ids, heirs], axis=1)[is_among(heirs, living)])

    def export(self, whole: bool) -> Arrays:
        """Never nothing, which is the sign of a format that kept none."""
        self.touch(np.empty(0, np.int64))
        return super().export(whole)


def last_heir(successors: Array, entity: int) -> int:
    """The id itself unless it was merged. Format 3 has -1 for one whose records have all gone."""
    while len(rows := np.flatnonzero(successors[:, 0] == entity)):
        entity = int(successors[rows[0], 1])
    return entity


def implied_successors(entities: Array, moves: Array) -> Array:
    """Formats 1 and 2 kept none. An id there leads to where the last record to leave it now is."""
    ids, rows = np.unique(moves[::-1, 2], return_index=True)
    is_retired = (ids > 0) & ~np.isin(ids, entities)
    return np.stack([ids, entities[moves[::-1, 0][rows]]], axis=1)[is_retired]
