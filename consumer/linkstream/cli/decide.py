"""`linkstream decide`: overrule the model on some pairs of records."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import load_stream, ready_to_write
from linkstream.cli.options import (
    OptionalConfigOption,
    SendOption,
    StoreOption,
    StreamOption,
)
from linkstream.cli.progress import progress
from linkstream.cli.sending import send_request
from linkstream.cli.terminal import count, print_file, say, warn
from linkstream.cli.writing import OUT_OF_DATE, describe
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.stream.stream import Stream
    from linkstream.values.batch import Ruling


def decide(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="[same|different|clear FILE:ID FILE:ID]", show_default=False),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Decisions, in columns file_a,id_a,file_b,id_b,decision."),
    ] = None,
    lists: Annotated[
        bool, typer.Option("--list", help="Print the standing decisions, as --file reads them.")
    ] = False,
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    send: SendOption = False,
) -> None:
    """Record that two records are the same or different, or clear what was decided."""
    from linkstream.ingest.decisions import decision_of, read_ruling
    from linkstream.values.batch import Ruling

    if lists:
        if words or file or send:
            raise InputError("--list only reads, so it takes no decision, --file or --send")
        _print_decisions(load_stream(config, store, stream))
        return
    if len(words := words or []) != (0 if file else 3):
        raise InputError("give same, different or clear and two records, or else --file or --list")
    ruling = read_ruling(file) if file else None
    if ruling and not ruling.decisions:
        raise InputError(f"{file} holds no decision")
    if send:
        named = (text.split(":", 1) for text in words[1:])
        _send(ruling or Ruling([decision_of(next(named), next(named), words[0])]), config, stream)
        return
    stored = ready_to_write(load_stream(config, store, stream))
    from linkstream.stream.lookup import parse_name

    if ruling is None:
        a, b = (parse_name(stored, text) for text in words[1:])
        ruling = Ruling([decision_of(a, b, words[0])])
    with progress("deciding") as shown:
        update = stored.add(ruling, watch=shown.phase)
    if update.applied:
        say(f"{count(len(ruling.decisions), 'decision')} recorded; {describe(update.summary)}")
        say(OUT_OF_DATE)
    else:
        say("the stream's decisions are already so, no change")
    for warning in update.warnings:
        warn(warning)


def _print_decisions(stream: "Stream") -> None:
    from linkstream.library.results import decisions_of
    from linkstream.library.tables import csv_parts

    print_file("".join(csv_parts(decisions_of(stream))))


def _send(ruling: "Ruling", config: Path | None, stream: str | None) -> None:
    from linkstream.ingest.decisions import COLUMNS

    rows = ((*one.a, *one.b, one.decision) for one in ruling.decisions)
    decisions = [dict(zip(COLUMNS, row, strict=True)) for row in rows]
    send_request(config, stream, lambda sender, to: sender.send_decisions(to, decisions))
