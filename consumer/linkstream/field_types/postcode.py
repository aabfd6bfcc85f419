"""Postcodes of any country, without their spaces."""

import re
from collections.abc import Mapping

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_ZIP_PLUS_FOUR = re.compile(r"([0-9]{3,5})[- ]+[0-9]{4}|([0-9]{5})[0-9]{4}")
_JAPANESE = re.compile(r"[0-9]{3}[- ][0-9]{4}")
_SEPARATORS = re.compile(r"[\W_]")
_ZIP_DIGITS = 5


class Postcode(FieldType):
    """A postcode, whose levels allow for one slip or the same area."""

    name = "postcode"
    locates = True
    has_case = False
    has_common_values = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.POSTCODE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.TEXT_ENDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "one slip", "same area", "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        return Reading({text: _postcode(text) for text in counts}, learnt, [])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        return _postcode(text)


def _postcode(text: str) -> str:
    """The canonical form. Short codes are padded, as a spreadsheet drops the zero of 02134."""
    if (zip_code := _ZIP_PLUS_FOUR.fullmatch(text)) and not _JAPANESE.fullmatch(text):
        text = zip_code[1] or zip_code[2]
    code = _SEPARATORS.sub("", text)
    return code.zfill(_ZIP_DIGITS) if code.isdigit() else code
