"""A cursor of release 0.1 has no topic id. The messages at its offsets show whose it is."""

from confluent_kafka import Message

from linkstream.errors import CheckpointError
from linkstream.service.assembly.cursor import Cursor
from linkstream.service.assembly.open_file import window_start
from linkstream.service.kafka.lookup import Lookup
from linkstream.service.lease import Resources
from linkstream.service.wire.decoding import Close, Refusal
from linkstream.store.folder import StreamFolder


def fits_topic(resources: Resources, lookup: Lookup, stream: str, cursor: Cursor) -> bool:
    """Whether the input topic has the cursor's file where the cursor says, or did before expiry."""
    extents = resources.broker.extents(cursor.topic)
    if cursor.partition >= len(extents) or cursor.offset >= extents[cursor.partition].stop:
        return False
    first = extents[cursor.partition].start
    if cursor.offset < first or (file := _file_of(resources.store.stream(stream))) is None:
        return True

    def message_at(offset: int) -> Message | None:
        found = next(lookup.read(cursor.topic, {cursor.partition: offset}), None)
        if found is None or found.offset() != offset:
            return None
        return found if resources.decoder.stream_of(found.key()) == stream else None

    last = message_at(cursor.offset)
    if last is None or _timestamp(last) > cursor.timestamp:
        return False
    content = resources.decoder.decode(last.key(), last.value())
    if isinstance(content, Close) and content.file == file:
        return True
    if window := window_start(file):
        timestamp, offset = window
        if offset < first:
            return True
        opening = message_at(offset) if offset <= cursor.offset else None
        return opening is not None and _timestamp(opening) == timestamp
    # The marker cannot be read if the config has changed the input's format since.
    return isinstance(content, Refusal) and _timestamp(last) == cursor.timestamp


def _file_of(folder: StreamFolder) -> str | None:
    """The file that gave the newest cursor."""
    try:
        return folder.cursor_file(folder.newest())
    except CheckpointError:
        return None


def _timestamp(message: Message) -> int:
    return max(message.timestamp()[1], 0)
