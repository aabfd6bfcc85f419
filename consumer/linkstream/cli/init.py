"""`linkstream init`: draft a config from the data."""

import re
import shlex
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.options import DEFAULT_CONFIG
from linkstream.cli.progress import progress
from linkstream.cli.terminal import count, print_file, say, warn
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.drafting.draft import Draft

_TOPIC_NAME = re.compile(r"[A-Za-z0-9._-]{1,249}")


def init(
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE...]", help="CSV, TSV, JSON Lines, Parquet or xlsx files."),
    ] = None,
    out: Annotated[
        Path, typer.Option("--out", "-o", help="The config to write, or - for standard output.")
    ] = DEFAULT_CONFIG,
    force: Annotated[bool, typer.Option("--force", help="Replace an existing config.")] = False,
    as_sources: Annotated[
        bool, typer.Option("--as-sources", help="Draft one source for each file.")
    ] = False,
    topics: Annotated[
        list[str] | None,
        typer.Option(
            "--topic", metavar="NAME", help="Draft a source from this topic. Give it once for each."
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            "--config",
            "-c",
            help="With --topic: a config whose `kafka` section names the broker. It needs no "
            "fields. Default: linkstream.yaml if it exists.",
        ),
    ] = None,
) -> None:
    """Write a commented config that suits the files or the topics."""
    from linkstream.drafting import draft_config, render
    from linkstream.drafting.sources import draft_sources, sample_files
    from linkstream.library.output import replacing

    files, topics, to_stdout = files or [], topics or [], str(out) == "-"
    _check_inputs(files, topics, as_sources, config)
    if out.is_dir() or out.resolve() in {path.resolve() for path in files}:
        raise InputError(f"--out {out} is a folder or an input; name the config to write")
    if out.is_file() and not (force or to_stdout):
        raise InputError(f"{out} exists; replace it with --force, or choose another with --out")
    with progress("reading"):
        if topics:
            draft = _draft_topics(topics, files, config, out)
        else:
            draft = draft_sources(list(sample_files(files))) if as_sources else draft_config(files)
    for warning in draft.warnings:
        warn(warning)
    if to_stdout:
        print_file(render(draft))
        return
    with replacing(out) as written:
        written.write(render(draft))
    sources = f" and {count(len(draft.sources), 'source')}" * bool(draft.sources)
    say(f"wrote {out} with {count(len(draft.fields), 'field')}{sources}")
    option = "" if out == DEFAULT_CONFIG else f" -c {shlex.quote(str(out))}"
    if not draft.sources:
        say(f"look it over, then run: linkstream link{option} FILE...")
        return
    say("look it over, then run:")
    for command, arguments in _next_commands(draft):
        say(f"  linkstream {command}{option} {shlex.join(arguments)}".rstrip())


def _check_inputs(
    files: Sequence[Path], topics: Sequence[str], as_sources: bool, config: Path | None
) -> None:
    if not (files or topics):
        raise InputError("name the files to draft a config from, or a topic with --topic")
    if files and topics and not as_sources:
        raise InputError("files beside --topic need --as-sources; give --topic once for each topic")
    if config and not topics:
        raise InputError("--config names the broker for --topic; --out names the config to write")
    for topic in topics:
        if not _TOPIC_NAME.fullmatch(topic):
            raise InputError(f"{topic!r} is no topic's name; give --topic once for each topic")
        if topics.count(topic) > 1:
            raise InputError(f"the topic {topic} is named twice")
    resolved = [path.resolve() for path in files]
    for path in files if as_sources else ():
        if resolved.count(path.resolve()) > 1:
            raise InputError(f"the file {path} is named twice")


def _draft_topics(
    topics: Sequence[str], files: Sequence[Path], config: Path | None, out: Path
) -> "Draft":
    from linkstream.cli.kafka_errors import kafka_errors
    from linkstream.drafting.carrying import before_fields, deployment, without_secrets
    from linkstream.drafting.headers import is_named_like_id
    from linkstream.drafting.sample import records_of_each
    from linkstream.drafting.sources import draft_sources, sample_files
    from linkstream.service.sampling.topic import sample_topic

    if config is None and DEFAULT_CONFIG.is_file():
        config = DEFAULT_CONFIG
    settings = deployment(config) if config else {}
    connection = before_fields(settings)
    carried, variables = without_secrets(settings)
    if config and variables and config.resolve() == out.resolve():
        raise InputError(
            f"a draft holds no secret, so replacing {out} would lose {', '.join(variables)}; "
            "write {env: NAME} or {file: PATH} there, or choose another --out"
        )
    for topic in set(topics) & set(connection.kafka.topics.names.values()):
        raise InputError(f"{topic} is one of kafka.topics; name a topic of your own")
    size = records_of_each(len(topics) + len(files))
    with kafka_errors():
        samples = [sample_topic(connection, topic, size, is_named_like_id) for topic in topics]
    draft = draft_sources([*samples, *sample_files(files)])
    draft.carried = carried
    draft.warnings += [
        f"{key} is a secret, so the draft reads it from the environment variable {name}"
        for key, name in variables.items()
    ]
    return draft


def _next_commands(draft: "Draft") -> Iterator[tuple[str, list[str]]]:
    from linkstream_producer import file_name

    paths = {name: one.origin for name, one in draft.sources.items() if "topic" not in one.settings}
    is_served, stems = len(paths) < len(draft.sources), list(map(file_name, paths.values()))
    if is_served:
        yield "topics", []
    for name, path in paths.items():
        own_name = ["--name", name] * (stems.count(file_name(path)) > 1)
        argument = f"./{path}" if path.startswith("-") else path
        yield "send" if is_served else "link", ["--source", name, *own_name, argument]
    if is_served:
        yield "serve", []
