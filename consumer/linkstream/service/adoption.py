"""Carries on with a stream that was rebuilt under another config than the service was started with.

Messages are still read as the service's own config says. The new fields are then taken from their
columns just as the rebuild took them from the stored rows.
"""

import logging

from linkstream.config import Config, load_config
from linkstream.config.stream_model import stated_settings
from linkstream.errors import ConfigError
from linkstream.ingest.batch_checks import with_fields
from linkstream.store.manifest import Manifest
from linkstream.stream.renames import renames_in
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, Request

log = logging.getLogger(__name__)

_RESTART = "restart the service with the config that the rebuild was given"


def catch_up(stream: Stream, own: Config, since: int | None) -> None:
    """Loads the newest version. A rebuild after version `since` brings its settings with it."""

    def rebuilt() -> Manifest | None:
        newest = None if since is None else stream.folder.newest()
        return newest if newest and newest.rebuilt_at > (since or 0) else None

    if (newest := rebuilt()) is None:
        try:
            stream.refresh()
        except ConfigError:
            if (newest := rebuilt()) is None:
                raise
    if newest:
        _adopt(stream, own, newest)


def _adopt(stream: Stream, own: Config, newest: Manifest) -> None:
    """Loads the stream under the settings of its newest version, and the rest of `own`."""
    rebuilt, config = load_config(newest.settings), own
    if newest.settings != stated_settings(own):
        candidates = own.candidates.model_copy(update={"must_agree": rebuilt.candidates.must_agree})
        model = {"id": rebuilt.id, "fields": rebuilt.fields, "model": rebuilt.model}
        config = own.model_copy(update={**model, "candidates": candidates})
    try:
        stream.reload(config)
    except ConfigError:  # a source's `duplicates`, which only the engine remembers
        sources = {
            name: source.model_copy(update={"duplicates": None})
            for name, source in own.sources.items()
        }
        stream.reload(config.model_copy(update={"sources": sources}))
    if stream.config is not own:
        details = {"stream": stream.name, "error": f"it was rebuilt with another; {_RESTART}"}
        log.warning("the config is out of date", extra=details)


def require_same_reading(stream: Stream, own: Config) -> None:
    """Raises ConfigError if the rebuild has changed where in a message an id or a field is."""
    changed = ["id"] if stream.config.id != own.id else []
    rebuilt = stream.catalog.eras.renames.get(stream.require_files().rebuilt_at, {})
    for source, columns in renames_in(stream.config).items():
        changed += [
            f"sources.{source}.columns.{field}"
            for field, column in rebuilt.get(source, {}).items()
            if column != columns.get(field, column)
        ]
    if changed:
        raise _stopped(stream, f"with another {', '.join(changed)}")


def as_rebuilt(request: Request, stream: Stream, own: Config) -> Request:
    """A request that was read under `own`, with the fields that the stream has now."""
    if stream.config is own or not isinstance(request, Batch):
        return request
    batch = with_fields(request, stream.config.columns)
    if request.origin is None and request.ids:
        # The store does not have the rebuild's `kafka.input.columns`, which may say where they are.
        for name, column in stream.config.columns.items():
            is_new = name not in own.columns and not column.is_optional
            if is_new and not any(batch.columns[name]):
                raise _stopped(stream, f"with the field {name!r}, which {request.name!r} lacks")
    return batch


def _stopped(stream: Stream, how: str) -> ConfigError:
    return ConfigError(
        f"stream {stream.name!r} was rebuilt {how}, so this service would misread its input; "
        f"{_RESTART}. The input waits in Kafka until then"
    )
