"""A column that may be a field: as it is written, and as the engine would read it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from linkstream.compare.normalise import normalise_column
from linkstream.config import load_config
from linkstream.config.personal import looks_personal
from linkstream.config.stream_model import new_model
from linkstream.drafting.column import Column, Files
from linkstream.drafting.guessing import Guess, guess_type, is_shaped_like_names
from linkstream.drafting.headers import meanings
from linkstream.errors import InputError
from linkstream.field_types import FIELD_TYPES, Learnt
from linkstream.field_types.place import point_of


class Field(NamedTuple):
    """A column as it is written and as it would be read, with the type that was guessed for it."""

    written: Column
    read: Column
    guess: Guess

    @property
    def name(self) -> str:
        return self.written.name

    @property
    def type(self) -> str:
        return str(self.guess.settings["type"])

    @property
    def is_personal(self) -> bool:
        field_type, values = FIELD_TYPES[self.type], list(dict.fromkeys(self.read.some_values))
        names = self.written.names
        is_surname = "surname" in meanings(names[0])
        return not is_surname and any(looks_personal(name, field_type, values) for name in names)


def as_field(column: Column, files: Files) -> Field:
    """Guesses a column's type, unless it has one, and reads its values as that type."""
    guess = Guess({"type": column.type}) if column.type else guess_type(column, files)
    if guess.settings.get("relative"):
        column = _without_zeros(column, read_as(column, guess.settings, files))
    return Field(column, read_as(column, guess.settings, files), guess)


def _without_zeros(written: Column, read: Column) -> Column:
    """Among amounts of every size, 0 is "not known". It is as far from each as can be."""
    both = zip(written.values, read.values, strict=True)
    zeros = {text for text, value in both if text and value and not float(value)}
    return written.without(zeros | {*written.markers}) if zeros else written


def with_full_names(fields: dict[str, Field], files: Files) -> dict[str, Field]:
    """Makes a column called `name` a full name, where there is also a date of birth.

    Beside a date of birth, a column called `name` holds people's, in whatever language.
    """
    if not any(one.type == "date" and one.is_personal for one in fields.values()):
        return fields
    names = (one.written for one in fields.values() if one.type in ("text", "tokens"))
    return fields | {
        column.name: as_field(replace(column, type="full_name"), files)
        for column in names
        if column.meanings == {"any name"} and is_shaped_like_names(column)
    }


def with_places(fields: dict[str, Field], files: Files) -> dict[str, Field]:
    """Each latitude takes in the next longitude, if that has one name."""
    norths = [one.written for one in fields.values() if one.written.meanings == {"latitude"}]
    easts = [one.written for one in fields.values() if one.written.meanings == {"longitude"}]
    for north, east in zip(norths, easts, strict=False):
        both = zip(north.values, east.values, strict=True)
        points = replace(north, values=[f"{a};{b}" if a and b else None for a, b in both])
        if points.share(point_of) > 0.5 and len(east.names) == 1 and north.files == east.files:
            guess = Guess({"type": "place", "longitude": east.name})
            fields[north.name] = Field(points, read_as(points, {"type": "place"}, files), guess)
            del fields[east.name]
    return fields


def read_as(column: Column, settings: Mapping[str, Any], files: Files) -> Column:
    """The column in canonical form under those settings, read file by file as a stream would."""
    field = new_model(load_config({"fields": {"it": dict(settings)}})).fields["it"]
    values: list[str | None] = []
    learnt: Learnt = {}
    for raw in (part.values for part in column.by_file(files)):
        try:
            read = normalise_column("it", raw, field, learnt)
        except InputError:  # `guess_type` has asked for the order of day and month
            read = normalise_column("it", raw, replace(field, date_order="dmy"), learnt)
        values += read.values
        learnt = read.learnt
    return replace(column, values=values)
