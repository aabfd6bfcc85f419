"""Columns that files name differently, and fields whose values change places."""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

import numpy as np

from linkstream.drafting.column import Column, merged
from linkstream.drafting.field import as_field
from linkstream.drafting.headers import is_named_like_id
from linkstream.field_types.tokens import words_of
from linkstream_producer.table import column_key

_MOST_UNSHARED_COLUMNS = 200
_LEAST_LIKENESS = 0.25
_TELLING_TYPES = ("date", "year", "email", "phone", "postcode", "given_name", "organisation")
_FEWEST_SWAPS = 3
_SWAP_SHARE = 0.01  # of the pairs of values that recur
_SWAPS_OVER_CHANCE = 3


class _Profile(NamedTuple):
    column: Column
    type: str
    values: Counter[str]
    words: Counter[str]


def align(columns: list[Column]) -> list[Column]:
    """Joins the columns that no file has both of, and that hold the same things, likest first."""
    everywhere = frozenset().union(*(column.files for column in columns))
    partial = [at for at, one in enumerate(columns) if one.files != everywhere and one.counts]
    profiles = {at: _profile(columns[at]) for at in partial[:_MOST_UNSHARED_COLUMNS]}
    likeness = {
        (a, b): _likeness(profiles[a], profiles[b])
        for a, b in combinations(profiles, 2)
        if columns[a].files.isdisjoint(columns[b].files)
        and not ("join" in columns[a].keys and "join" in columns[b].keys)
    }
    aligned, home = dict(enumerate(columns)), {at: at for at in profiles}
    for a, b in sorted(likeness, key=likeness.__getitem__, reverse=True):
        first, second = sorted((home[a], home[b]))
        if likeness[a, b] >= _LEAST_LIKENESS and not aligned[first].files & aligned[second].files:
            aligned[first] = merged(aligned[first], aligned.pop(second))
            home = {at: first if now == second else now for at, now in home.items()}
    return list(aligned.values())


def _profile(column: Column) -> _Profile:
    field = as_field(column, np.zeros(len(column.values), np.int64))
    read = field.read
    words = Counter(word for text in read.some_values for word in words_of(text) if len(word) > 2)
    return _Profile(column, field.type, read.counts, words)


def _likeness(a: _Profile, b: _Profile) -> float:
    """Scores how likely two columns are to hold the same thing, mostly by their values' overlap.

    Small numbers overlap by chance, so names must agree too.
    """
    spelling = SequenceMatcher(None, column_key(a.column.name), column_key(b.column.name)).ratio()
    are_ids = is_named_like_id(a.column.name) and is_named_like_id(b.column.name)
    meaning = bool(a.column.meanings & b.column.meanings)
    same_kind = a.type == b.type and a.type in _TELLING_TYPES
    overlap = max(_overlap(a.values, b.values), 0.8 * _overlap(a.words, b.words))
    are_short = all(one.column.share(lambda text: len(text) <= 3) > 0.5 for one in (a, b))
    if are_short and not (meaning or are_ids or spelling > 0.4) and len(a.values) < 10:
        overlap /= 2 + 3 * all(map(str.isdigit, a.values))
    has_other_meaning = all(one.column.meanings - {"any name"} for one in (a, b)) and not meaning
    hints = 0.2 * meaning + 0.15 * same_kind + 0.15 * spelling**2 - 0.2 * bool(has_other_meaning)
    return overlap + hints


def _overlap(a: Counter[str], b: Counter[str]) -> float:
    """The geometric mean of the shares of each side's values that the other has too."""
    shared = a.keys() & b.keys()
    shares = (sum(one[text] for text in shared) / max(1, one.total()) for one in (a, b))
    return float(np.sqrt(np.prod(list(shares))))


def find_swaps(columns: Sequence[Column], one_of_several: set[str]) -> dict[str, str]:
    """For the second of each two fields whose values change places, the first.

    In fields such as two phones, one value in the other place is a swap. Otherwise both must move.
    """
    found = []
    for first, second in combinations(columns, 2):
        crossed = len(first.counts.keys() & second.counts.keys())
        if crossed < _FEWEST_SWAPS:
            continue
        if {first.name, second.name} <= one_of_several:
            found.append((crossed, first.name, second.name))
            continue
        pairs = [(a, b) for a, b in zip(first.values, second.values, strict=True) if a and b]
        half = len(pairs) // 2
        by_chance = _reversed([(a, pairs[at - half][1]) for at, (a, _) in enumerate(pairs)])
        recurring = sum(count > 1 for count in Counter(pairs).values())
        least = max(_FEWEST_SWAPS + _SWAPS_OVER_CHANCE * by_chance, _SWAP_SHARE * recurring)
        if (swaps := _reversed(pairs)) >= least:
            found.append((swaps, first.name, second.name))
    partners: dict[str, str] = {}
    for _, one, other in sorted(found, reverse=True):
        if {one, other}.isdisjoint({*partners, *partners.values()}):
            partners[other] = one
    return partners


def _reversed(pairs: list[tuple[str, str]]) -> int:
    """How many pairs of values occur both ways round."""
    distinct = set(pairs)
    return sum(a < b and (b, a) in distinct for a, b in distinct)
