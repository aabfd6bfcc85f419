"""Paths into arrays, such as `name.0.given.0`, each of which is read as a column.

An array is still one column of text as well. Its items become columns only where they are asked
for, since a long array would otherwise make a record very wide.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from linkstream_producer.column_names import column_key

Cells = Iterator[tuple[str, object]]

_ITEMS_EXPLORED = 3


class Paths:
    """Those of some column names that have an array's index in them."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        steps = [column_key(name).split(".") for name in names]
        steps = [one for one in steps if any(step.isdecimal() for step in one[1:])]
        self._ends = {".".join(one) for one in steps}
        self._ways = {".".join(one[:length]) for one in steps for length in range(1, len(one))}

    def __bool__(self) -> bool:
        return bool(self._ends)

    def lead_into(self, name: str) -> bool:
        return column_key(name) in self._ways

    def inside(self, name: str, value: object) -> Cells:
        """The name and value at each path that leads into the column `name`."""
        if self.lead_into(name):
            for path, item in _children(name, value):
                if column_key(path) in self._ends:
                    yield path, item
                yield from self.inside(path, item)


class ObjectPaths(Paths):
    """The plain values in the first few items of every array of objects, to see what it holds."""

    def __bool__(self) -> bool:
        return True

    def lead_into(self, name: str) -> bool:
        return True

    def inside(self, name: str, value: object) -> Cells:
        if _is_array(value) and any(isinstance(item, Mapping) for item in _items(value)):
            yield from _leaves(name, value)


NO_PATHS = Paths()


def _leaves(name: str, value: Any) -> Cells:
    for path, item in _children(name, value[:_ITEMS_EXPLORED] if _is_array(value) else value):
        if _is_array(item) or isinstance(item, Mapping):
            yield from _leaves(path, item)
        else:
            yield path, item


def _children(name: str, value: object) -> Cells:
    steps = value.items() if isinstance(value, Mapping) else enumerate(_items(value))
    return ((f"{name}.{step}", item) for step, item in steps)


def _items(value: Any) -> Iterable[object]:
    items: Iterable[object] = value if _is_array(value) else ()
    return items


def _is_array(value: object) -> bool:
    """pandas holds a Parquet list as an array of NumPy's."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
