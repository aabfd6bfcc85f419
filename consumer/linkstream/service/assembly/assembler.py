"""Gathers one stream's messages into files. A state machine with no I/O and no clock."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from linkstream.config import Config
from linkstream.config.service import WindowConfig
from linkstream.service.assembly.cursor import Cursor, Span
from linkstream.service.assembly.inbound import Inbound
from linkstream.service.assembly.needed_columns import NeededColumns
from linkstream.service.assembly.open_file import OpenFile, Window
from linkstream.service.assembly.stored_files import AreErased, StoredFiles
from linkstream.service.wire.decoding import Close, Command, Content, Record, Refusal
from linkstream.service.wire.reasons import Reason
from linkstream.values.batch import Batch, Request

# Old timestamps may mean a backfill and not a dead producer, so a file must also be seen quiet.
_QUIET_BEFORE_EXPIRY_MS = 600_000


class Refused(NamedTuple):
    """Dead letters. `span` is set when they end a file."""

    refusal: Refusal
    messages: Sequence[Inbound]
    span: Span | None = None


class Closed(NamedTuple):
    """A file or a command to commit. `messages` are all that it came in."""

    request: Request
    cursor: Cursor
    messages: Sequence[Inbound]

    @property
    def span(self) -> Span:
        return Span(self.messages[0].offset, self.cursor.offset)

    def refused(self, stream: str, detail: str) -> Refused:
        """The step to take instead, if the stream will not have it."""
        refusal = Refusal(stream, Reason.REQUEST_REFUSED, detail)
        if isinstance(self.request, Batch):
            refusal = Refusal(stream, Reason.FILE_REFUSED, detail, self.request.name)
        return Refused(refusal, self.messages, self.span)


class Resent(NamedTuple):
    """A repeat of something that the stream or an open file holds."""

    message: Inbound


Step = Closed | Refused | Resent


class Assembler:
    """Turns one stream's messages into steps: a file to commit, a refusal or a resend.

    Each message ends in exactly one step, unless a stored cursor shows that it already has. Carry
    out each step before taking the next. A `Closed` cursor says that all earlier steps are durable,
    and `read_stored` must know every file that has been committed.
    """

    def __init__(
        self,
        config: Config,
        stream: str,
        partition: int,
        cursor: Cursor | None,
        read_stored: Callable[[str], Batch | None],
        topic_id: str | None = None,
        are_erased: AreErased = lambda batch: (),
    ) -> None:
        self._topic_id = topic_id
        self._stream = stream
        self._fields = tuple(config.columns)
        self._windows: dict[str | None, WindowConfig | None] = {None: config.kafka.input.window}
        self._windows |= {name: source.window for name, source in config.sources.items()}
        self._lasting = {name for name, source in config.sources.items() if source.has_lasting_ids}
        self._limits = config.kafka.limits
        self._max_records = config.limits.file_records
        self._columns = {source: NeededColumns(config, source) for source in self._windows}
        self._new_file = partial(
            OpenFile, max_other_columns=config.limits.columns - len(self._fields) - 1
        )
        self.stored = StoredFiles(read_stored, are_erased, config)
        self._committed = cursor or Cursor(config.kafka.topics.input, partition, -1, -1, {}, None)
        self._offset = self._committed.offset
        self._timestamp = self._committed.timestamp
        self.open: dict[str | Window, OpenFile] = {}  # by first offset

    def accept(self, message: Inbound, content: Content) -> Iterator[Step]:
        """Takes the next message, and gives the steps that it leads to."""
        if self._is_settled(message, content):
            self._offset = message.offset
            return
        for window in self._windows_ended_by(message, content):
            yield self._close_window(window)
        self._offset = message.offset
        self._timestamp = max(self._timestamp, message.timestamp)
        if isinstance(content, Refusal):
            yield Refused(content, [message])
        elif isinstance(content, Command):
            yield Closed(content.request, self._cursor(), [message])
        elif isinstance(content, Close):
            yield self._close(message, content)
        elif content.file is None:
            yield from self._add_to_window(message, content)
        else:
            yield from self._add_to_file(message, content, content.file)

    def tick(self, now: int) -> Iterator[Step]:
        """Close the windows and give up on files, where their time has come."""
        for name in [name for name in self.open if self._due(name) <= now]:
            if isinstance(name, Window):
                yield self._close_window(name)
            else:
                file = self.open.pop(name)
                detail = f"no close marker in {self._limits.open_seconds:g} s since its last record"
                refusal = self._refusal(Reason.NEVER_CLOSED, detail, name)
                yield Refused(refusal, file.messages, Span(file.first.offset, file.last.offset))

    def next_due(self) -> float | None:
        """The earliest `now` at which `tick` would act."""
        return min(map(self._due, self.open), default=None)

    def _is_settled(self, message: Inbound, content: Content) -> bool:
        if not self._committed.covers(message):
            return False
        if isinstance(content, Record):
            return not self._committed.reopens(content.file, content.source, message.offset)
        return True

    def _add_to_file(self, message: Inbound, record: Record, name: str) -> Iterator[Step]:
        if name not in self.open:
            if step := self._instead_of_opening(message, record, name):
                yield step
                return
            self.open[name] = self._new_file(name, message)
        file = self.open[name]
        file.last = message
        held = file.records.get(file.id_of(record))
        if file.refusal:
            yield Refused(file.refusal, [message])
        elif held == record.values:
            yield Resent(message)
        elif held is not None:
            refusal = self._conflict(file, record)
            yield Refused(refusal, [*file.refuse(refusal), message])
        elif excess := self._excess(file, message):
            refusal = self._refusal(Reason.FILE_TOO_LARGE, excess, name)
            yield Refused(refusal, [*file.refuse(refusal), message])
        else:
            file.add(record, message)

    def _instead_of_opening(self, message: Inbound, record: Record, name: str) -> Step | None:
        if stored := self.stored.get(name):
            if stored.holds(record):
                return Resent(message)
            detail = "the file was closed without this record; send new records under a new name"
            return Refused(self._refusal(Reason.LATE_RECORD, detail, name), [message])
        if sum(isinstance(key, str) for key in self.open) >= self._limits.open_files:
            detail = f"{self._limits.open_files} files are open (kafka.limits.open_files)"
            return Refused(self._refusal(Reason.TOO_MANY_OPEN_FILES, detail, name), [message])
        return None

    def _close(self, message: Inbound, marker: Close) -> Step:
        file = self.open.pop(marker.file, None)
        if file is None and (stored := self.stored.pop(marker.file)):
            if stored.count == marker.count:
                return Resent(message)
            detail = f"the marker says {marker.count} records; it was closed with {stored.count}"
            return Refused(self._refusal(Reason.WRONG_COUNT, detail, marker.file), [message])
        file = file or self._new_file(marker.file, message)
        file.messages.append(message)
        if refusal := file.refusal or self._incompleteness(file, marker):
            return Refused(refusal, file.messages, Span(file.first.offset, message.offset))
        batch = self._batch(file, marker.source)
        batch = replace(batch, name=marker.name or file.name, replaces=marker.replaces)
        return Closed(batch, self._cursor(), file.messages)

    def _incompleteness(self, file: OpenFile, marker: Close) -> Refusal | None:
        if len(file.records) != marker.count:
            detail = f"the marker says {marker.count} records; {len(file.records)} distinct came"
            return self._refusal(Reason.WRONG_COUNT, detail, file.name)
        if lack := self._columns[None].lack_in_file(file):
            return self._refusal(Reason.MISSING_COLUMN, lack, file.name)
        return None

    def _add_to_window(self, message: Inbound, record: Record) -> Iterator[Step]:
        key, settings = Window(record.source), self._windows[record.source]
        if settings is None:
            detail = "the record names no file, and kafka.input.window is not set"
            yield Refused(self._refusal(Reason.NO_FILE, detail, None), [message])
            return
        if wrapping := self._columns[record.source].wrapping(record):
            yield Refused(self._refusal(Reason.MISSING_COLUMN, wrapping, None), [message])
            return
        if key not in self.open:
            self.open[key] = self._new_file(key.name_from(message), message)
        window = self.open[key]
        window.last = message
        if record.source in self._lasting:
            window.supersede(record, message)
        elif (held := window.records.get(window.id_of(record))) is None:
            window.add(record, message)
        elif held == record.values:
            yield Resent(message)
        else:
            # Nobody can send a window again, so only the second record is refused.
            yield Refused(self._conflict(window, record), [message])
        if len(window.records) + len(window.deleted) == settings.records:
            yield self._close_window(key)

    def _close_window(self, key: Window) -> Closed | Refused:
        window = self.open.pop(key)
        if detail := self._columns[key.source].lack_in_window(window):
            refusal = self._refusal(Reason.MISSING_COLUMN, detail, window.name)
            return Refused(refusal, window.messages, Span(window.first.offset, window.last.offset))
        return Closed(self._batch(window, key.source), self._cursor(), window.messages)

    def _batch(self, file: OpenFile, source: str | None) -> Batch:
        lasting = source if source in self._lasting else None
        return replace(file.batch(self._fields), source=lasting, origin=source)

    def _windows_ended_by(self, message: Inbound, content: Content) -> list[Window]:
        """The windows that are over by the time of a message.

        Goes by Kafka's timestamps and not by the clock, so that a replay decides alike.
        """
        if isinstance(content, Command):  # it may name a record that came just before it
            return [key for key in self.open if isinstance(key, Window)]
        if isinstance(content, Refusal):
            return []
        key = Window(content.source)
        if (window := self.open.get(key)) is None or not (settings := self._windows[key.source]):
            return []
        if isinstance(content, Close):  # a source's file is newer than its open window
            return [key] if content.source in self._lasting else []
        is_over = (
            settings.seconds
            and message.timestamp - window.first.timestamp >= 1000 * settings.seconds
        )
        return [key] if content.file is None and (is_over or self._excess(window, message)) else []

    def _excess(self, file: OpenFile, message: Inbound) -> str | None:
        if len(file.records) >= self._max_records:
            return f"more than {self._max_records} records (limits.file_records)"
        if file.size + message.size > self._limits.file_bytes:
            return f"more than {self._limits.file_bytes} bytes (kafka.limits.file_bytes)"
        return None

    def _due(self, name: str | Window) -> float:
        file = self.open[name]
        if isinstance(name, Window) and (window := self._windows[name.source]) and window.seconds:
            quiet = 1000 * window.grace_seconds
            start, length = file.first.timestamp, 1000 * window.seconds + quiet
        else:
            start, length = file.last.timestamp, 1000 * self._limits.open_seconds
            quiet = _QUIET_BEFORE_EXPIRY_MS
        by_timestamps = max(start + length, file.last.received + quiet)
        return min(by_timestamps, file.last.received + length)  # timestamps may lie in the future

    def _cursor(self) -> Cursor:
        firsts = {key: file.first.offset for key, file in self.open.items()}
        windows = {key.source: first for key, first in firsts.items() if isinstance(key, Window)}
        return replace(
            self._committed,
            offset=self._offset,
            timestamp=self._timestamp,
            open_files={key: first for key, first in firsts.items() if isinstance(key, str)},
            open_window=windows.get(None),
            open_sources={source: first for source, first in windows.items() if source},
            topic_id=self._topic_id,
        )

    def _conflict(self, file: OpenFile, record: Record) -> Refusal:
        detail = f"the id {file.id_of(record)!r} came twice, with different values"
        return self._refusal(Reason.CONFLICTING_ID, detail, file.name)

    def _refusal(self, reason: Reason, detail: str, file: str | None) -> Refusal:
        return Refusal(self._stream, reason, detail, file)
