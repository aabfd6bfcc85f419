"""What each field type means: its options, how it is read, and how it is compared.

A type is one module here and one entry in `FIELD_TYPES`. Nothing else tests a type's name.
"""

from linkstream.field_types.address import Address
from linkstream.field_types.base import FieldModel, FieldType, Learnt
from linkstream.field_types.category import Category
from linkstream.field_types.date import Date
from linkstream.field_types.email import Email
from linkstream.field_types.full_name import FullName
from linkstream.field_types.given_name import GivenName
from linkstream.field_types.item_list import ItemList
from linkstream.field_types.number import Number
from linkstream.field_types.organisation import Organisation
from linkstream.field_types.phone import Phone
from linkstream.field_types.place import Place
from linkstream.field_types.postcode import Postcode
from linkstream.field_types.text import Text
from linkstream.field_types.tokens import Tokens
from linkstream.field_types.year import Year

_GENERAL = (Text(), Category(), Number(), Date(), Tokens())
_NAMES = (GivenName(), FullName(), Organisation())
_SPECIAL = (Address(), Email(), Phone(), Postcode(), ItemList(), Place(), Year())
FIELD_TYPES: dict[str, FieldType] = {one.name: one for one in (*_GENERAL, *_NAMES, *_SPECIAL)}


def level_names(field: FieldModel) -> tuple[str, ...]:
    *close, different = FIELD_TYPES[field.type].level_names(field)
    return (*close, *["swapped"] * bool(field.swaps_with), different)


__all__ = ["FIELD_TYPES", "FieldModel", "FieldType", "Learnt", "level_names"]
