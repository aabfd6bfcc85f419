"""Dates: the order of day and month, and the bare numbers that stand for a date."""

import datetime
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from linkstream.errors import InputError
from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading
from linkstream.field_types.date_spellings import (
    Orders,
    in_order,
    is_digits,
    is_plausible,
    is_possible,
    parse_date,
)

_SPREADSHEET_ZERO = "1899-12-30"
_DAY_NUMBER = re.compile(r"-?[0-9]{1,6}")
_SPREADSHEET_DAY = re.compile(r"(?!(?:1[0-9]|2[01])[0-9][0-9]$)[1-9][0-9]{2,4}")  # and not a year
_RECENT_YEAR = re.compile(r"1[89]..|2[01]..")
_VOTES_TO_OVERRULE = 3
_YEARS_OF_A_GENERATION = 25
_MIXED_SHARE = 0.1
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first"}


class Date(FieldType):
    """A calendar date, compared by slips in its digits.

    It learns the `order` of day and month, and counts the dates `guessed` before it knew.
    """

    name = "date"
    runs_in_families = True
    options: ClassVar[Mapping[str, Any]] = {"date_order": None, "days_from": None}
    has_case = False
    is_dated = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.DATE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.DATE_ENDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "one slip", "same year", "two slips", "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        """Text that is no date is kept as it is."""
        readings, days = _spellings(counts, field)
        problems = []
        if days and not field.days_from:
            problems.append(
                f"{sum(counts[text] for text in days)} numbers were read as a spreadsheet's days "
                f"since 1900; if they count from another day, set fields.{name}.days_from"
            )
        order = field.date_order
        if not order:
            order, learnt = _infer_order(name, readings, counts, learnt, problems)
        values = {
            text: in_order(readings[text], order) if text in readings else text for text in counts
        }
        return Reading(values, learnt, [*problems, *_flaws(readings, values, counts)])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        reading = steady_date(text) if field.steady_reading else parse_date(text, False)
        return in_order(reading, field.date_order or learnt.get("order")) if reading else None

    def looks_personal(self, values: Sequence[str]) -> bool:
        """Dates of birth span generations, and the dates of events rarely do."""
        years = sorted(int(value[:4]) for value in values if is_digits(value[:4]))
        tail = len(years) // 10
        return bool(years) and years[~tail] - years[tail] >= _YEARS_OF_A_GENERATION

    def number(self, value: str) -> float:
        try:
            return datetime.date(int(value[:4]), int(value[4:6]), int(value[6:])).toordinal()
        except (ValueError, OverflowError):
            return math.nan


def date_share(counts: Mapping[str, int]) -> float:
    """The share of a column's cleaned values that are whole dates in the calendar."""
    dates = sum(
        count
        for text, count in counts.items()
        if (reading := steady_date(text)) and is_plausible(in_order(reading, None))
    )
    return dates / max(1, sum(counts.values()))


def _spellings(counts: Mapping[str, int], field: FieldModel) -> tuple[dict[str, Orders], list[str]]:
    """The texts that are dates, and those among them that are day numbers."""
    if field.days_from:
        days = list(filter(_DAY_NUMBER.fullmatch, counts))
    elif field.steady_reading:
        days = list(filter(_SPREADSHEET_DAY.fullmatch, counts))
    else:
        days = _day_numbers_by_majority(counts)
    if field.steady_reading:
        readings = {text: steady_date(text) for text in counts}
    else:
        year_last = _is_year_last_by_majority(counts)
        readings = {text: parse_date(text, year_last) for text in counts}
    zero = datetime.date.fromisoformat(field.days_from or _SPREADSHEET_ZERO)
    readings |= {text: _days_after(zero, int(text)) for text in days}
    return {text: reading for text, reading in readings.items() if reading}, days


def _days_after(zero: datetime.date, days: int) -> Orders | None:
    try:
        digits = (zero + datetime.timedelta(days)).isoformat().replace("-", "")
    except OverflowError:
        return None
    return Orders(digits, digits)


def steady_date(text: str) -> Orders | None:
    """Eight digits cannot be a date both ways, since no month is 18 to 21."""
    year_last = len(text) == 8 and is_digits(text) and bool(_RECENT_YEAR.fullmatch(text[4:]))
    if year_last and _RECENT_YEAR.fullmatch(text[:4]):  # or it starts with a year and has a typo
        reading = parse_date(text, True)
        year_last = reading is not None and is_possible(in_order(reading, None))
    return parse_date(text, year_last)


def _is_year_last_by_majority(counts: Mapping[str, int]) -> bool:
    """Whether a column's eight-digit values look like `27031984` rather than `19840327`."""
    packed = [text for text in counts if len(text) == 8 and is_digits(text)]
    year_first = sum(map(is_plausible, packed))
    if 2 * year_first > len(packed):
        return False
    year_last = sum(
        is_plausible(text[4:] + text[2:4] + text[:2]) or is_plausible(text[4:] + text[:4])
        for text in packed
    )
    return year_last > year_first


def _day_numbers_by_majority(counts: Mapping[str, int]) -> list[str]:
    if 2 * sum(len(text) == 5 and is_digits(text) for text in counts) <= len(counts):
        return []
    return [text for text in counts if len(text) <= 5 and is_digits(text)]


def _infer_order(
    name: str,
    readings: Mapping[str, Orders],
    counts: Mapping[str, int],
    learnt: Learnt,
    problems: list[str],
) -> tuple[str | None, Learnt]:
    """The order that this file's dates show, or else the one that earlier files showed."""
    votes, ambiguous = _votes(readings, counts)
    advice = f"set fields.{name}.date_order to dmy or mdy"
    earlier, guessed = learnt.get("order"), learnt.get("guessed", 0)
    lead = abs(votes["dmy"] - votes["mdy"])
    order = max(votes, key=votes.__getitem__) if lead else None
    if earlier and lead < _VOTES_TO_OVERRULE:
        order = earlier
    if order is None:
        if 2 * ambiguous > sum(counts.values()):
            raise InputError(
                f"field {name!r}: its dates read both day first and month first; {advice}"
            )
        if not ambiguous:
            return None, learnt
        problems.append(f"{ambiguous} dates read both ways and were read day first; {advice}")
        return None, {**learnt, "guessed": guessed + ambiguous}
    if earlier and order != earlier:
        problems.append(
            f"this file's dates were read {_ORDER_WORDS[order]}, unlike earlier files'; "
            f"if all have one order, {advice} and run `linkstream rebuild`"
        )
    elif not earlier and guessed and order == "mdy":
        problems.append(
            f"this file's dates are month first, but {guessed} dates of earlier files were read "
            f"day first by a guess; if all have one order, {advice} and run `linkstream rebuild`"
        )
    elif ambiguous and min(votes.values()) > _MIXED_SHARE * sum(votes.values()):
        problems.append(
            f"both date orders occur; {ambiguous} dates that read both ways "
            f"were read {_ORDER_WORDS[order]}"
        )
    return order, {**learnt, "order": earlier or order}


def _votes(readings: Mapping[str, Orders], counts: Mapping[str, int]) -> tuple[dict[str, int], int]:
    """How many dates are possible in one order alone, and how many differ between the two."""
    votes = {"dmy": 0, "mdy": 0}
    ambiguous = 0
    for text, reading in readings.items():
        if reading.dmy != reading.mdy:
            day_first, month_first = is_possible(reading.dmy), is_possible(reading.mdy)
            if day_first and month_first:
                ambiguous += counts[text]
            elif day_first or month_first:
                votes["dmy" if day_first else "mdy"] += counts[text]
    return votes, ambiguous


def _flaws(
    readings: Mapping[str, Orders], values: Mapping[str, str], counts: Mapping[str, int]
) -> Iterator[str]:
    unreadable = sum(count for text, count in counts.items() if text not in readings)
    impossible = sum(counts[text] for text in readings if not is_possible(values[text]))
    short_years = sum(counts[text] for text, reading in readings.items() if reading.short_year)
    for count, problem in (
        (unreadable, "values are not dates and are compared as written"),
        (impossible, "dates are not in the calendar and are compared digit by digit"),
        (short_years, "dates have a two-digit year, read as 1930 to 2029"),
    ):
        if count:
            yield f"{count} {problem}"
