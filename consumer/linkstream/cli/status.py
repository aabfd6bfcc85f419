"""`linkstream status`: what a store holds, without loading any stream."""

from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import config_if_any, no_such_stream
from linkstream.cli.options import JsonOption, OptionalConfigOption, StoreOption
from linkstream.cli.progress import progress
from linkstream.cli.terminal import print_json, print_table, say, warn
from linkstream.errors import CheckpointError
from linkstream.values.dependence import describe_dependence

if TYPE_CHECKING:
    from linkstream.stream.status import StreamStatus
    from linkstream.values.update import Summary

_HEADINGS = (
    "stream",
    ">version",
    ">records",
    ">entities",
    "posterior 95%",
    ">checkpoint",
    "updated (UTC)",
    "health",
)


def status(
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show only this stream, and its versions.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Read every object and check its checksum.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Show streams, versions, sizes and health."""
    from linkstream.store import open_store
    from linkstream.stream.status import status_of

    settings = config_if_any(config)
    checkpoints = open_store(settings, store)
    with progress("reading the store"):
        names = checkpoints.streams() if stream is None else [stream]
        folders = (checkpoints.stream(name) for name in names)
        read = (status_of(one, verify=verify, history=stream is not None) for one in folders)
        found = list(filter(None, read))
    if stream is not None and not found:
        raise no_such_stream(checkpoints, stream)
    if as_json:
        print_json(found)
    elif found:
        _print(found)
    else:
        say(f"the store {checkpoints.objects.location} holds no streams")
    if problems := [one.error for one in found if one.error]:
        raise CheckpointError("\n".join(problems))
    if verify and found and not as_json:
        say("every checksum matches")


def _print(found: "list[StreamStatus]") -> None:
    print_table(_HEADINGS, map(_stream_row, found))
    for one in found:
        if one.history:
            say()
            _print_versions(one.history)
        if one.summary and one.summary.dependence:
            learnt = describe_dependence(one.summary.dependence, one.summary.look_alikes)
            say(f"{one.stream}: {' '.join(learnt)}")
        if one.older_model:
            say(
                f"{one.stream} keeps an older model: {'; '.join(one.older_model)}. "
                "`linkstream rebuild` moves it to the newest"
            )
        if one.unfinished_erasure:
            warn(
                f"{one.stream} has an erasure that is not finished; run the same `remove --erase` "
                "again, or if a service has the stream, let that publish it"
            )
        for problem in one.problems:
            warn(f"{one.stream}: {problem}")
        for warning in one.summary.warnings if one.summary else ():
            warn(f"{one.stream}, newest file: {warning}")


def _stream_row(found: "StreamStatus") -> list[str]:
    from rich.filesize import decimal

    summary = found.summary
    if summary is None:
        return [found.stream, *["-"] * (len(_HEADINGS) - 2), "unreadable"]
    return [
        found.stream,
        str(summary.version),
        f"{summary.records:,}",
        f"{summary.entities:,}",
        f"{summary.entities_low:,} to {summary.entities_high:,}",
        decimal(found.checkpoint_bytes or 0),
        (found.committed_at or "")[:16].replace("T", " "),
        found.health or "",
    ]


def _print_versions(history: "tuple[Summary, ...]") -> None:
    from linkstream.stream.status import health

    headings = [">version", "file", ">records", ">entities", "method", ">distinct", ">ESS m"]
    rows = (
        [
            str(summary.version),
            summary.file,
            f"{summary.file_records:,}",
            f"{summary.entities:,}",
            summary.diagnostics.method,
            f"{summary.diagnostics.distinct_states}/{summary.diagnostics.members}",
            f"{summary.diagnostics.ess_m:.0f}",
            f"{summary.diagnostics.ess_u:.0f}",
            f"{summary.diagnostics.candidate_recall:.3f}",
            health(summary),
        ]
        for summary in history
    )
    print_table([*headings, ">ESS u", ">recall", "health"], rows)
