"""Marks where two values differ, so that the eye goes straight there."""

import re
from collections.abc import Iterator
from itertools import groupby

from rapidfuzz import process
from rapidfuzz.distance import Indel, Levenshtein

_WORD, _DIGIT = re.compile(r"\w+"), re.compile(r"\d")
_LEAST_LIKENESS = 0.6  # of two words that are taken for spellings of one

Runs = list[tuple[str, bool]]  # a value in pieces, each marked or not


def marked(a: str, b: str) -> tuple[Runs, Runs]:
    """Words that only one has, and the letters in which like words differ, in any order and case.

    Numbers of one shape, such as two dates, are compared digit by digit. A blank value is missing,
    which is no difference.
    """
    in_a: set[int] = set()
    in_b: set[int] = set()
    own, other = _folded(a), _folded(b)
    if _DIGIT.sub("0", own) == _DIGIT.sub("0", other):
        in_a = in_b = {at for at in range(len(a)) if own[at] != other[at]}
    elif a and b:
        is_punctuation = _WORD.findall(own) == _WORD.findall(other)
        in_a, in_b = (_by_characters if is_punctuation else _by_words)(own, other)
    return _runs(a, in_a), _runs(b, in_b)


def _by_words(a: str, b: str) -> tuple[set[int], set[int]]:
    words_a, words_b = (dict(_words(text)) for text in (a, b))
    for start, word in list(words_a.items()):
        if (other := next((at for at, one in words_b.items() if one == word), None)) is not None:
            del words_a[start], words_b[other]
    in_a, in_b = set[int](), set[int]()
    for start, word in words_a.items():
        if like := process.extractOne(
            word, words_b, scorer=Indel.normalized_similarity, score_cutoff=_LEAST_LIKENESS
        ):
            own, others = _by_characters(word, words_b.pop(like[2]))
            in_a.update(start + at for at in own)
            in_b.update(like[2] + at for at in others)
        else:
            in_a.update(range(start, start + len(word)))
    in_b.update(at for start, word in words_b.items() for at in range(start, start + len(word)))
    return in_a, in_b


def _by_characters(a: str, b: str) -> tuple[set[int], set[int]]:
    edits = [edit for edit in Levenshtein.opcodes(a, b) if edit.tag != "equal"]
    return (
        {at for edit in edits for at in range(edit.src_start, edit.src_end)},
        {at for edit in edits for at in range(edit.dest_start, edit.dest_end)},
    )


def _words(text: str) -> Iterator[tuple[int, str]]:
    return ((word.start(), word[0]) for word in _WORD.finditer(text))


def _folded(text: str) -> str:
    """In lower case, with each character in its place."""
    return "".join(one.lower()[0] for one in text)


def _runs(text: str, marks: set[int]) -> Runs:
    runs = groupby(range(len(text)), marks.__contains__)
    return [("".join(text[at] for at in places), is_marked) for is_marked, places in runs]
