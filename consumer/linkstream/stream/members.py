"""Finds the records of a few entities, at a cost that does not grow with the stream."""

import weakref

import numpy as np

from linkstream.containers.lists import spans
from linkstream.containers.stored import union
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array, no_positions
from linkstream.values.update import Outcome

_FEW_ENTITIES = 100
_MOST_MOVED = 5_000


class Members:
    """An index of the records by entity, and the records that may have moved since it was made.

    A record whose entity changes is always among a version's changes, so `note` must hear of every
    version. If it has not, the index is made again.
    """

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._state: tuple[object, int, int] | None = None
        self._records = self._entities = self._moved = no_positions()

    def note(self, outcome: Outcome) -> None:
        is_next = outcome.summary.version == self._stream.version and self._is_at(-1)
        if is_next and len(self._moved) + len(outcome.changes.records) <= _MOST_MOVED:
            self._moved, self._state = union([self._moved, outcome.changes.records]), self._now(0)

    def candidates(self, entities: Array) -> Array | None:
        """Positions that include all their records. None for so many that an index is no help."""
        if len(entities) > _FEW_ENTITIES:
            return None
        if not self._is_at(0):
            ids = self._stream.engine.entities
            self._records = np.argsort(ids, kind="stable")
            self._entities, self._moved = ids[self._records], no_positions()
            self._state = self._now(0)
        entities = entities[entities >= 0]
        starts = np.searchsorted(self._entities, entities)
        lengths = np.searchsorted(self._entities, entities, "right") - starts
        return union([self._records[spans(starts, lengths)[1]], self._moved])

    def _is_at(self, offset: int) -> bool:
        return self._state == self._now(offset)

    def _now(self, offset: int) -> tuple[object, int, int]:
        """Positions hold until the catalog is compacted, or loaded again."""
        catalog = self._stream.catalog
        return weakref.ref(catalog), catalog.compactions, self._stream.version + offset
