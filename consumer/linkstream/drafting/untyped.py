"""Debezium's dates and timestamps, which are bare numbers where its messages have no schema."""

import re
from dataclasses import replace
from datetime import date, timedelta

from linkstream.drafting.headers import is_bookkeeping, is_named_like_id, meanings
from linkstream.field_types.year import is_year_or_marker
from linkstream_producer import Sheet

_WHOLE_NUMBER = re.compile(r"-?\d{1,19}")
_MOST_DAYS = 700_000  # from 1970 back to the first century
_LARGEST_WRITTEN_DATE = 99_991_231
_WARNING = (
    "its messages have no schema, so timestamps and decimals cannot be read, and a date is known "
    "only by its column's name; set the connector's value.converter.schemas.enable to true"
)


def with_dates(table: Sheet) -> tuple[Sheet, dict[str, str]]:
    """The table as a `date` field will read it, and the columns that none can read, with why."""
    columns, unusable = dict(table.columns), {}
    for name, values in table.columns.items():
        texts = set(filter(None, values))
        is_named = "date" in meanings(name) and not (is_named_like_id(name) or is_bookkeeping(name))
        if not (is_named and texts and all(map(_WHOLE_NUMBER.fullmatch, texts))):
            continue
        numbers = {text: int(text) for text in texts}
        if max(map(abs, numbers.values())) > _LARGEST_WRITTEN_DATE:
            unusable[name] = "it holds timestamps, which cannot be read without a schema"
        elif not all(map(is_year_or_marker, numbers.values())):
            columns[name] = [text and _day(numbers[text]) for text in values]
    return replace(table, columns=columns, warnings=(*table.warnings, _WARNING)), unusable


def _day(days: int) -> str:
    return str(date(1970, 1, 1) + timedelta(days) if abs(days) <= _MOST_DAYS else days)
