"""The name of a firm or other body: words, less its legal form."""

from collections.abc import Mapping
from functools import cache

from linkstream.field_types.base import FieldModel, Learnt, Reading
from linkstream.field_types.tokens import Tokens, in_any_order, plain_words, words_of

_MOST_WORDS_IN_A_FORM = 5
_MORE_FORMS = (
    "pty",
    "pvt",
    "proprietary",
    "cie",
    "se",
    "publiclimitedcompany",
    "limitedpartnership",
    "limitedliabilitycompany",
    "limitedliabilitypartnership",
)
# Legal forms somewhere, but far more often a part of the name.
_NO_FORMS = ("uk", "nl", "ok", "at", "pt", "fa", "ad", "ent", "sal", "teo", "private", "unlimited")
_LEADING_FORMS = ("the", "ooo", "oao", "zao", "\u043e\u043e\u043e", "\u043e\u0430\u043e")
_UNSPACED_FORMS = ("股份有限公司", "有限责任公司", "有限公司", "株式会社", "有限会社", "合同会社")


class Organisation(Tokens):
    """Tokens without a legal form such as Ltd.

    A stream keeps the `legal_forms` of its first file, so a newer cleanco changes nothing.
    """

    name = "organisation"
    names = "firms"

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        kept = learnt.get("legal_forms") or " ".join(sorted(legal_forms()))
        forms = frozenset(kept.split())
        values = {text: in_any_order(without_form(text, forms)) for text in counts}
        return Reading(values, {**learnt, "legal_forms": kept}, [])


@cache
def legal_forms() -> frozenset[str]:
    """Each without its spaces and points, so that `L.L.C.` and `LLC` are one."""
    from cleanco.termdata import terms_by_country, terms_by_type

    listed = (one for table in (terms_by_type, terms_by_country) for one in table.values())
    forms = {"".join(plain_words(term)) for terms in listed for term in terms}
    return frozenset({form for form in forms if form.isalnum()} - {*_NO_FORMS} | {*_MORE_FORMS})


def without_form(text: str, forms: frozenset[str]) -> list[str]:
    """The words of a name, which always keeps one."""
    if not text.isascii():
        for form in _UNSPACED_FORMS:
            text = text.replace(form, " ").strip() or text
    words = [word for word in words_of(text) if word.lower() != "and"] or words_of(text)
    if len(words) > 1 and words[0].lower() in _LEADING_FORMS:
        del words[0]
    while length := _form_at_end(words, forms):
        del words[-length:]
    return words


def _form_at_end(words: list[str], forms: frozenset[str]) -> int:
    lengths = range(min(_MOST_WORDS_IN_A_FORM, len(words) - 1), 0, -1)
    return next((length for length in lengths if "".join(words[-length:]).lower() in forms), 0)
