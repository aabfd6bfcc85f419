"""Columns of generation marks, which alone may tell a father from his son."""

from dataclasses import replace

from linkstream.drafting.column import Column
from linkstream.field_types.tokens import plain_words

_SPELLINGS = (
    ("sr", "snr", "senior"),
    ("jr", "jnr", "junior"),
    ("i", "1st"),
    ("ii", "2nd"),
    ("iii", "3rd"),
    ("iv", "4th"),
    ("v", "5th"),
)
_GENERATIONS = {mark: marks[0] for marks in _SPELLINGS for mark in marks}
# The others are as often grades, stages or the numbers of funds.
_ONLY_OF_GENERATIONS = {"sr", "snr", "jr", "jnr"}
_MARKS_SHARE = 0.8


def with_veto(column: Column) -> Column:
    """The column with a veto if it holds generation marks. Any other value in it is missing."""
    if len(column.counts) > 2 * len(_GENERATIONS):
        return column
    marks = {text: " ".join(plain_words(text)) for text in column.counts}
    marks = {text: mark for text, mark in marks.items() if mark in _GENERATIONS}
    spellings = set(marks.values())
    generations = {_GENERATIONS[mark] for mark in spellings}
    is_shown = spellings & _ONLY_OF_GENERATIONS or "generation" in column.meanings
    if not is_shown or len(generations) < 2 or column.share(marks.__contains__) < _MARKS_SHARE:
        return column
    if len(spellings) > len(generations):
        return column.with_keys("generation marks; spell each in one way, and add veto: true")
    column = column.without({*column.markers, *column.counts.keys() - marks.keys()})
    # A category would keep `Jr.` from `Jr`, in these files or in a later one.
    return replace(column, type="tokens").with_keys(
        "generation marks, so records that differ in it are never linked", veto=True
    )
