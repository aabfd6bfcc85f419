"""Reading a file and adding it to a stream, as `link` and the library both do."""

from dataclasses import replace

from linkstream.errors import InputError
from linkstream.ingest.reading import Source, read_batch
from linkstream.stream.stream import Stream, Update
from linkstream.values.phases import Watch
from linkstream.values.source_state import describe_lost_fields
from linkstream_producer import ReadError


def add_file(
    stream: Stream,
    data: Source,
    name: str | None,
    watch: Watch | None,
    source: str | None = None,
    replaces: bool = False,
) -> Update:
    try:
        batch, warnings = read_batch(data, name, stream.config, source)
    except ReadError as error:
        raise InputError(str(error)) from None
    has_own_ids = bool(stream.config.id or (source and stream.config.source(source).id))
    update = stream.add(replace(batch, replaces=replaces), watch=watch, has_own_ids=has_own_ids)
    of_update = (f"{batch.name}: {warning}" for warning in update.warnings)
    lost = describe_lost_fields(
        {name: one for name, one in stream.sources.items() if name == source}
    )
    return replace(update, warnings=(*warnings * update.applied, *of_update, *lost))
