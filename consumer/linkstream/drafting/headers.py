"""What a column's name suggests. The values must bear it out."""

import re

from linkstream_producer.table import column_key

_ID_NAME = re.compile(
    r"(?:row|rec|record|unique|u|uu|gu)?id|(?:row|record)(?:no|number)?|key|pk|index"
)
_ID_ENDING = re.compile(r"[-_. ](?i:id)$|[a-z](?:Id|ID)$")
_WORD = re.compile(r"[^\W\d_]+")
_LAST_KEY = re.compile(r"^.*\.\d+\.(?:.*\.)?([^.\d][^.]*)(?:\.\d+)*$")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])")
_MEANINGS = {
    "given name": r"(?:first|given|fore|middle|christian|nick|f) ?names?|^(?:first|given)$"
    r"|vorname|voornaam|pr[eé]nom|imi[eę]|f[oö]rnamn|fornavn",
    "surname": r"(?:last|sur|family|maiden|l) ?names?|^(?:last|family)$"
    r"|nachname|achternaam|apellidos?|nazwisko|efternamn|etternavn",
    "full name": r"(?:full|person|contact|patient|employee|member|student|voter) ?name",
    "any name": r"^(?:(?:customer|client) ?)?(?:name|nom|naam|nombre)$",
    "organisation": r"(?:company|organi[sz]ation|org|employer|business|firm|firma|supplier|vendor"
    r"|manufacturer|empresa|entreprise)(?: ?name)?$",
    "phone": r"\w*phone|phone\w*|tel|telefon\w*|teléfono|téléphone|mobile?|cell|fax",
    "postcode": r"zip(?: ?code)?|post(?:al)? ?code|postal|plz|postleitzahl|cep|pin ?code",
    "date": r"\w*date|date\w*|dob|born|birthday|\w*datum|fecha",
    "latitude": r"lat|latitude",
    "longitude": r"lon|lng|long|longitude",
    "generation": r"suffix|generation",
    "age": r"age|alter|edad",
    "amount": r"height|weight|price|amount|salary|income|revenue|employees",
}
_BOOKKEEPING = re.compile(
    r"(?:(?:date|time|is|sys|row|record) ?)?(?:last ?)?"
    r"(?:creat(?:ed?|ion)|updated?|modif(?:ied|ication)|changed|edited|insert(?:ed)?|deleted"
    r"|loaded|synced|ingested|imported|exported)"
    r"(?: ?(?:at|on|by|date|time|datetime|timestamp|ts|dt|utc))*"
    r"|last ?(?:login|logon|seen|sign in|access(?:ed)?|active|activity)(?: ?(?:at|on|date|time))?"
    r"|(?:row|lock) ?version|etag"
)
_ROW_NUMBER = re.compile(r"(?:row|line)(?:id|no|num|number)?|index|unnamed:\d+|#|n|")
_PATTERNS = {meaning: re.compile(rf"\b(?:{words})\b") for meaning, words in _MEANINGS.items()}


def meanings(*names: str) -> set[str]:
    """What a column's names suggest that it holds, such as "surname" or "postcode".

    A path into an array, such as `name.0.family`, is known by its last key.
    """
    names = tuple(_LAST_KEY.sub(r"\1", name) for name in names)
    spelt = list(map(_in_words, names))
    return {meaning for meaning, pattern in _PATTERNS.items() if any(map(pattern.search, spelt))}


def is_named_like_id(name: str) -> bool:
    """Whether the name suggests an id, as `rec_id` and `CustomerID` do, but not `paid`."""
    return bool(_ID_NAME.fullmatch(column_key(name)) or _ID_ENDING.search(name))


def is_named_like_row_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(column_key(name)))


def is_bookkeeping(name: str) -> bool:
    """Whether it describes the row and not its entity, as `updated_at` and Debezium's `__op` do."""
    return name.startswith("__") or bool(_BOOKKEEPING.fullmatch(_in_words(name.split(".")[-1])))


def _in_words(name: str) -> str:
    return " ".join(_WORD.findall(_CAMEL_HUMP.sub(" ", name))).lower()
