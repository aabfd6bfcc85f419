"""One date as people write it, read as `YYYYMMDD`.

A date library would refuse `1984-13-27`. Here it is a typo that must stay close to `1984-12-27`,
so the digits are kept as written. An unknown day or month is `00`.
"""

import calendar
import re
from functools import lru_cache
from typing import NamedTuple

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_MONTHS = {
    name[:length]: number
    for names in _MONTH_NAMES
    for number, name in enumerate(names.split(), start=1)
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # June or July
}
_TIME = re.compile(
    r"(?:t|,? (?:at )?)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt))?(?: ?[-+]\d\d(?::?\d\d)?)?"
)
_FILLER = re.compile(
    r"^(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]"
)
_PART = re.compile(r"[0-9]+|[^-/.,\s0-9]+")
_REMEMBERED_DATES = 1 << 16  # each file of a stream brings much the same dates
_FIRST_YEAR_OF_LAST_CENTURY = 30  # fixed, as in spreadsheets: a result must not depend on the clock


class Orders(NamedTuple):
    """A date read day first and month first. The two are equal if the spelling decides it."""

    dmy: str
    mdy: str
    short_year: bool = False


def in_order(reading: Orders, order: str | None) -> str:
    first, second = (reading.mdy, reading.dmy) if order == "mdy" else (reading.dmy, reading.mdy)
    return second if first != second and not is_possible(first) and is_possible(second) else first


@lru_cache(_REMEMBERED_DATES)
def parse_date(text: str, year_last: bool) -> Orders | None:
    """Reads one text as a date, both day first and month first."""
    if ":" in text:
        text = _TIME.sub("", text)
    if len(text) == 11 and text[4] == text[7] == "-":  # in UTC, as Debezium and XML write a date
        text = text.removesuffix("z")
    if len(text) == 10 and text[4] == text[7] == "-":  # by far the commonest form, so made quick
        digits = text.replace("-", "")
        if len(digits) == 8 and is_digits(digits):
            return Orders(digits, digits)
    if len(text) == 8 and is_digits(text):
        return _numeric(text[:2], text[2:4], text[4:]) if year_last else Orders(text, text)
    if text.startswith("-"):
        return None
    parts = _PART.findall(_FILLER.sub(" ", text))
    numbers = [part for part in parts if is_digits(part)]
    words = [part for part in parts if not is_digits(part)]
    if not words:
        return _numeric(*numbers)
    if len(words) == 1 and words[0] in _MONTHS:
        return _with_month(str(_MONTHS[words[0]]), numbers)
    return None


def _numeric(*numbers: str) -> Orders | None:
    if not 1 <= len(numbers) <= 3:
        return None
    if len(numbers[0]) == 4:
        return _unambiguous(*numbers)
    if len(numbers) == 2 and len(numbers[1]) == 4:
        return _unambiguous(numbers[1], numbers[0])
    if len(numbers) < 3:
        return None
    first, second, year = numbers
    dmy, mdy = _unambiguous(year, second, first), _unambiguous(year, first, second)
    return Orders(dmy.dmy, mdy.dmy, dmy.short_year) if dmy and mdy else None


def _with_month(month: str, numbers: list[str]) -> Orders | None:
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _unambiguous(numbers[0], month)
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _unambiguous(year, month, day)


def _unambiguous(year: str, month: str = "0", day: str = "0") -> Orders | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    short_year = len(year) == 2
    if short_year:
        year = ("19" if int(year) >= _FIRST_YEAR_OF_LAST_CENTURY else "20") + year
    digits = year + month.zfill(2) + day.zfill(2)
    return Orders(digits, digits, short_year)


def is_digits(text: str) -> bool:
    return text.isascii() and text.isdigit()


@lru_cache(_REMEMBERED_DATES)
def is_possible(digits: str) -> bool:
    year, month, day = int(digits[:4]), int(digits[4:6]), int(digits[6:])
    if month == 0 or month > 12:
        return month == day == 0
    return day <= 28 or day <= calendar.monthrange(year or 2000, month)[1]


def is_plausible(digits: str) -> bool:
    return "1000" <= digits[:4] < "2200" and digits[6:] != "00" and is_possible(digits)
