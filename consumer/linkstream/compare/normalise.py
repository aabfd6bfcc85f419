"""Raw values to canonical ones, so that two spellings of one value are the same string.

Stored streams hold canonical values: a change to these rules changes what old records equal.
"""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain, combinations
from typing import NamedTuple

from linkstream.compare.markers import find_markers, is_placeholder, may_be_placeholder
from linkstream.compare.scripts import in_latin, note_scripts
from linkstream.config.linkage import FieldConfig
from linkstream.field_types import FIELD_TYPES, FieldModel, Learnt

RawColumns = Mapping[str, Sequence[str | None]]

# html.unescape alone would also rewrite text such as "R&reg", which has no semicolon.
_HTML_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|[A-Za-z][A-Za-z0-9]{1,31});")
_INVISIBLE = re.compile("[\x00\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2018\u2019\u02bc", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
)
_ACCENT = re.compile("[\u0300-\u036f]")
_STROKED_LETTERS = str.maketrans("øØłŁđĐħĦ\u0131", "oOlLdDhHi")
_WHOLE_NUMBER_AS_FLOAT = re.compile(r"(-?(?:0|[1-9][0-9]*))\.0+")
# So few rows may all lack a field of which the stream has had so many values.
_FEW_ROWS, _MANY_VALUES = 10, 100


class Normalised(NamedTuple):
    """Canonical values (None is missing), and what the stream now knows of the field."""

    values: list[str | None]
    learnt: Learnt
    warnings: list[str]
    also: Sequence[list[str | None]] = ()  # a column for each of the field's


def compared_columns(fields: Collection[Normalised]) -> list[list[str | None]]:
    """As the corpus takes them: each field's own values, and then all the others."""
    return [one.values for one in fields] + [column for one in fields for column in one.also]


def normalise_file(
    raw: RawColumns,
    fields: Mapping[str, FieldModel],
    learnt: Mapping[str, Learnt],
    optional: Collection[str] = (),
    pulse: Callable[[], None] = lambda: None,
) -> dict[str, Normalised]:
    """Each field's column. `raw` holds the columns that its keys name too."""
    columns = {}
    for name, field in fields.items():
        values, also = own_values(name, field, raw), [raw[column] for column in field.also]
        if field.longitude:
            both = zip(values, raw[field.longitude], strict=True)
            values = [f"{north};{east}" if north and east else north for north, east in both]
        if name in optional and not any(map(any, [values, *also])):
            own, *others = (_blank(len(values)) for _ in (values, *also))
            columns[name] = Normalised(own, learnt.get(name, {}), [], others)
        else:
            read = normalise_column(name, values, field, learnt.get(name, {}), also)
            columns[name] = read if field.transliterate else _with_scripts(name, read)
        pulse()
    _arrange(fields, columns)
    return columns


def normalise_record(
    raw: Mapping[str, str | None], fields: Mapping[str, FieldModel], learnt: Mapping[str, Learnt]
) -> list[list[str | None]]:
    """As `normalise_file` on a file of one record, but with no warnings and nothing learnt."""
    columns = {}
    for name, field in fields.items():
        value = raw.get(name)
        if field.join:
            (value,) = own_values(name, field, {one: [raw.get(one)] for one in (name, *field.join)})
        if field.longitude and value and (east := raw.get(field.longitude)):
            value = f"{value};{east}"
        own, *also = (
            [_canonical(name, one, field, learnt.get(name, {})) if one else None]
            for one in (value, *map(raw.get, field.also))
        )
        columns[name] = Normalised(own, {}, [], also)
    _arrange(fields, columns)
    return compared_columns(columns.values())


def own_values(name: str, field: FieldModel | FieldConfig, raw: RawColumns) -> Sequence[str | None]:
    """A field's column, with its `join` wherever a record has no value."""
    if not field.join:
        return raw[name]
    columns = [raw[name], *(raw[part] for part in field.join)]
    markers = {"", *map(clean_text, field.missing)}
    # A missing marker is no value, and no part of one.
    texts: dict[str | None, str] = {
        value: clean_text(value, case_sensitive=True)
        for value in filter(None, set(chain(*columns)))
        if (text := clean_text(value)) not in markers and not is_placeholder(text, 1, 1)
    }
    join = FIELD_TYPES[field.type].separator.join
    return [
        own if own in texts else join(filter(None, map(texts.get, parts))) or None
        for own, *parts in zip(*columns, strict=True)
    ]


def _blank(size: int) -> list[str | None]:
    return [None] * size


def _with_scripts(name: str, column: Normalised) -> Normalised:
    values = list(filter(None, dict.fromkeys(chain(column.values, *column.also))))
    learnt, problems = note_scripts(name, values, column.learnt)
    warnings = [*column.warnings, *(f"field {name!r}: {problem}" for problem in problems)]
    return column._replace(learnt=learnt, warnings=warnings)


def _arrange(fields: Mapping[str, FieldModel], columns: Mapping[str, Normalised]) -> None:
    """Moves each record's values to where they will be compared."""
    _share_partners(fields, {name: column.values for name, column in columns.items()})
    for column in columns.values():
        # A record with any value then has one of its own, and has none twice.
        for first, second in combinations([column.values, *column.also], 2):
            _fill_first(first, second)


def _canonical(name: str, value: str, field: FieldModel, learnt: Learnt) -> str | None:
    field_type = FIELD_TYPES[field.type]
    text = clean_text(value, field.case_sensitive and field_type.has_case, field.strip_accents)
    is_plain = text and (text.isascii() or not field.transliterate)
    if not is_plain or field.missing or learnt.get("markers") or may_be_placeholder(text):
        return normalise_column(name, [value], field, learnt).values[0]
    return field_type.read(name, {text: 1}, field, learnt).values.get(text) or None


def _share_partners(
    fields: Mapping[str, FieldModel], columns: Mapping[str, list[str | None]]
) -> None:
    for name, field in fields.items():
        other = field.swaps_with
        is_first_of_pair = other and name < other and fields[other].type == field.type
        if other and is_first_of_pair and FIELD_TYPES[field.type].is_one_of_several:
            _fill_first(columns[name], columns[other])


def _fill_first(first: list[str | None], second: list[str | None]) -> None:
    """A missing value meets nothing, so a record's only phone must be in the field that all use."""
    for row, value in enumerate(first):
        if value is None or value == second[row]:
            first[row], second[row] = second[row], None


def normalise_column(
    name: str,
    raw: Sequence[str | None],
    field: FieldModel,
    learnt: Learnt,
    also: Sequence[Sequence[str | None]] = (),
) -> Normalised:
    """Normalise one field of one file, with its `also` columns, given what earlier files showed.

    Raises InputError if the file can be read in two ways and nothing says which.
    """
    field_type = FIELD_TYPES[field.type]
    raw_counts = Counter(chain(raw, *also) if also else raw)
    texts = _present_texts(raw_counts, field)
    if field.transliterate:
        latin, learnt = in_latin(texts.values(), learnt)
        again = _present_texts(latin, field)
        texts = {
            value: again[text] for value, text in zip(texts, latin, strict=True) if text in again
        }
    counts = dict(zip(texts.values(), map(raw_counts.__getitem__, texts), strict=True))
    if len(counts) < len(texts):
        counts = dict.fromkeys(counts, 0)
        for value, text in texts.items():
            counts[text] += raw_counts[value]

    canonical, learnt, problems = field_type.read(name, counts, field, learnt)
    listed = {field_type.read_marker(clean_text(one), field, learnt) for one in field.missing}
    kept = {text: value for text, value in canonical.items() if value and value not in listed}
    may_be_chance = len(raw) < _FEW_ROWS and learnt.get("values", 0) >= _MANY_VALUES
    if raw and not kept and not may_be_chance:
        problems.append("it is missing in every record of this file")
    markers = find_markers(name, kept, counts, len(raw), field, learnt)
    lookup = {value: kept.get(text) for value, text in texts.items() if text not in markers.texts}
    warnings = [f"field {name!r}: {problem}" for problem in (*problems, *markers.problems)]
    own, *others = (list(map(lookup.get, column)) for column in (raw, *also))
    return Normalised(own, markers.learnt, warnings, others)


def clean_text(value: str, case_sensitive: bool = False, strip_accents: bool = False) -> str:
    """Undo what saving and typing do to text: escapes, Unicode forms, case, spaces, `417.0`."""
    if "&" in value:
        value = _HTML_ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
    if not value.isascii() or "\x00" in value:
        value = _clean_unicode(value, case_sensitive, strip_accents)
    elif not case_sensitive:
        value = value.lower()
    value = " ".join(value.split())
    if value.endswith("0") and (whole := _WHOLE_NUMBER_AS_FLOAT.fullmatch(value)):
        return whole[1]
    return value


def clean_texts(values: list[str], case_sensitive: bool, strip_accents: bool) -> list[str]:
    """As `clean_text` on each. Most need no more than lower case, which is done all at once."""
    joined = "|".join(values)
    is_plain = joined.isascii() and joined.isprintable() and joined.count("|") == len(values) - 1
    if is_plain and not any(sign in f"|{joined}|" for sign in ("&", "  ", " |", "| ", ".0")):
        return values if case_sensitive else joined.lower().split("|")
    return [clean_text(value, case_sensitive, strip_accents) for value in values]


def _clean_unicode(value: str, case_sensitive: bool, strip_accents: bool) -> str:
    value = _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", value))
    value = unicodedata.normalize("NFKD", value).translate(_TYPOGRAPHY)
    if not case_sensitive:
        value = value.casefold()
    if strip_accents:
        value = _ACCENT.sub("", value).translate(_STROKED_LETTERS)
    return unicodedata.normalize("NFKC", value)


def _present_texts(values: Iterable[str | None], field: FieldModel) -> dict[str | None, str]:
    """The cleaned text of each distinct raw value that is neither blank nor a missing marker."""
    keep_case = field.case_sensitive and FIELD_TYPES[field.type].has_case
    absent = {"", *(clean_text(marker, keep_case, field.strip_accents) for marker in field.missing)}
    present = list(filter(None, values))
    texts = zip(present, clean_texts(present, keep_case, field.strip_accents), strict=True)
    return {value: text for value, text in texts if text not in absent}
