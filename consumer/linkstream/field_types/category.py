"""Values that are equal or different, and never close."""

from linkstream.field_types.base import Distance, FieldModel, FieldType, Parts


class Category(FieldType):
    """A value from a set, such as a sex or a country. Its only levels are equal and different."""

    name = "category"
    may_be_marks = True
    error_rate = 1 / 8
    has_common_values = True

    def distance(self, field: FieldModel) -> Distance:
        return Distance.NONE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.NONE
