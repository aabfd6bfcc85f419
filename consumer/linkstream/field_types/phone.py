"""Telephone numbers, as the digits that are dialled after any country code and trunk prefix."""

import re
import unicodedata
from collections.abc import Mapping

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_NUMBER = re.compile(r"\+?[ (]*\d[\d ()./-]*")  # an extension or a remark ends it
_NOT_DIGIT = re.compile(r"\D")
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?e\+?\d+")
_FEWEST_DIGITS = 3
_NORTH_AMERICAN_DIGITS = 10


class Phone(FieldType):
    """A telephone number, whose levels allow for a missing area code or one slip."""

    name = "phone"
    locates = True
    has_case = False
    is_one_of_several = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.PHONE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.TEXT_ENDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "same ending", "one slip", "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        values = {text: national_number(text) for text in counts}
        others = sum(counts[text] for text, value in values.items() if not value)
        problems = [f"{others} values are not whole phone numbers and count as missing"]
        return Reading(values, learnt, problems if others else [])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        return national_number(text)


def national_number(text: str) -> str | None:
    """The digits by which a number is compared.

    None for a filler such as 000-000-0000, and for what a spreadsheet has rounded.
    """
    if _ROUNDED.fullmatch(text):
        return None
    written = max(_NUMBER.findall(text), key=len, default="")
    digits = _NOT_DIGIT.sub("", written)
    if not digits.isascii():
        digits = "".join(str(unicodedata.digit(digit)) for digit in digits)
    if len(set(digits)) == 1:
        return None
    if written.startswith("+") or (digits.startswith("00") and len(digits) > 11):
        digits = _without_country(digits.lstrip("0"))
    digits = digits.lstrip("0")
    if len(digits) == _NORTH_AMERICAN_DIGITS + 1:
        digits = digits.removeprefix("1")
    return digits if len(digits) >= _FEWEST_DIGITS else None


def _without_country(digits: str) -> str:
    """No calling code begins another. They alone are taken from the library: they hardly change."""
    from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

    lengths = (n for n in (1, 2, 3) if int(digits[:n] or 0) in COUNTRY_CODE_TO_REGION_CODE)
    return digits[next(lengths, 0) :]
