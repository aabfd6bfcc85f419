"""Several values in one cell, of which any may be shared."""

import re
from collections.abc import Iterable, Mapping

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_SEPARATORS = re.compile("[,;|\u3001]")


class ItemList(FieldType):
    """A set of items. Two unequal sets are close if they share one."""

    name = "list"
    separator = ", "

    def distance(self, field: FieldModel) -> Distance:
        return Distance.SHARED_ITEM

    def parts(self, field: FieldModel) -> Parts:
        return Parts.STORED

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "shared item", "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        absent = {"", "n/a", *(marker.casefold().strip() for marker in field.missing)}
        values = {
            text: ",".join(sorted(one for one in split_items(text) if one.casefold() not in absent))
            for text in counts
        }
        return Reading(values, learnt, [])

    def items(self, value: str) -> Iterable[str]:
        return value.split(",")


def split_items(text: str) -> set[str]:
    """The items of a cell, even of a list that a program printed, such as `['a', 'b']`."""
    return {item.strip(" '\"[]{}") for item in _SEPARATORS.split(text)}
