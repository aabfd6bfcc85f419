"""A draft of which fields are personal: those that identify one person, and that kin do not share.

Nothing in the data tells a housemate from someone who has moved, so this rests on what a field is.
"""

import re
from collections.abc import Sequence

from linkstream.field_types import FieldType

_PERSONAL = re.compile(
    r"\b(?:(?:first|given|fore|middle|christian|nick|full|f|m) ?names?|first|given|middle"
    r"|vorname|voornaam|prenom|prénom|nombre|imie|imię|f[oö]rnamn|fornavn"
    r"|dob|yob|born|birth ?(?:date|day|year)?|geburts(?:datum|tag|jahr)|naissance|nacimiento"
    r"|e ?mail|mobile|cell ?(?:phone)?|ssn|nino|passport|soc(?:ial)? sec(?:urity)?"
    r"|(?:national|tax|nhs) (?:id|number|no))\b"
    r"|^(?:(?:person|customer|client|contact|patient|employee|member|student|voter) )?name$"
)
# As in birth_place, first_seen and email_domain.
_SOMETHING_ELSE = re.compile(
    r"\b(?:place|city|town|country|state|county|region|line|address \d|street|domain|seen|visit"
    r"|order|purchase|login|last|sur|family|maiden|mother|father|spouse|parent)\b"
)
_FEWEST_VALUES = 20


def looks_personal(name: str, field_type: FieldType, values: Sequence[str]) -> bool:
    """Whether a field seems to be one person's own, by its name, type and values.

    `values` are some of the field's distinct canonical values.
    """
    if _SOMETHING_ELSE.search(_words(name)):
        return False
    enough = values if len(values) >= _FEWEST_VALUES else ()
    return is_named_as_personal(name) or field_type.is_personal or field_type.looks_personal(enough)


def is_named_as_personal(name: str) -> bool:
    return _PERSONAL.search(_words(name)) is not None


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced)).lower()
