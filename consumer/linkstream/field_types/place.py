"""A point on the Earth, by latitude and longitude in degrees."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_DEGREES = r"([-+]?[0-9]{1,3}(?:[.,][0-9]+)?(?:e-[0-9]+)?) ?°? ?"
_LATITUDE_FIRST = re.compile(rf"[(\[]? ?{_DEGREES}([ns]?) ?[,;/ ] ?{_DEGREES}([ew]?) ?[)\]]?")
_WELL_KNOWN_TEXT = re.compile(rf"point ?\( ?{_DEGREES} {_DEGREES}\)")  # longitude first


class Place(FieldType):
    """A point, compared by its distance from another in kilometres."""

    name = "place"
    options: ClassVar[Mapping[str, Any]] = {"bins": None, "longitude": None}
    largest_bin = math.inf
    has_case = False

    def distance(self, field: FieldModel) -> Distance:
        return Distance.PLACE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.STORED

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return (0.1, 1.0, 10.0)

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", *(f"within {edge:g} km" for edge in field.bins), "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        values = {text: point_of(text) for text in counts}
        others = sum(counts[text] for text, value in values.items() if not value)
        problems = [f"{others} values are not a latitude and a longitude, and count as missing"]
        return Reading(values, learnt, problems if others else [])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        return point_of(text)


def point_of(text: str) -> str | None:
    """A text's latitude and longitude in canonical form, to about a metre.

    0, 0 is what a failed geocoder gives, and so is none.
    """
    if found := _WELL_KNOWN_TEXT.fullmatch(text):
        latitude, longitude = _degrees(found[2], ""), _degrees(found[1], "")
    elif found := _LATITUDE_FIRST.fullmatch(text):
        latitude, longitude = _degrees(found[1], found[2]), _degrees(found[3], found[4])
    else:
        return None
    if abs(latitude) > 90 or abs(longitude) > 180 or latitude == longitude == 0:
        return None
    return f"{latitude:.5f},{longitude:.5f}"


def _degrees(number: str, side: str) -> float:
    return round(float(number.replace(",", ".")) * (-1 if side in ("s", "w") else 1), 5) + 0.0
