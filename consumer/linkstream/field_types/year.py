"""A year, alone or inside a date."""

import re
from collections.abc import Mapping
from typing import Any, ClassVar

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading
from linkstream.field_types.date import steady_date

_YEAR = re.compile(r"(?<![0-9])[0-9]{4}(?![0-9])")
_FIRST_YEAR, _LAST_YEAR = 1000, 2199
_MARKERS = ("0000", "9999")  # for an unknown year


class Year(FieldType):
    """A year, compared by the difference in years."""

    name = "year"
    runs_in_families = True
    options: ClassVar[Mapping[str, Any]] = {"bins": None}
    largest_bin = float("inf")
    has_case = False
    has_common_values = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.DIFFERENCE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.BANDS

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return (1.0, 5.0)

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        values = {text: year_in(text) for text in counts}
        others = sum(counts[text] for text, value in values.items() if not value)
        problems = [f"{others} values hold no year and count as missing"]
        return Reading(values, learnt, problems if others else [])

    def number(self, value: str) -> float:
        return float(value)


def is_year_or_marker(number: int) -> bool:
    """Whether a database's whole number is best read as it stands, and not as a count of days."""
    return _FIRST_YEAR <= number <= _LAST_YEAR or f"{number:04}" in _MARKERS


def year_in(text: str) -> str | None:
    if date := steady_date(text):
        year = date.dmy[:4]
    else:
        years = _YEAR.findall(text)
        year = next((one for one in years if _FIRST_YEAR <= int(one) <= _LAST_YEAR), "0000")
    return None if year in _MARKERS else year
