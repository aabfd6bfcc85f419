"""Paths into an array of objects that was stored as JSON text, for a rebuild that reads them."""

import json
from collections.abc import Mapping, Sequence
from decimal import Decimal

from linkstream_producer.paths import Paths
from linkstream_producer.table import Values, path_columns


def stored_paths(columns: Mapping[str, Sequence[str | None]], paths: Paths) -> dict[str, Values]:
    """The values at those paths, as columns.

    An array of plain values is stored joined by commas, so its items cannot be told apart.
    """
    return {
        path: values
        for name, texts in columns.items()
        if paths.lead_into(name)
        for path, values in path_columns(name, map(_objects_in, texts), paths)
    }


def _objects_in(text: str | None) -> object:
    if not text or not text.startswith("{"):
        return None
    try:
        return json.loads(f"[{text}]", parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError):
        return None
