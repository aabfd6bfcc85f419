"""A field's values as a person should see them, where they come from several columns."""

from linkstream.compare.normalise import RawColumns, own_values
from linkstream.config.linkage import FieldConfig
from linkstream_producer.records import first_values
from linkstream_producer.table import Values


def main_values(name: str, field: FieldConfig, raw: RawColumns) -> Values:
    """Each record's own value, joined if need be, or else the first other that it goes by."""
    return first_values([own_values(name, field, raw), *(raw[column] for column in field.also)])


def all_values(name: str, field: FieldConfig, raw: RawColumns) -> Values:
    """As `main_values`, with the others after it: `Jones (also Smith)`."""
    shown: Values = []
    for row in zip(own_values(name, field, raw), *(raw[one] for one in field.also), strict=True):
        main, *others = list(dict.fromkeys(filter(None, row))) or [""]
        shown.append(f"{main} (also {', '.join(others)})" if others else main or None)
    return shown
