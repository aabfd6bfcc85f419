"""Raw values to canonical ones, so that two spellings of one value are the same string.

Stored streams hold canonical values: a change to these rules changes what old records equal.
"""

import html
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from linkstream.compare.dates import read_dates, read_marker_date
from linkstream.compare.markers import is_placeholder, likely_markers
from linkstream.compare.numbers import read_marker_number, read_numbers
from linkstream.config.linkage import FieldConfig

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
_PUNCTUATION = re.compile("[!-/:-@[-`{-~\u00a1\u00ab\u00b7\u00bb\u00bf\u2015-\u2027\u3001\u3002]")
# Placeholders come several to a row, and this many such rows would pass for one person's records.
_MASS_OF_MARKERS = 5


class Column(NamedTuple):
    """Canonical values (None is missing), and the date order that the stream now knows."""

    values: list[str | None]
    date_order: str | None
    warnings: list[str]


def normalise_column(
    name: str, raw: Sequence[str | None], field: FieldConfig, date_order: str | None
) -> Column:
    """Normalise one field of one file, given the date order learnt from earlier files.

    Text and categories become cleaned strings, tokens their sorted distinct words, numbers the
    `repr` of a finite float, and dates `YYYYMMDD`. Raises InputError if the order of day and
    month cannot be told.
    """
    raw_counts = Counter(raw)
    texts = _present_texts(raw_counts, field)
    counts: Counter[str] = Counter()
    for value, text in texts.items():
        counts[text] += raw_counts[value]

    canonical, date_order, problems = _read(name, counts, field, date_order)
    markers = _parsed_markers(field, date_order)
    lookup = {
        value: result
        for value, text in texts.items()
        if (result := canonical[text]) and result not in markers
    }
    if raw and not lookup:
        problems.append("it is missing in every record of this file")
    kept = {texts[value]: counts[texts[value]] for value in lookup if value is not None}
    for marker in likely_markers(kept, field.type):
        count = kept[marker]
        is_mass = count >= _MASS_OF_MARKERS and is_placeholder(marker, count, sum(kept.values()))
        if is_mass:
            lookup = {value: result for value, result in lookup.items() if texts[value] != marker}
        problems.append(
            f"{marker!r} is in {count} of {len(raw)} records"
            f"{', and counts as missing in this file' if is_mass else ''}; "
            f"if it means no value, add it to fields.{name}.missing"
        )
    warnings = [f"field {name!r}: {problem}" for problem in problems]
    return Column(list(map(lookup.get, raw)), date_order, warnings)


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


def _clean_unicode(value: str, case_sensitive: bool, strip_accents: bool) -> str:
    value = _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", value))
    value = unicodedata.normalize("NFKD", value).translate(_TYPOGRAPHY)
    if not case_sensitive:
        value = value.casefold()
    if strip_accents:
        value = _ACCENT.sub("", value).translate(_STROKED_LETTERS)
    return unicodedata.normalize("NFKC", value)


def _present_texts(values: Iterable[str | None], field: FieldConfig) -> dict[str | None, str]:
    """The cleaned text of each distinct raw value that is neither blank nor a missing marker."""
    keep_case = field.case_sensitive and field.type not in ("date", "number")
    absent = {"", *(clean_text(marker, keep_case, field.strip_accents) for marker in field.missing)}
    return {
        value: text
        for value in values
        if value is not None
        and (text := clean_text(value, keep_case, field.strip_accents)) not in absent
    }


def _read(
    name: str, counts: Mapping[str, int], field: FieldConfig, date_order: str | None
) -> tuple[Mapping[str, str | None], str | None, list[str]]:
    if field.type == "date":
        return read_dates(name, counts, field.date_order, date_order)
    if field.type == "number":
        numbers, problems = read_numbers(counts)
        return numbers, date_order, problems
    if field.type == "tokens":
        return {text: sorted_words(text) for text in counts}, date_order, []
    return {text: text for text in counts}, date_order, []


def sorted_words(text: str) -> str:
    words = _PUNCTUATION.sub(" ", text.replace("'", "")).split()
    return " ".join(sorted(set(words)))


def _parsed_markers(field: FieldConfig, date_order: str | None) -> set[str | None]:
    """A date or number that marks a missing value does so however it is spelled."""
    markers = [clean_text(marker) for marker in field.missing]
    if field.type == "date":
        return {read_marker_date(marker, date_order) for marker in markers}
    if field.type == "number":
        return {read_marker_number(marker) for marker in markers}
    return set()
