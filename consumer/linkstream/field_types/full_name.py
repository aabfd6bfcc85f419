"""A person's whole name in one cell, in any order. Half of it is no likeness, as kin share it."""

from collections.abc import Iterable, Mapping, Sequence

from linkstream.field_types.base import (
    Difference,
    Distance,
    FieldModel,
    FieldType,
    Learnt,
    Parts,
    Reading,
)
from linkstream.field_types.given_name import TITLES, full_names
from linkstream.field_types.tokens import in_any_order, plain_words

_LIKE = ("equal", "slips", "short form", "initial", "one name alone")
_UNLIKE = {
    Difference.OTHER_FAMILY_NAME: "another family name",
    Difference.OTHER_MARK: "another generation",
    Difference.OTHER_WORD: "another given name",
}
_LEVELS = {kind: level for level, kind in enumerate(_UNLIKE, len(_LIKE))}


class FullName(FieldType):
    """A person's whole name, compared word by word in any order."""

    name = "full_name"
    names = "people"
    runs_in_families = True
    is_personal = True
    has_parts = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.FULL_NAME

    def parts(self, field: FieldModel) -> Parts:
        return Parts.WORDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return (*_LIKE, *(_UNLIKE.values() if field.by_parts else ()), "different")

    def refined(self, field: FieldModel, kind: Difference, level: int) -> int:
        return _LEVELS.get(kind, level if level < len(_LIKE) else level + len(_UNLIKE))

    def contrasts(self, field: FieldModel) -> Mapping[str, Sequence[int]]:
        given = [_LEVELS[Difference.OTHER_WORD], _LEVELS[Difference.OTHER_FAMILY_NAME]]
        parts = {"given name": given, "generation": [_LEVELS[Difference.OTHER_MARK]]}
        return parts if field.by_parts else {}

    def like_levels(self, field: FieldModel) -> Sequence[int]:
        return (1, 2, 3)

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        return Reading({text: in_any_order(names_in(text)) for text in counts}, learnt, [])

    def items(self, value: str) -> Iterable[str]:
        """For one word: itself, and the full names of which it is a short form."""
        return [value.lower(), *full_names().get(value.lower(), ())]


def names_in(text: str) -> list[str]:
    words = plain_words(text)
    return [word for word in words if word.lower() not in TITLES] or words
