"""Columns that say the same thing twice, which the model would count as two pieces of evidence."""

from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np

from linkstream.drafting.column import Column
from linkstream.drafting.guessing import mean_words
from linkstream.field_types.tokens import plain_words
from linkstream.field_types.year import year_in

_ROWS = 1000
_FEWEST_ROWS = 10
_NEARLY_ALWAYS = 0.9
_WORDS_OF_A_TITLE = 4

Words = list[frozenset[str]]


def find_repeats(columns: Sequence[Column], types: Mapping[str, str]) -> dict[str, str]:
    """The columns to leave out, each with its reason."""
    step = max(1, len(columns[0].values) // _ROWS) if columns else 1
    words = {
        column.name: [frozenset(plain_words(value or "")) for value in column.values[::step]]
        for column in columns
    }
    repeats: dict[str, str] = {}
    fullest_first = sorted(columns, key=lambda column: -column.counts.total())
    for first, second in combinations(fullest_first, 2):
        a, b = words[first.name], words[second.name]
        same = (_is_part(a, b) and _is_part(b, a)) or _is_recoding(first, second)
        if same and first.name not in repeats:
            repeats.setdefault(second.name, f"it repeats {first.name!r}")
    births = [one.name for one in columns if types[one.name] in ("date", "year")]
    for age, birth in product(columns, columns):
        if "age" in age.meanings and birth.name in births and _is_age_since(age, birth):
            repeats.setdefault(age.name, f"it follows from {birth.name!r}")
    # An address made of a name is still a choice of its own, and a title says more than its blurb.
    short = [one.name for one in columns if mean_words(one) < _WORDS_OF_A_TITLE]
    for whole in (one for one in columns if types[one.name] != "email"):
        kept = [name for name in short if name != whole.name and name not in repeats]
        parts = [name for name in kept if _is_part(words[name], words[whole.name])]
        if whole.name in repeats or not parts:
            continue
        if len(parts) > 1 and types[whole.name] != "date":
            repeats[whole.name] = "it repeats " + " and ".join(map(repr, parts))
        else:
            repeats |= dict.fromkeys(parts, f"it repeats a part of {whole.name!r}")
    return repeats


def _is_part(parts: Words, wholes: Words) -> bool:
    """Whether a column's words are in another's, row by row, and not just because both are dull."""

    def share(rows: list[tuple[frozenset[str], frozenset[str]]]) -> float:
        return sum(part <= whole for part, whole in rows) / len(rows)

    rows = [(part, whole) for part, whole in zip(parts, wholes, strict=True) if part and whole]
    if len(rows) < max(_FEWEST_ROWS, sum(map(bool, parts)) / 2) or share(rows) < _NEARLY_ALWAYS:
        return False
    half = len(rows) // 2
    return share([(rows[row][0], rows[row - half][1]) for row in range(len(rows))]) < 0.7


def _is_age_since(age: Column, birth: Column) -> bool:
    """Whether age plus year of birth is mostly what it was a row before: the year of the file."""
    rows = zip(age.values[:_ROWS], birth.values, strict=False)
    years = ((text, year_in(date)) for text, date in rows if text and text.isdecimal() and date)
    sums = np.array([int(text[:3]) + int(year) for text, year in years if year])
    return len(sums) >= _FEWEST_ROWS and bool((np.abs(np.diff(sums)) <= 1).mean() > 0.6)


def _is_recoding(first: Column, second: Column) -> bool:
    """Whether values correspond one to one, like a code and its label."""
    both = (first.codes >= 0) & (second.codes >= 0)
    a, b = first.codes[both], second.codes[both]
    distinct = len(np.unique(a))
    if not 1 < distinct <= len(a) / _FEWEST_ROWS or distinct != len(np.unique(b)):
        return False
    return distinct == len(np.unique(a * len(second.counts) + b))
