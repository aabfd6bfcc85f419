"""`linkstream send`"""

import dataclasses
from functools import partial
from typing import TYPE_CHECKING

from linkstream.cli.file_names import (
    FilesArgument,
    NameOption,
    ReplaceOption,
    SourceOption,
    named_files,
)
from linkstream.cli.options import DEFAULT_CONFIG, ConfigOption, StreamOption
from linkstream.cli.progress import progress
from linkstream.cli.sending import sending
from linkstream.cli.terminal import count, say, warn
from linkstream.errors import InputError

if TYPE_CHECKING:
    from linkstream.config import Config
    from linkstream.values.batch import Batch
    from linkstream_producer.sender import Columns, Sender


def send(
    files: FilesArgument,
    config: ConfigOption = DEFAULT_CONFIG,
    stream: StreamOption = None,
    names: NameOption = None,
    source: SourceOption = None,
    replace: ReplaceOption = False,
) -> None:
    """Send each file's records and its close marker to the input topic.

    Sending a file again is safe: the service applies it once.
    """
    from linkstream.config import load_config
    from linkstream.ingest.batch_checks import check_batch
    from linkstream.ingest.reading import read_batch

    settings = load_config(config)
    stream = settings.stream if stream is None else stream
    arrivals = named_files(files, names, settings, source)
    with sending(settings, stream) as sender:
        for name, path in arrivals:
            batch, warnings = read_batch(path, name, settings, source)
            for warning in warnings:
                warn(warning)
            check_batch(batch, settings)
            if source and settings.source(source).duplicates is None:
                # With no rule and no lasting ids, the service's config need not have the source.
                batch = dataclasses.replace(batch, origin=None)
            _send_file(sender, stream, batch, _as_in_messages(batch, settings), replace)
            say(f"{name}: {count(len(batch.ids), 'record')} sent to stream {stream}")


def _send_file(
    sender: "Sender", stream: str, batch: "Batch", columns: "Columns", replace: bool
) -> None:
    with progress(batch.name, len(batch.ids)) as shown:
        watch = partial(shown.step, batch.name)
        sender.send_file(
            stream,
            batch.name,
            batch.ids,
            columns,
            watch,
            source=batch.source,
            replace=replace,
            origin=batch.origin,
        )


def _as_in_messages(batch: "Batch", config: "Config") -> "Columns":
    """A file's columns under the names that kafka.input.columns gives them."""
    from linkstream_producer.table import column_key

    sources = {field: config.kafka.input.columns.get(field, field) for field in config.columns}
    taken = set(map(column_key, sources.values()))
    columns = {
        name: values
        for name, values in batch.columns.items()
        if name not in sources and column_key(name) not in taken
    }
    for field, source in sources.items():
        if columns.setdefault(source, batch.columns[field]) != batch.columns[field]:
            raise InputError(
                f"kafka.input.columns reads two fields from {source!r}, "
                f"but in file {batch.name!r} they differ"
            )
    return columns
