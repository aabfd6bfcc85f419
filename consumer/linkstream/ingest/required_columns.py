"""The columns that a source is expected to keep."""

from collections.abc import Iterable

from linkstream.config import Config


def required_columns(config: Config, source: str | None) -> dict[str, tuple[str, ...]]:
    """The columns of every field that is not optional, with their names in the source."""
    if source not in config.sources:
        return {}
    required = {
        column
        for name, field in config.fields.items()
        if not field.optional
        for column in (name, field.longitude, *field.join, *field.also)
    }
    columns = config.columns_in(config.sources[source].columns)
    return {name: column.names for name, column in columns.items() if name in required}


def is_nested(names: Iterable[str]) -> bool:
    """Whether any of the names is a path into a column.

    Even a table's row may leave out a key that is inside one of its columns.
    """
    return any("." in name for name in names)
