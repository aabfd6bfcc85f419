"""A postal address, or its street line: words in any order, with house and flat numbers."""

import re
from collections.abc import Mapping
from functools import lru_cache

from rapidfuzz.distance import OSA

from linkstream.field_types.base import FLAT_SIGN, FieldModel, Learnt, Reading
from linkstream.field_types.tokens import Tokens, in_any_order, plain_words, unspaced_as_pairs

# Each word with its short forms. One that has two meanings needs only to be read alike every time.
_STREET_KINDS = {
    "street": "st str saint",
    "road": "rd",
    "avenue": "ave av",
    "drive": "dr",
    "lane": "ln",
    "boulevard": "blvd bd",
    "court": "ct",
    "place": "pl",
    "square": "sq",
    "terrace": "ter tce",
    "crescent": "cres",
    "circle": "cir",
    "close": "cl",
    "highway": "hwy",
    "parkway": "pkwy",
    "gardens": "gdns",
    "route": "rte",
    "trail": "trl",
}
_OTHER_WORDS = {
    "north": "n",
    "south": "s",
    "east": "e",
    "west": "w",
    "northeast": "ne",
    "northwest": "nw",
    "southeast": "se",
    "southwest": "sw",
    "mount": "mt",
    "fort": "ft",
    "floor": "fl flr",
    "building": "bldg",
}
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth")
_FULL_FORMS = {
    short: full for full, forms in (_STREET_KINDS | _OTHER_WORDS).items() for short in forms.split()
} | {word: str(number) for number, word in enumerate(_ORDINALS, 1)}
_OTHER_KINDS = re.compile(r"way|rue|via|calle|rua|ul|\w*(?:strasse|str|weg|straat|laan|gatan|vej)")
_FLAT_WORDS = ("flat", "apt", "apartment", "unit", "suite", "room")
_SHORT_FLAT_WORDS = ("ste", "rm", "whg")
_FLAT_BEFORE_HOUSE = re.compile(r"^(\d+[a-z]?) ?/ ?(?=\d+[a-z]? \D)")
_FLAT_NUMBER = re.compile(r"[a-z]?\d{1,4}[a-z]?|[a-z]")
_ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th)")
_GERMAN_STREET = re.compile(r"(?<=\w{3})str(?:asse)?\b")


class Address(Tokens):
    """Tokens with short forms spelt out, whose values name places and not entities."""

    name = "address"
    locates = True
    names = "places"
    has_case = False

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        return Reading({text: in_any_order(address_words(text)) for text in counts}, learnt, [])


def address_words(text: str) -> list[str]:
    """The words by which an address is compared.

    Short forms are spelt out, and a flat's number is told from its house's by a sign.
    """
    text = _FLAT_BEFORE_HOUSE.sub(r"flat \1 ", text)
    text = _GERMAN_STREET.sub(" street", text[:1] + text[1:].replace("#", " flat "))
    words: list[str] = []
    for word in plain_words(unspaced_as_pairs(text)):
        if words and _FLAT_NUMBER.fullmatch(word) and _names_a_flat(words[-1]):
            while words and _names_a_flat(words[-1]):
                words.pop()
            words.append(FLAT_SIGN + word)
        else:
            words.append(ordinal[1] if (ordinal := _ORDINAL.fullmatch(word)) else word)
    return [_FULL_FORMS.get(word, word) for word in words]


def names_a_street(text: str) -> bool:
    """Whether it has a number, and a word such as Road."""
    words = address_words(text)
    has_kind = any(word in _STREET_KINDS or _OTHER_KINDS.fullmatch(word) for word in words)
    return has_kind and any(word[0].isdigit() for word in words)


@lru_cache(maxsize=4096)
def _names_a_flat(word: str) -> bool:
    """But for a slip, which would otherwise make the number a house's."""
    return word in _SHORT_FLAT_WORDS or any(OSA.distance(word, one) <= 1 for one in _FLAT_WORDS)
