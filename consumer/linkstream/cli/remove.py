"""`linkstream remove`: take files, records or entities out of a stream."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import load_stream, ready_to_write, stored_stream
from linkstream.cli.options import (
    OptionalConfigOption,
    SendOption,
    StoreOption,
    StreamOption,
)
from linkstream.cli.progress import progress
from linkstream.cli.sending import send_request
from linkstream.cli.terminal import count, say, warn
from linkstream.cli.writing import OUT_OF_DATE, describe
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.stream.stream import Stream
    from linkstream.values.batch import RecordName
    from linkstream_producer.sender import Sender


def remove(
    targets: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FILE[:ID]]...",
            help="A stored file or source, or a record of one.",
            show_default=False,
        ),
    ] = None,
    entities: Annotated[
        list[int] | None,
        typer.Option("--entity", metavar="ID", help="Every record of this entity. Repeatable."),
    ] = None,
    erase: Annotated[
        bool,
        typer.Option(
            "--erase", help="Leave nothing of them in the store, and never take them back."
        ),
    ] = False,
    stale: Annotated[
        bool,
        typer.Option(
            "--stale", help="Of each source, only the records that its newest snapshot lacked."
        ),
    ] = False,
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    send: SendOption = False,
) -> None:
    """Take files, records or entities out of the stream, all in one version."""
    targets, entities = targets or [], entities or []
    if not (targets or entities):
        raise InputError("name a FILE, a FILE:ID or an --entity to remove")
    if stale and (erase or entities or any(":" in text for text in targets)):
        raise InputError("--stale takes the names of sources, with no ids, --entity or --erase")
    if send and stale:
        send_request(config, stream, partial(_send_stale_removal, targets))
        return
    if send:
        # The message names the records, so what the service takes out is what is printed here.
        found = _records_of(stored_stream(config, store, stream), entities) if entities else []
        parts = (text.partition(":") for text in targets)
        named = [*((file, id if colon else None) for file, colon, id in parts), *found]
        send_request(config, stream, lambda sender, to: sender.send_removal(to, named, erase))
        _list(found)
        return
    stored = ready_to_write(load_stream(config, store, stream))
    from linkstream.stream.lookup import parse_target
    from linkstream.values.batch import Removal

    stored.finish_erasure()  # first, as an entity that was erased before a crash is refused
    found = _records_of(stored, entities) if entities else []
    with progress("erasing" if erase else "removing") as shown:
        removal = Removal([*(parse_target(stored, text) for text in targets), *found], erase, stale)
        update = stored.add(removal, watch=shown.phase)
    if update.applied:
        removed = count(update.summary.removed_records, "record")
        say(f"{removed} {'erased' if erase else 'removed'}; {describe(update.summary)}")
        _list(found)
        say(OUT_OF_DATE)
    else:
        say("no record is stale, no change" if stale else "already erased, no change")
    for warning in update.warnings:
        warn(warning)
    if erase and not stored.finish_erasure():
        warn("their ids stay in the store until the service has published their tombstones")


def _records_of(stream: "Stream", entities: list[int]) -> list["RecordName"]:
    from linkstream.stream.lookup import records_of_entities

    records, warnings = records_of_entities(stream, entities)
    for warning in warnings:
        warn(warning)
    return records


def _list(records: list["RecordName"]) -> None:
    for record in records:
        say(f"  {record}")


def _send_stale_removal(sources: list[str], sender: "Sender", stream: str) -> None:
    """The service picks the records, so one that has come back meanwhile stays."""
    from linkstream.service.wire.table_notes import REMOVE_STALE

    for source in sources:
        sender.send_row(stream, source, None, REMOVE_STALE)
