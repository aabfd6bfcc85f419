"""Given names, which people shorten to a familiar form or an initial."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_SEPARATORS = re.compile(r'[-.,"()\s]+')
TITLES = ("mr", "mrs", "ms", "miss", "dr", "prof")
_TITLE = re.compile(f"^(?:{'|'.join(TITLES)}) ", re.IGNORECASE)


class GivenName(FieldType):
    """A given name, whose levels tell slips, short forms and initials from another name."""

    name = "given_name"
    runs_in_families = True
    is_personal = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.GIVEN_NAME

    def parts(self, field: FieldModel) -> Parts:
        return Parts.TEXT_ENDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "within 0.25", "short form", "initial", "within 0.5", "different")

    def like_levels(self, field: FieldModel) -> Sequence[int]:
        return (1, 2, 3)

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        values = {text: _TITLE.sub("", _SEPARATORS.sub(" ", text).strip()) for text in counts}
        return Reading(values, learnt, [])

    def items(self, value: str) -> Iterable[str]:
        """Its own names, and the full names of which its first is a short form."""
        names = [name for name in value.lower().split()[:4] if len(name) > 1]
        return [*names, *(full_names().get(names[0], ()) if names else ())]


@cache
def full_names() -> Mapping[str, Iterable[str]]:
    """Every name that the `nicknames` package knows, with those that it may be short for."""
    from nicknames import NickNamer

    names: dict[str, list[str]] = {}
    for full, short_forms in NickNamer().nickname_lookup.items():
        names.setdefault(full, [])
        for short in short_forms:
            names.setdefault(short, []).append(full)
    return names
