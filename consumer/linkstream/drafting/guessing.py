"""The type and options that suit a column."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein

from linkstream.drafting.column import Column, Files, RowPairs
from linkstream.errors import InputError
from linkstream.field_types import FieldModel
from linkstream.field_types.address import names_a_street
from linkstream.field_types.date import Date, date_share
from linkstream.field_types.email import address_in
from linkstream.field_types.full_name import names_in
from linkstream.field_types.given_name import full_names
from linkstream.field_types.item_list import split_items
from linkstream.field_types.number import Number
from linkstream.field_types.organisation import legal_forms, without_form
from linkstream.field_types.place import point_of
from linkstream.field_types.tokens import words_of
from linkstream.field_types.year import year_in

_MOST = 0.8
_SOME = 0.15
_STREETS = 0.5
_FEW_VALUES = 50
_RELATIVE_BINS = (0.01, 0.05, 0.2, 0.5)  # two sellers' prices are often a third apart
_CATEGORY_REPEATS = 5  # records for each distinct value
_SHORT_CODE = re.compile(r"[\x00-\x7f]{1,2}|-?\d{3}")
_MEASUREMENT = re.compile(r"[-+($€£¥]*\d[\d ',.]*[.,]\d+[ %€)-]*")
_YEAR = re.compile(r"(?:\D{0,10}[ (])?(?:1[6-9]|20)\d\d[a-z]?\W{0,3}")
_DAY_NUMBER = re.compile(r"\d{4,5}")
_POINT = re.compile(r".*\d\.\d{3}.*\d\.\d{3}.*")
_ANY_PHONE = re.compile(r"\D{0,8}(?:\d\D{0,3}){6}.{0,25}")
_PLAIN_PHONE = re.compile(r"(?:\+\d[\d ()./-]{7,}|(?:1[ .-])?\(?\d{3}[ )./-]+\d{3}[ .-]\d{4})\b.*")
_ANY_POSTCODE = re.compile(r"(?=.*\d)[a-z\d][a-z\d -]{1,10}")
_PLAIN_POSTCODE = re.compile(r"\d{5}-\d{4}|[a-z]{1,2}\d[a-z\d]? \d[a-z]{2}|[a-z]\d[a-z] \d[a-z]\d")
_KNOWN_GIVEN_NAMES = 0.5
_NOT_IN_A_NAME = re.compile(r"[\d&;/]| and ")
_MOST_NAMES = 5
_WORDS_OF_A_PHRASE = 2.5
_FEWEST_DIFFERENCES = 10
_TYPING_ERROR = 0.25  # edits over the longer length


class Guess(NamedTuple):
    """A column's drafted type and options, and a warning if the user must settle something."""

    settings: dict[str, Any]
    warning: str | None = None


def guess_type(column: Column, files: Files) -> Guess:
    """Chooses a type from the column alone. Matching records may yet show that text is tokens."""
    parts = [part for part in column.by_file(files) if part.counts] or [column]
    if kind := _contact_type(column):
        return Guess({"type": kind})
    if guess := _date_or_year(column, parts):
        return guess
    if column.share(names_a_street) >= _STREETS:
        return Guess({"type": "address"})
    if _is_organisation(column):
        return Guess({"type": "organisation"})
    if _is_full_name(column):
        return Guess({"type": "full_name"})
    if _is_given_name(column):
        return Guess({"type": "given_name"})
    counts = column.counts
    if "age" in column.meanings and column.share(str.isdigit) >= _MOST:
        return Guess({"type": "number"})
    if _is_list(column):
        return Guess({"type": "list"})
    if len(counts) <= min(_FEW_VALUES, counts.total() / _CATEGORY_REPEATS):
        return Guess({"type": "category"})
    if measurements := _measurements(column):
        return Guess({"type": "number", **_number_bins(np.array(measurements))})
    if column.share(_SHORT_CODE.fullmatch) >= _MOST:  # too short for a typo to leave them close
        return Guess({"type": "category"})
    return Guess({"type": "tokens" if mean_words(column) >= _WORDS_OF_A_PHRASE else "text"})


def mean_words(column: Column) -> float:
    return sum(len(words_of(text)) for text in column.some_values) / max(1, len(column.some_values))


def differs_by_words(column: Column, matches: RowPairs) -> bool:
    """Whether matching records add, drop or move whole words."""
    pairs = ((column.values[a], column.values[b]) for a, b in zip(*matches, strict=True))
    differing = list({(a, b): None for a, b in pairs if a and b and a != b})[:2000]
    if len(differing) < _FEWEST_DIFFERENCES:
        return column.share(re.compile("[,;] ").search) >= 0.5
    return sum(_differ_by_words(a, b) for a, b in differing) >= _SOME * len(differing)


def _differ_by_words(a: str, b: str) -> bool:
    words_a, words_b = set(words_of(a)), set(words_of(b))
    if words_a == words_b:
        return Levenshtein.distance(a, b) > 1
    is_far = Levenshtein.normalized_distance(a, b) > _TYPING_ERROR
    shared = len(words_a & words_b)
    return is_far and (words_a <= words_b or words_b <= words_a or shared >= 2) and shared > 0


def _contact_type(column: Column) -> str | None:
    if column.share(address_in) >= _MOST:
        return "list" if column.share(lambda text: text.count("@") > 1) >= _SOME else "email"
    if column.share(lambda text: _POINT.fullmatch(text[:80]) and point_of(text)) >= _MOST:
        return "place"
    is_named = "phone" in column.meanings and column.share(_ANY_PHONE.fullmatch) >= _MOST
    if is_named or column.share(_PLAIN_PHONE.fullmatch) >= 0.3:
        return "phone"
    is_shown = "postcode" in column.meanings or column.share(_PLAIN_POSTCODE.fullmatch) >= _SOME
    return "postcode" if is_shown and column.share(_ANY_POSTCODE.fullmatch) >= _MOST else None


def _date_or_year(column: Column, parts: list[Column]) -> Guess | None:
    """The type of a column of dates or years, and None for any other.

    Where one file has only years, years are all that the files can agree on.
    """
    dates = [date_share(Counter(part.some_values)) for part in parts]
    years = [part.share(_YEAR.fullmatch) for part in parts]
    if max(years) >= _MOST and column.share(year_in) >= _MOST:
        return Guess({"type": "year"})
    may_count_days = max(dates) >= _MOST or "date" in column.meanings
    days = column.share(_DAY_NUMBER.fullmatch) if may_count_days else 0
    if date_share(Counter(column.some_values)) + days < _MOST:
        return None
    return _date_order(column.name, parts)


def _date_order(name: str, parts: list[Column]) -> Guess:
    """A date field's settings.

    The order of day and month is written down only if some file cannot show it by itself.
    """
    orders, is_needed = set(), False
    for part in parts:
        try:
            learnt = (
                Date().read(name, part.counts, FieldModel("date", steady_reading=True), {}).learnt
            )
        except InputError:
            is_needed = True
        else:
            orders.add(learnt.get("order"))
            is_needed |= "guessed" in learnt
    orders.discard(None)
    if not is_needed:
        return Guess({"type": "date"})
    if len(orders) == 1:
        return Guess({"type": "date", "date_order": orders.pop()})
    advice = "its dates read both day first and month first: add date_order: dmy or mdy"
    return Guess({"type": "date"}, advice)


def _is_organisation(column: Column) -> bool:
    def has_form(text: str) -> bool:
        """Two letters are as often a state or an initial."""
        words = words_of(text)
        kept = without_form(text, legal_forms())
        return len("".join(words)) > len("".join(kept)) + 2 and words[-1] != kept[-1]

    if "organisation" in column.meanings and column.share(re.compile(r"\d").search) < 0.5:
        return True
    return mean_words(column) > 1.2 and column.share(has_form) >= _SOME


def is_shaped_like_names(column: Column) -> bool:
    def is_name(text: str) -> bool:
        is_plain = text.count(",") <= 1 and not _NOT_IN_A_NAME.search(text)
        return is_plain and 2 <= len(names_in(text)) <= _MOST_NAMES

    return column.share(is_name) >= _MOST


def _is_full_name(column: Column) -> bool:
    """Whether the column holds people's whole names.

    Streets and schools are named after people too, but end in the same few words.
    """
    if column.meanings - {"full name", "any name"} or not is_shaped_like_names(column):
        return False
    known = column.share(lambda text: not full_names().keys().isdisjoint(names_in(text)))
    endings = Counter(names_in(text)[-1] for text in set(column.some_values) if names_in(text))
    is_varied = max(endings.values()) <= 1 + _SOME * endings.total()
    return "full name" in column.meanings or (known >= _KNOWN_GIVEN_NAMES and is_varied)


def _is_given_name(column: Column) -> bool:
    if "surname" in column.meanings or column.share(_SHORT_CODE.fullmatch) >= _MOST:
        return False
    if "given name" in column.meanings:
        return True
    if len(column.counts) <= _CATEGORY_REPEATS:
        return False
    least = _KNOWN_GIVEN_NAMES if len(column.counts) > _FEW_VALUES else _MOST
    return column.share(full_names().__contains__) >= least


def _is_list(column: Column) -> bool:
    """Whether the cells hold several short items.

    A comma is as often part of a name or an address, and names in a list vary in spelling.
    """
    if column.share(re.compile(r"[;|]|^\[").search) < 2 * _SOME:
        return False
    items = [item for text in column.some_values for item in split_items(text)]
    return sum(item.count(" ") for item in items) < len(items) / 2


def _measurements(column: Column) -> list[float]:
    """The column's numbers if it holds amounts, and otherwise none.

    Whole numbers are taken for codes, in which a wrong digit matters more than size.
    """
    if "amount" not in column.meanings and column.share(_MEASUREMENT.fullmatch) < 1 - _MOST:
        return []
    reading = Number().read(column.name, column.counts, FieldModel("number"), {})
    numbers = [float(number) for number in reading.values.values() if number]
    return numbers if len(numbers) >= _MOST * len(column.counts) else []


def _number_bins(numbers: NDArray[np.float64]) -> dict[str, Any]:
    low, high = np.quantile(numbers, [0.1, 0.9])
    if low > 0 and high > 10 * low:
        return {"relative": True, "bins": list(_RELATIVE_BINS)}
    unit = float(f"{(high - low) / 100:.0e}")
    return {"bins": [float(f"{unit * n:.2g}") for n in (1, 5, 20)]} if unit > 0 else {}
