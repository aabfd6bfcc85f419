"""Marks: what is added to a name to tell things of one family apart, such as II or 64GB."""

import re

_GENERATION = re.compile(r"(?:[js]n?r|junior|senior|[ivx]{1,4}|[1-4](?:st|nd|rd|th))\.?")
_PART = re.compile(r"\d+|[^\W\d_]+")
_SHORT_NUMBER = re.compile(r"(?:[^\W\d]{0,9}[ .#-]{0,2})\d{1,3}(?:[.,]\d{1,2})? ?[^\W\d]{0,3}")


def is_generation(value: str) -> bool:
    """Whether the text is a generation, such as Jr or III."""
    return _GENERATION.fullmatch(value.lower()) is not None


def is_mark(value: str) -> bool:
    """Whether the text is a mark: a generation, or the like of 12, 12a, Flat 3 and 20 mg."""
    return is_generation(value) or _SHORT_NUMBER.fullmatch(value) is not None


def differ_in_a_mark(a: str, b: str) -> bool:
    """Whether two texts share a word, and each has a number or a numeral that the other lacks."""
    parts_a, parts_b = ({one.lstrip("0") for one in _PART.findall(text.lower())} for text in (a, b))
    have_own = (
        any(part.isdigit() or is_generation(part) for part in own)
        for own in (parts_a - parts_b, parts_b - parts_a)
    )
    return all(have_own) and any(part.isalpha() for part in parts_a & parts_b)
