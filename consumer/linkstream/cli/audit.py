"""`linkstream audit`: measure a result by answering a random sample of pairs."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import stored_stream
from linkstream.cli.options import JsonOption, OptionalConfigOption, StoreOption, StreamOption
from linkstream.cli.progress import progress
from linkstream.cli.terminal import count, print_json, print_table, say, warn
from linkstream.cli.writing import write_table
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.stream.stream import Stream


def audit(
    draw: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Draw at most this many pairs to answer.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, metavar="S", help="Another draws other pairs. Default: 0.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Where to write the pairs.")
    ] = None,
    answers: Annotated[
        Path | None, typer.Option(metavar="CSV", help="A drawn file, with `decision` filled in.")
    ] = None,
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    as_json: JsonOption = False,
) -> None:
    """Estimate precision and recall from a random sample of pairs that you answer."""
    if draw and out and not (answers or as_json):
        _refuse_to_lose_answers(out)
        _draw(stored_stream(config, store, stream), draw, seed or 0, out)
        options = {"-c": config, "--store": store, "--stream": stream, "--answers": out}
        words = [str(word) for option in options.items() if option[1] for word in option]
        say("under `decision`, write same, different or unsure, from the top down; then run:")
        say(f"  linkstream audit {shlex.join(words)}")
    elif answers and draw is None and out is None and seed is None:
        _assess(stored_stream(config, store, stream), answers, as_json)
    else:
        raise InputError("give --draw N [--seed S] --out CSV, or else --answers CSV [--json]")


def _refuse_to_lose_answers(out: Path) -> None:
    from linkstream.ingest.decisions import read_rows

    try:
        has_answers = out.is_file() and any(row.decision for row in read_rows(out))
    except InputError:
        return
    if has_answers:
        raise InputError(f"{out} holds answers; delete it, or choose another --out")


def _draw(stream: "Stream", size: int, seed: int, out: Path) -> None:
    from linkstream.audit import draw_audit
    from linkstream.audit.sheet import sheet_of

    with progress("searching"):
        draw = draw_audit(stream, size, seed)
        sheet = sheet_of(stream, draw)
    write_table(sheet, out)


def _assess(stream: "Stream", answers: Path, as_json: bool) -> None:
    from linkstream.audit.sheet import assess_sheet

    found = assess_sheet(stream, answers)
    for warning in found.warnings:
        warn(warning)
    if as_json:
        print_json(found)
        return
    unsure = f", {found.unsure:,} unsure" * bool(found.unsure)
    pairs = count(found.pairs, "pair")
    say(f"version {found.version}: {found.answered:,} of {pairs} answered{unsure}")
    rows = [
        [
            name,
            "unknown" if one.estimate is None else f"{one.estimate:.3f}",
            f"{one.low:.3f} to {one.high:.3f}",
        ]
        for name, one in (("precision", found.precision), ("recall", found.recall))
    ]
    print_table(["", ">estimate", ">95% interval"], rows)
    for limit in found.limits:
        say(f"note: {limit}")
