"""`linkstream match`: the likely entities for a record that is not stored."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import stored_stream
from linkstream.cli.options import JsonOption, OptionalConfigOption, StoreOption, StreamOption
from linkstream.cli.terminal import print_json, print_table
from linkstream.errors import InputError
from linkstream.hints import did_you_mean

if TYPE_CHECKING:
    from linkstream.config.root import ColumnSource
    from linkstream.stream.stream import Stream
    from linkstream.values.batch import RecordName
    from linkstream.values.evidence import Match

_RECORDS_SHOWN = 3


def match(
    values: Annotated[
        list[str],
        typer.Argument(metavar="FIELD=VALUE...", help="A field that is left out is missing."),
    ],
    source: Annotated[
        str | None, typer.Option(help="Take it for a new record of this source.")
    ] = None,
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find the likely entities for a record, without storing it."""
    stored = stored_stream(config, store, stream)
    from linkstream.library.explanation import match_record

    found = match_record(stored, _parse(values, stored.config.columns), source)
    if as_json:
        print_json(found)
    else:
        _print(found, stored)


def _parse(values: Sequence[str], fields: "Mapping[str, ColumnSource]") -> dict[str, str]:
    from linkstream_producer.table import column_key

    by_key = {column_key(name): field for field, one in fields.items() for name in one.names}
    by_key |= {column_key(field): field for field in fields}
    record = {}
    for text in values:
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{text!r} is not FIELD=VALUE; quote a value that has spaces")
        field = by_key.get(column_key(name))
        if field is None:
            hint = did_you_mean(name, fields) or f"; the fields are {', '.join(fields)}"
            raise InputError(f"{name!r} is not a field{hint}")
        if field in record:
            raise InputError(f"{field} is given twice")
        record[field] = value
    return record


def _print(found: "Match[RecordName]", stored: "Stream") -> None:
    names = [name for entity in found.entities for name in entity.records[:_RECORDS_SHOWN]]
    positions = {name: stored.holdings.position(name) for name in names}
    values = stored.holdings.values(list(positions.values()))
    rows = []
    for entity in found.entities:
        lead = [str(entity.entity), f"{entity.probability:.3f}"]
        for name in entity.records[:_RECORDS_SHOWN]:
            rows.append(
                [*lead, str(name), *(one or "" for one in values[positions[name]].values())]
            )
            lead = ["", ""]
        if len(entity.records) > _RECORDS_SHOWN:
            rows.append(["", "", f"and {len(entity.records) - _RECORDS_SHOWN} more"])
    rows.append(["new", f"{found.new_entity_probability:.3f}"])
    print_table([">entity", ">probability", "record", *stored.config.fields], rows)
