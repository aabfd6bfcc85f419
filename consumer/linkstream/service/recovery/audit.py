"""Refuses a store that is behind what was published: it would hand out entity ids a second time.

There are two witnesses. The note beside the group's offset is cheap and outlasts retention. The
events topic outlasts the group, and is read only for a stream that the note does not name.
"""

from collections.abc import Mapping
from typing import NamedTuple

from linkstream.errors import ConfigError
from linkstream.service.kafka.lookup import Lookup
from linkstream.service.kafka.notes import Committed, Mark
from linkstream.service.lease import Resources
from linkstream.service.recovery.published import Event, Published, Traits, traits_of
from linkstream.store.folder import DamageError
from linkstream.store.manifest import Manifest
from linkstream.stream.stream import Stream
from linkstream.values.update import Summary

_WAYS_FORWARD = (
    "Going on would publish other people under entity ids that are in use. Either (1) set `store` "
    "to the right place, or restore a newer backup; (2) if the input topic still has all that the "
    "store lacks, stop the services and delete the consumer group, to compute it again; or (3) go "
    "on from this store with a new kafka.group and new links and events topics, after "
    "`linkstream rebuild --republish` on each stream"
)


class StoreBehindError(ConfigError):
    def __init__(self, finding: str) -> None:
        super().__init__(f"the store is behind what was published: {finding}. {_WAYS_FORWARD}")


class Replay(NamedTuple):
    """The versions up to `through` were published, and the store must come by the same again."""

    through: int = 0
    summaries: Mapping[int, Traits] = {}

    def approve(self, summary: Summary) -> None:
        version = summary.version
        if version <= self.through and self.summaries.get(version) != traits_of(summary):
            raise StoreBehindError(
                f"stream {summary.stream!r} was published up to version {self.through}, and the "
                f"input does not give the same version {version} again"
            )


class Audit:
    """Of one stream, on its worker's thread. Its methods block, and raise StoreBehindError.

    They also raise what `Published` and the store do. Make it before loading the stream: a version
    is stored before it is published, so the witnesses must be heard first.
    """

    def __init__(self, name: str, committed: Committed | None, published: Published) -> None:
        self._name = name
        self._published = published
        self._may_replay = not (committed and committed.is_bare)
        self._mark = committed.note.marks.get(name) if committed and committed.note else None
        self._newest = None if self._mark else published.newest(name)

    def check(self, stream: Stream) -> Replay:
        if self._mark:
            self._check_mark(stream, self._mark)
        elif self._newest and self._newest.version > stream.version and self._may_replay:
            summaries = self._published.summaries(self._name)
            replay = Replay(max(summaries, default=self._newest.version), summaries)
            if stream.summary and stream.version in summaries:
                replay.approve(stream.summary)
            return replay
        elif self._newest:
            self._check_event(stream, self._newest)
        return Replay()

    def _check_mark(self, stream: Stream, mark: Mark) -> None:
        manifest = self._manifest(stream, mark.version)
        if manifest and Mark.of(manifest.version, manifest.commit) != mark:
            raise self._another(mark.version)

    def _check_event(self, stream: Stream, event: Event) -> None:
        manifest = self._manifest(stream, event.version)
        if manifest and event.traits and traits_of(manifest.summary) != event.traits:
            raise self._another(event.version)

    def _manifest(self, stream: Stream, version: int) -> Manifest | None:
        if stream.version < version:
            raise StoreBehindError(
                f"stream {self._name!r} had reached version {version}, but "
                f"{stream.folder.objects.location} has {stream.version or 'none of it'}"
            )
        try:
            manifest = stream.folder.kept(version)
        except DamageError:  # of an old version, since the stream has loaded
            return None
        # Of a version that was folded away, it can only be asked whether this store published it.
        if manifest is None and stream.published() < version - 1:
            raise self._another(version)
        return manifest

    def _another(self, version: int) -> StoreBehindError:
        return StoreBehindError(f"its version {version} of stream {self._name!r} is another one")


def refuse_lost_store(resources: Resources) -> None:
    """Raises StoreBehindError for a store with no stream at all, if the service has published.

    This comes before joining the group, so that a wrong `store` takes no partition from others.
    """
    store = resources.store
    if not store.streams() and (sign := _sign_of_a_past(resources)) and not store.streams():
        raise StoreBehindError(f"{store.objects.location} is empty, but {sign}")


def _sign_of_a_past(resources: Resources) -> str | None:
    """None also where the events topic can answer for each stream, which allows a replay."""
    kafka, broker = resources.config.kafka, resources.broker
    with Lookup(kafka) as lookup:
        offsets = lookup.committed(range(broker.describe(kafka.topics.input).partitions)).values()
    if any(committed.note and committed.note.marks for committed in offsets):
        return f"the group {kafka.group} has committed versions"
    if not any(broker.extents(kafka.topics.links)):
        return None
    if any(committed.is_bare for committed in offsets):
        return f"the group {kafka.group} has offsets and {kafka.topics.links} has messages"
    if Published(resources).is_silent():
        events = kafka.topics.events
        return (
            f"{kafka.topics.links} has messages, and telling whose they are takes Read on "
            f"{events} and their summaries there"
        )
    return None
