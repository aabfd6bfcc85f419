"""Email addresses. The name before the @ is compared on its own: colleagues share the rest."""

import re
from collections.abc import Mapping

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_ADDRESS = re.compile(r"(?<![^\s<:,;])([^\s<>:,;@+]+)(?:\+[^\s@]*)? ?@ ?([^\s<>,;@]+)")
_ROLE = re.compile(
    "(?:accounts|admin|billing|contact|email|enquiries|hello|help|hr|info|kontakt|mail|marketing|me"
    "|no-?reply|office|orders|post|reception|sales|service|support|team|webmaster)@"
)


class Email(FieldType):
    """An email address, whose levels tell a slip from the same name at another domain."""

    name = "email"
    namesake_levels = (2, 3)
    has_case = False
    is_personal = True
    is_one_of_several = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.EMAIL

    def parts(self, field: FieldModel) -> Parts:
        return Parts.TEXT_ENDS

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", "one slip", "same name", "similar name", "different")

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        addresses = {text: address_in(text) for text in counts}
        others = sum(counts[text] for text, address in addresses.items() if not address)
        problems = [f"{others} values are not addresses and are compared as written"]
        values = {text: address or text for text, address in addresses.items()}
        return Reading(values, learnt, problems if others else [])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        return address_in(text)

    def number(self, value: str) -> float:
        """1 for a name that every firm has, and which says nothing under another domain."""
        return float(_ROLE.match(value) is not None)


def address_in(text: str) -> str | None:
    """The first address, without a display name, `mailto:` or a `+tag`."""
    found = _ADDRESS.search(text) if "@" in text else None
    return f"{found[1]}@{found[2].rstrip('.')}" if found else None
