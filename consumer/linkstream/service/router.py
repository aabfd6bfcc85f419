"""Routes an assigned partition's messages to their streams, and knows how far they are settled."""

import logging
import threading
from functools import partial
from typing import Any

from linkstream.service.assembly.assembler import Refused
from linkstream.service.assembly.cursor import Cursor, Span, first_needed, replay_start
from linkstream.service.assembly.inbound import Inbound, Tick
from linkstream.service.dead_letters import DeadLetters
from linkstream.service.kafka.notes import Committed, Note
from linkstream.service.lease import Lease, Resources
from linkstream.service.processor import open_stream
from linkstream.service.publishing.publisher import Publisher
from linkstream.service.recovery.audit import StoreBehindError
from linkstream.service.recovery.directory import Directory, Inheritance
from linkstream.service.wire.decoding import Refusal
from linkstream.service.wire.reasons import Reason
from linkstream.service.worker import Progress, Worker

log = logging.getLogger(__name__)


class Router:
    """The polling thread makes it and calls every public method. None of them blocks or raises.

    Only `_prepare` runs elsewhere, on the thread of the worker for input that has no stream. It
    fences the last writer and sets `_inherited`, once; until then, messages wait in `_early`.
    The HTTP threads read `has_loaded` and `behind`.
    A failure on any worker's thread shows here as `lease.ended`, or as a blocked worker.
    """

    def __init__(
        self, resources: Resources, partition: int, directory: Directory, position: int | None
    ) -> None:
        self.lease = Lease(resources, partition)
        self.position = position  # the next offset to read; None until Kafka has said
        self.end: int | None = None
        self.lacks_position = False  # until the loop has told the consumer where to read
        self.in_new_topic = False  # what the group has committed is of a deleted topic
        self._resources = resources
        self._directory = directory
        self._follows_group = position is None
        self._publisher = Publisher(self.lease)
        self._inherited: Inheritance | None = None
        self._early: list[Inbound] | None = []
        self._early_bytes = 0
        self._streams: dict[str, Worker[Inbound | Tick]] = {}
        self._refused: list[Span] = []
        self._barrier: tuple[Tick, int] | None = None
        self._no_stream = f"(no stream, partition {partition})"  # in the log and the metrics
        self._streamless = Worker(self.lease, self._no_stream, self._prepare)

    def start(self) -> None:
        self._streamless.start()

    def receive(self, message: Inbound) -> None:
        self.position = message.offset + 1
        if self._early is None:
            self._route(message)
        else:
            self._early.append(message)
            self._early_bytes += message.size

    def report_lost(self, first: int, detail: str) -> None:
        refusal = Refusal(None, Reason.LOST_INPUT, detail)
        self._streamless.put(Refused(refusal, [Inbound(first, 0, 0, None, None)]), first)

    def needs_end(self, now: int) -> bool:
        """Whether the end is unknown, or a tick at `now` would have something to do."""
        workers = self._streams.values()
        return self.end is None or any(_is_empty(it) or _is_due(it, now) for it in workers)

    def note_end(self, end: int | None, now: int) -> None:
        """Time may pass for the streams once they have all that was written by `now`."""
        self.end = end
        if end is not None:
            self._barrier = self._barrier or (Tick(now), end)

    def advance(self) -> None:
        """Call between polls."""
        self._publisher.serve_log()
        if self._early is not None and self._inherited is not None:
            early, self._early, self._early_bytes = self._early, None, 0
            if self._inherited.topic_was_replaced and self._follows_group:
                early, self.position = [], None
                self.in_new_topic = self.lacks_position = True
            for name in self._inherited.cursors:
                self._open(name)
            for message in early:
                self._route(message)
        if self._barrier and self.is_routing and (self.position or 0) >= self._barrier[1]:
            self._tick(self._barrier[0])
            self._barrier = None

    def safe_offset(self) -> int | None:
        """Where a replay could start and lose nothing."""
        unsettled = [self.position, self._early[0].offset if self._early else None]
        for worker in self._workers():
            first, refused = worker.report()
            unsettled.append(first)
            self._refused += refused
        offsets = [offset for offset in unsettled if offset is not None]
        if not offsets:
            return None
        safe = replay_start(min(offsets), self._refused)
        self._refused = [span for span in self._refused if span.last >= safe]
        return safe

    def to_commit(self) -> Committed | None:
        """None until the last owner's note has been read, which a commit would overwrite."""
        if not self.is_routing or (offset := self.safe_offset()) is None:
            return None
        before = self._committed_before
        if before and before.is_bare and (self.behind or not self.has_loaded):
            return Committed(offset, None)  # a note would vouch for a store that may be behind
        marks = dict(before.note.marks) if before and before.note else {}
        marks |= {name: mark for name, it in self._streams.items() if (mark := it.progress.mark)}
        return Committed(offset, Note(self._resources.input_id, marks))

    def first_needed(self) -> int | None:
        """By the group's offset, or else by the checkpoints. Known once `is_routing`."""
        if before := self._committed_before:
            return before.offset
        cursors = self._cursors.values()
        return first_needed(c for c in cursors if c.partition == self.lease.partition)

    def close(self) -> list[threading.Thread]:
        """Returns the threads, which stop by themselves."""
        self.lease.end()
        for name in (*self._streams, self._no_stream):
            self._resources.metrics.stream_released(name)
        for worker in self._workers():
            worker.retire()
        return [worker.thread for worker in self._workers()]

    @property
    def is_routing(self) -> bool:
        return self._early is None

    @property
    def has_loaded(self) -> bool:
        stored = (self._streams.get(name) for name in self._cursors)
        loaded = all(worker is None or worker.has_loaded for worker in stored)
        return self.is_routing and loaded and not self.lease.ended

    @property
    def behind(self) -> list[str]:
        """The streams of which more was published than the store has."""
        return [
            name
            for name, worker in self._streams.copy().items()
            if worker.blocked_by is StoreBehindError or worker.progress.is_replaying
        ]

    @property
    def waiting_bytes(self) -> int:
        return self._early_bytes + sum(worker.waiting_bytes for worker in self._workers())

    @property
    def lag(self) -> int | None:
        """Messages that no stream has dealt with yet, read or not. None if Kafka will not say."""
        if self.end is None or self.position is None:
            return None
        unread = self.end - self.position
        waiting = sum(worker.waiting for worker in self._workers())
        return max(unread, 0) + len(self._early or ()) + waiting

    def progress(self) -> list[Progress]:
        return [worker.progress for worker in self._streams.values()]

    @property
    def _cursors(self) -> dict[str, Cursor]:
        return self._inherited.cursors if self._inherited else {}

    @property
    def _committed_before(self) -> Committed | None:
        return self._inherited.committed if self._inherited else None

    def _prepare(self) -> DeadLetters:
        self._publisher.fence()
        find = partial(self._directory.inheritance, self.lease.partition)
        self._inherited = self.lease.retry(find)
        return DeadLetters(self.lease, self._publisher)

    def _route(self, message: Inbound) -> None:
        name = self._resources.decoder.stream_of(message.key)
        limit = self._resources.config.kafka.limits.streams
        if isinstance(name, str) and name not in self._streams and len(self._streams) >= limit:
            detail = f"the partition has {limit} streams (kafka.limits.streams)"
            name = Refusal(name, Reason.TOO_MANY_STREAMS, detail)
        if isinstance(name, Refusal):
            self._streamless.put(Refused(name, [message]), message.offset, message.size)
        else:
            worker = self._streams.get(name) or self._open(name)
            worker.put(message, message.offset, message.size)

    def _open(self, name: str) -> Worker[Inbound | Tick]:
        make_handler = partial(
            open_stream, self.lease, self._publisher, self._directory, self._committed_before, name
        )
        self._streams[name] = worker = Worker(self.lease, name, make_handler)
        worker.start()
        return worker

    def _tick(self, tick: Tick) -> None:
        for name, worker in list(self._streams.items()):
            if _is_empty(worker):
                # A key that brought only dead letters must not use up the limit on streams.
                self._refused += worker.report()[1]
                self._streams.pop(name).retire()
            elif _is_due(worker, tick.now):
                worker.put(tick)

    def _workers(self) -> list[Worker[Any]]:
        return [self._streamless, *self._streams.values()]


def _is_empty(worker: Worker[Any]) -> bool:
    return worker.is_idle and not worker.progress.has_state


def _is_due(worker: Worker[Any], now: int) -> bool:
    return (due := worker.progress.due) is not None and due <= now
