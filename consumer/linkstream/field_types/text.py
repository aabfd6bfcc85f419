"""Strings that typing garbles a character at a time."""

from collections.abc import Mapping
from typing import Any, ClassVar

from linkstream.field_types.base import Distance, FieldModel, FieldType, Parts


class Text(FieldType):
    """A string, compared by the edit distance or similarity that `metric` names."""

    name = "text"
    names = "things"
    may_be_marks = True
    options: ClassVar[Mapping[str, Any]] = {"bins": None, "metric": "levenshtein"}

    def distance(self, field: FieldModel) -> Distance:
        return Distance[str(field.metric).upper()]

    def parts(self, field: FieldModel) -> Parts:
        return Parts.TEXT_ENDS

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return (0.08, 0.2) if field.metric == "jaro_winkler" else (0.25, 0.5)
