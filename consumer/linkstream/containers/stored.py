"""The contract between in-memory state and checkpoints: named arrays out, named arrays in."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from linkstream.values.arrays import Array, Arrays


class Stored(Protocol):
    def export(self, whole: bool) -> Arrays:
        """Everything, or what has changed since `mark_saved`."""

    def load(self, arrays: Arrays) -> None:
        """Applies an export on top of the state that preceded it."""

    def mark_saved(self) -> None:
        """Starts a new span of changes."""


class Group:
    """Stored parts under their names. The names are part of the checkpoint format."""

    def __init__(self, **parts: Stored) -> None:
        self._parts: Mapping[str, Stored] = parts

    def export(self, whole: bool) -> Arrays:
        return {
            f"{prefix}.{name}": array
            for prefix, part in self._parts.items()
            for name, array in part.export(whole).items()
        }

    def load(self, arrays: Arrays) -> None:
        by_part: dict[str, Arrays] = {prefix: {} for prefix in self._parts}
        for key, array in arrays.items():
            prefix, name = key.split(".", 1)
            by_part[prefix][name] = array
        for prefix, part in self._parts.items():
            if by_part[prefix]:  # a delta lacks unchanged parts, and an old format newer ones
                part.load(by_part[prefix])

    def mark_saved(self) -> None:
        for part in self._parts.values():
            part.mark_saved()


class Notes(dict[str, Any]):
    """A few JSON values, written whole each time."""

    def export(self, whole: bool) -> Arrays:
        return {"json": np.frombuffer(json.dumps(self, sort_keys=True).encode(), np.uint8)}

    def load(self, arrays: Arrays) -> None:
        self.update(json.loads(arrays["json"].tobytes()))

    def mark_saved(self) -> None:
        pass


class Renumbering(NamedTuple):
    """Closes the gaps that dropped items leave. The others keep their order."""

    kept: Array  # their old numbers
    places: Array  # by old number: the new one, or -1

    @classmethod
    def keeping(cls, is_kept: Array) -> Self:
        return cls(np.flatnonzero(is_kept), np.where(is_kept, np.cumsum(is_kept) - 1, -1))


def distinct(values: Array) -> Array:
    """The sorted distinct values. For integers this beats `np.unique`, which hashes first."""
    ordered = np.sort(values, axis=None)
    return ordered[run_starts(ordered)]


def run_starts(ordered: Array) -> Array:
    """True where a value differs from the one before it."""
    starts = np.empty(len(ordered), bool)
    starts[:1], starts[1:] = True, ordered[1:] != ordered[:-1]
    return starts


def is_among(values: Array, others: Array) -> Array:
    """As `np.isin`, which is far slower for large integers."""
    return is_in_sorted(values, np.sort(others))


def is_in_sorted(values: Array, ordered: Array) -> Array:
    """As `is_among`, at a cost that hardly depends on how many are `ordered`."""
    found: Array = np.searchsorted(ordered, values) < np.searchsorted(ordered, values, "right")
    return found


def union(parts: list[Array]) -> Array:
    joined = np.concatenate([np.empty(0, np.int64), *parts])
    return distinct(joined) if len(joined) > 1 else joined


def merged(ordered: Array, more: Array) -> Array:
    """Both together, sorted. It costs one copy of `ordered`."""
    more = np.sort(more)
    return np.insert(ordered, np.searchsorted(ordered, more), more)


def places_of(positions: Array, size: int) -> Array:
    """For each of `positions` in range(size), its index among them. The rest is not set."""
    places = np.empty(size, np.int32)
    places[positions] = np.arange(len(positions))
    return places
