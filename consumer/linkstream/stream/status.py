"""The state of a stream as its manifests tell it."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, datetime

from linkstream.config.model_changes import newer_defaults
from linkstream.errors import CheckpointError
from linkstream.store import reading
from linkstream.store.folder import StreamFolder
from linkstream.store.history import summaries
from linkstream.store.sweeping import is_swept
from linkstream.values.source_state import SourceState, describe_lost_fields, describe_stale_records
from linkstream.values.update import Summary


@dataclass(frozen=True)
class StreamStatus:
    """A stream that cannot be read has an `error` and nothing else."""

    stream: str
    error: str | None = None
    health: str | None = None
    committed_at: str | None = None
    checkpoint_bytes: int | None = None
    published: int | None = None
    summary: Summary | None = None
    history: tuple[Summary, ...] = ()
    older_model: tuple[str, ...] = ()  # each default that has changed since it was built
    unfinished_erasure: bool = False
    problems: tuple[str, ...] = ()  # of its sources, each with its remedy


def health(summary: Summary, sources: Collection[SourceState] = ()) -> str:
    diagnostics = summary.diagnostics
    if summary.doubts:
        return "not to be trusted"
    if any(source.lost_fields for source in sources):
        return "field lost"
    if any(source.stale for source in sources):
        return "stale records"
    if diagnostics.collapsed:
        return "collapsed"
    return "ok" if diagnostics.converged else "not converged"


def status_of(folder: StreamFolder, *, verify: bool, history: bool) -> StreamStatus | None:
    """None where no version has been committed."""
    try:
        if verify:
            reading.verify(folder)
        newest = folder.newest()
        if newest is None:
            return None
        earlier = summaries(folder, newest) if history else []
    except CheckpointError as error:
        return StreamStatus(folder.name, error=str(error))
    return StreamStatus(
        stream=folder.name,
        health=health(newest.summary, newest.sources.values()),
        committed_at=datetime.fromtimestamp(newest.committed_at, UTC).isoformat(timespec="seconds"),
        checkpoint_bytes=newest.chain.size,
        published=folder.published(),
        summary=newest.summary,
        history=tuple(earlier),
        older_model=tuple(newer_defaults(newest.model, newest.settings)),
        unfinished_erasure=not is_swept(folder, newest),
        problems=(
            *describe_lost_fields(newest.sources),
            *describe_stale_records(newest.sources, folder.name),
        ),
    )
