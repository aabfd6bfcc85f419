"""One column of the sample, and the ways to point at its records."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.drafting.headers import meanings
from linkstream_producer.table import Values

Files = NDArray[np.int64]  # each record's file

_VALUES_FOR_A_SHARE = 2000


class RowPairs(NamedTuple):
    """Pairs of the sample's records, by their rows."""

    a: NDArray[np.int64]
    b: NDArray[np.int64]  # the later record


@dataclass(frozen=True)
class Column:
    """One column of the sample, with what the files call it.

    `values` spans the sampled files, with blanks and `markers` as None.
    """

    names: tuple[str, ...]  # as the files have it
    values: Values
    files: frozenset[int]  # those that have it
    names_rows: bool  # in every whole file: never blank, and never the same on two differing rows
    longest: int
    markers: tuple[str, ...] = ()
    type: str | None = None  # where other columns have decided it
    keys: Mapping[str, Any] = field(default_factory=dict)  # of its field, such as `join`
    remarks: tuple[str, ...] = ()  # why it has them

    @property
    def name(self) -> str:
        return self.names[0]

    @cached_property
    def meanings(self) -> set[str]:
        return meanings(*self.names)

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(filter(None, self.values))

    @cached_property
    def distinct(self) -> list[str]:
        return sorted(self.counts)

    @cached_property
    def codes(self) -> NDArray[np.int64]:
        """Places in `distinct`. A missing value is -1."""
        numbers: dict[str | None, int] = {value: code for code, value in enumerate(self.distinct)}
        return np.array([numbers.get(value, -1) for value in self.values], np.int64)

    @cached_property
    def some_values(self) -> list[str]:
        """Spread evenly over the records that have one."""
        step = 1 + self.counts.total() // _VALUES_FOR_A_SHARE
        return list(islice(filter(None, self.values), 0, None, step))

    def share(self, holds: Callable[[str], object]) -> float:
        return sum(bool(holds(text)) for text in self.some_values) / max(1, len(self.some_values))

    def without(self, markers: set[str]) -> "Column":
        values = [None if value in markers else value for value in self.values]
        return replace(self, values=values, markers=tuple(sorted(markers)))

    def with_keys(self, remark: str, **keys: object) -> "Column":
        remark = "".join(one if one.isprintable() else " " for one in remark)  # it is a comment
        return replace(self, keys={**self.keys, **keys}, remarks=(*self.remarks, remark))

    def by_file(self, files: Files) -> list["Column"]:
        bounds = np.flatnonzero(np.diff(files, prepend=-1, append=-1))
        return [replace(self, values=self.values[low:high]) for low, high in pairwise(bounds)]


def joined(parts: Sequence[Column], sizes: Sequence[int]) -> Column:
    """One column over the whole sample, from its part in each file that has it."""
    by_file = {file: part.values for part in parts for file in part.files}
    values = (by_file.get(file) or [None] * size for file, size in enumerate(sizes))
    return Column(
        parts[0].names,
        list(chain.from_iterable(values)),
        frozenset(by_file),
        all(part.names_rows for part in parts),
        max(part.longest for part in parts),
    )


def merged(first: Column, second: Column) -> Column:
    """One column from two that no file has both of."""
    return Column(
        first.names + second.names,
        [one or other for one, other in zip(first.values, second.values, strict=True)],
        first.files | second.files,
        first.names_rows and second.names_rows,
        max(first.longest, second.longest),
        tuple(sorted({*first.markers, *second.markers})),
        first.type or second.type,
        {**second.keys, **first.keys},
        tuple(dict.fromkeys(first.remarks + second.remarks)),
    )
