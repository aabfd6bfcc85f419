"""One stream's work, in order: assemble files, commit each, publish it."""

import logging
import time
from collections.abc import Iterable
from functools import partial
from typing import Any

from linkstream.errors import ConfigError, ConflictError, InputError
from linkstream.ingest.batch_checks import with_fields
from linkstream.service.adoption import as_rebuilt, catch_up, require_same_reading
from linkstream.service.assembly.assembler import Assembler, Closed, Refused, Resent, Step
from linkstream.service.assembly.cursor import Cursor, Span, home_partition
from linkstream.service.assembly.inbound import Inbound, Tick
from linkstream.service.dead_letters import DeadLetters
from linkstream.service.kafka.notes import Committed, Mark
from linkstream.service.lease import Lease
from linkstream.service.monitoring.source_log import SourceLog
from linkstream.service.publishing.delivery import Delivery
from linkstream.service.publishing.publisher import Publisher
from linkstream.service.recovery.audit import Audit, Replay
from linkstream.service.recovery.directory import Directory
from linkstream.service.wire.decoding import Close, Record, Refusal
from linkstream.service.wire.reasons import Reason
from linkstream.service.worker import Handler, Progress
from linkstream.stream.answer_queue import AnswerQueue, apply_answers
from linkstream.stream.hold import HoldGranter
from linkstream.stream.stream import Stream, Update
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, Request, SnapshotGap

log = logging.getLogger(__name__)

# For a while after it finds an answer, the service looks for more this often. In milliseconds.
_ANSWER_CHECK, _REVIEW_PAUSE = 1_000, 120_000
_ALLOW_DUPLICATES = (
    "if an entity can come twice in one window, set model.duplicates_within_file: true, "
    "and run `linkstream rebuild` on a stream that has files"
)


def open_stream(
    lease: Lease, publisher: Publisher, directory: Directory, committed: Committed | None, name: str
) -> Handler[Inbound | Tick]:
    """Call only once `publisher` has fenced: what it then reads, no earlier writer can overtake."""
    config, store = lease.resources.config, lease.resources.store
    stored = lease.retry(partial(store.cursor, name), name)
    cursor = lease.retry(partial(directory.cursor, name, stored), name)
    home = home_partition(config.kafka, name, cursor)
    if home not in (None, lease.partition):
        detail = f"the stream belongs to partition {home} (see kafka.input.moved_streams)"
        refusal = Refusal(name, Reason.WRONG_PARTITION, detail)
        return MisplacedStream(DeadLetters(lease, publisher), refusal)

    def load() -> Stream:
        with lease.update_slot():
            stream, known = Stream(config, store, name, lazy=True), lease.resources.known_rebuilds
            catch_up(stream, config, known.get(name))
            known.setdefault(name, stream.manifest.rebuilt_at if stream.manifest else 0)
            stream.warm()
            return stream

    audit = lease.retry(partial(Audit, name, committed, directory.published), name)
    stream = lease.retry(load, name)
    if stream.cursor != stored:
        raise ConflictError(f"stream {name!r} was written to while it was being loaded")
    replay = lease.retry(partial(audit.check, stream), name)
    return StreamProcessor(lease, publisher, stream, cursor, replay)


class MisplacedStream:
    """Refuses a stream on any partition but its own, where its order would be undefined."""

    def __init__(self, dead_letters: DeadLetters, refusal: Refusal) -> None:
        self._dead_letters = dead_letters
        self._refusal = refusal

    def handle(self, item: Inbound | Tick) -> bool:
        if isinstance(item, Inbound):
            self._dead_letters.handle(Refused(self._refusal, [item]))
        return False

    def flush(self) -> Progress:
        return self._dead_letters.flush()


class StreamProcessor:
    """The handler of a stream's worker, so one thread alone touches the stream and its files."""

    def __init__(
        self,
        lease: Lease,
        publisher: Publisher,
        stream: Stream,
        cursor: Cursor | None,
        replay: Replay,
    ) -> None:
        self._lease = lease
        self._stream = stream
        self._name = name = stream.name
        self._replay = replay
        self._metrics = lease.resources.metrics
        self._retry = partial(lease.retry, stream=name)
        self._dead_letters = DeadLetters(lease, publisher)
        self._delivery = Delivery(lease, publisher, stream, replay.through)
        self._gaps: dict[str, int] = {}  # by source; they wait for the stream's first version
        self._source_log = SourceLog(name)
        self._mark: Mark | None = None
        self._has_cursor, self._next_look = cursor is not None, 0.0
        self._passed_over: list[Span] = []
        self._answers = AnswerQueue(stream.folder)
        self._next_answers = self._answered_at = 0.0
        self._holds = HoldGranter(stream.folder)
        self._plan_next_look()
        # Until a commit names the stream's partition, another partition's writer might publish it.
        if cursor is not None:
            self._delivery.resume()
            self._note_published()
        self._require_same_reading()
        own_cursor = cursor if cursor and cursor.partition == lease.partition else None
        config, topic_id = lease.resources.config, lease.resources.input_id
        self._assembler = Assembler(
            config,
            name,
            lease.partition,
            own_cursor,
            self._read_stored,
            topic_id,
            self._are_erased,
        )
        self._show_state()
        log.info("stream loaded", extra={"stream": name, "version": stream.version})
        windowed = [*config.topic_sources, *([None] if config.kafka.input.window else [])]
        if any(map(stream.engine.keeps_apart, windowed)):
            details = {"stream": name, "error": _ALLOW_DUPLICATES}
            log.warning("records of one window will not be linked", extra=details)

    def handle(self, item: Inbound | Tick) -> bool:
        if isinstance(item, Tick):
            if self._has_cursor and item.now >= self._next_look:
                self._plan_next_look()
                self._follow_other_writers()
            self._take_answers()
            return self._carry_out(self._assembler.tick(item.now))
        content = self._retry(partial(self._lease.resources.decoder.decode, item.key, item.value))
        if isinstance(content, Record):
            self._metrics.count_input("delete" if content.is_deleted else "record")
        elif not isinstance(content, Refusal):
            self._metrics.count_input("close" if isinstance(content, Close) else "command")
        return self._carry_out(self._assembler.accept(item, content))

    def flush(self) -> Progress:
        files = self._assembler.open.values()
        passed_over, self._passed_over = self._passed_over, []
        looks = (self._next_look, self._next_answers) if self._has_cursor else ()
        times = (self._assembler.next_due(), *looks)
        return Progress(
            first_open=min((file.first.offset for file in files), default=None),
            refused=(*self._dead_letters.flush().refused, *passed_over),
            due=min((due for due in times if due is not None), default=None),
            open_files=len(files),
            open_records=sum(len(file.records) for file in files),
            oldest_received=min((file.first.received for file in files), default=None),
            has_state=self._stream.version > 0 or bool(files),
            stored_records=self._stream.summary.records if self._stream.summary else 0,
            mark=self._mark,
            is_replaying=self._is_replaying,
        )

    @property
    def _is_replaying(self) -> bool:
        return self._stream.version < self._replay.through

    def _note_published(self) -> None:
        if (manifest := self._stream.manifest) and not self._is_replaying:
            self._mark = Mark.of(manifest.version, manifest.commit)

    def _plan_next_look(self) -> None:
        seconds = self._lease.resources.config.kafka.store_check_seconds
        self._next_look = 1000 * (time.time() + seconds)

    def _follow_other_writers(self) -> None:
        """Publishes what a command such as `remove` has committed, without waiting for input."""
        if self._has_version_after(self._stream.version):
            self._catch_up(self._stream.version, self._stream.cursor)

    def _has_version_after(self, version: int) -> bool:
        return self._retry(partial(self._stream.folder.has_later, version))

    def _catch_up(self, version: int, cursor: dict[str, Any] | None) -> None:
        """With what others have committed since the stream had that version and cursor."""
        with self._lease.update_slot():
            self._retry(partial(catch_up, self._stream, self._lease.resources.config, version))
        if self._stream.cursor != cursor:
            raise ConflictError(f"another service has written to stream {self._name!r}")
        self._assembler.stored.forget()
        self._show_state()
        if self._has_cursor:
            self._delivery.publish()
            self._note_published()
        self._require_same_reading()

    def _require_same_reading(self) -> None:
        manifest, resources = self._stream.manifest, self._lease.resources
        if manifest and manifest.rebuilt_at > resources.known_rebuilds[self._name]:
            require_same_reading(self._stream, resources.config)

    def _give_way_to_a_rebuild(self) -> None:
        """Call after a commit. That has shown that there is no other writer to look for."""
        for _ in self._holds.pauses():
            self._lease.check()
            self._follow_other_writers()
        self._plan_next_look()

    def _take_answers(self) -> None:
        """Commits what the review page has saved, so that the page need not race the service."""
        now, stream = 1000 * time.time(), self._stream
        if now < self._next_answers or not self._has_cursor:
            return
        if not self._is_replaying and self._retry(self._answers.waiting):
            self._answered_at = now
            self._follow_other_writers()
            add = partial(self._add_once, cursor=stream.cursor)
            if refused := self._retry(lambda: apply_answers(stream, self._answers.waiting(), add)):
                details = {"stream": self._name, "count": len(refused)}
                log.warning("answers were refused; the review page says why", extra=details)
            self._show_state()
            self._delivery.publish()
            self._note_published()
            self._give_way_to_a_rebuild()
        pause = 1000 * self._lease.resources.config.kafka.store_check_seconds
        is_in_review = now < self._answered_at + _REVIEW_PAUSE
        self._next_answers = 1000 * time.time() + (
            min(pause, _ANSWER_CHECK) if is_in_review else pause
        )

    def _carry_out(self, steps: Iterable[Step]) -> bool:
        closed_a_file = False
        for step in steps:
            if isinstance(step, Resent):
                self._metrics.count_resent()
            elif isinstance(step, Refused):
                self._refuse(step)
            else:
                before = self._stream.version
                with self._metrics.updating(self._name):
                    self._commit(step)
                self._commit_gaps()
                if self._has_cursor and self._stream.version > before:
                    self._give_way_to_a_rebuild()
                closed_a_file = True
        if closed_a_file:  # no tick comes while the service is behind its input
            self._take_answers()
        return closed_a_file

    def _refuse(self, step: Refused) -> None:
        self._dead_letters.handle(step)
        resources = self._lease.resources
        for message in step.messages if resources.config.topic_sources else ():
            if gap := self._retry(partial(resources.decoder.gap_left_by, message.value)):
                self._gaps[gap.source] = max(gap.at, self._gaps.get(gap.source, 0))
        self._commit_gaps()

    def _commit_gaps(self) -> None:
        """Or the record of a snapshot's refused row would be taken for a deleted one."""
        while self._gaps and self._stream.version:
            gap = SnapshotGap(*self._gaps.popitem())
            update, _ = self._add(gap, self._stream.cursor)
            if update.applied:
                details = {"stream": self._name, "source": gap.source, "error": "a row was refused"}
                log.warning("a snapshot cannot show which records are stale", extra=details)
                self._show_state()
                if self._has_cursor:
                    self._delivery.publish()
                    self._note_published()

    def _commit(self, file: Closed) -> None:
        """A crash at any point leaves the file either to be replayed or to be published."""
        # 1. Deliver the dead letters so far: the file's cursor will pass over them.
        self._dead_letters.deliver()
        self._lease.confirm_input()

        # 2. Compute the update, and write its blobs.
        # 3. Create the manifest if it is absent. This is the commit; the loser gets ConflictError.
        try:
            update, versions = self._add(file.request, file.cursor.to_json())
        except InputError as error:
            self._refuse(file.refused(self._name, str(error)))
            return
        self._note_barred(update.barred)
        if not update.applied:
            self._metrics.count_resent(len(file.messages) - update.barred)
            self._passed_over.append(file.span)
            return
        self._has_cursor = True
        if update.summary.change != "file":
            self._assembler.stored.forget()
        self._show_state()

        # 4. Publish the outbox, wait for delivery, and note that in the store.
        started = time.perf_counter()
        self._delivery.publish()
        self._note_published()
        self._report(update, versions, publishing=time.perf_counter() - started)

        # 5. Returning settles the file's messages, and the polling thread commits their offsets.

    def _add(self, request: Request, cursor: dict[str, Any] | None) -> tuple[Update, int]:
        """Also returns how many versions it made. It starts again if a command commits first."""
        stream = self._stream
        while True:
            version, former_cursor = stream.version, stream.cursor
            try:
                update = self._retry(partial(self._add_once, request, cursor))
            except (ConflictError, ConfigError):
                if self._is_replaying or not self._has_version_after(version):
                    raise
            else:
                return update, stream.version - version
            self._catch_up(version, former_cursor)
            self._metrics.count_failure("conflict")

    def _add_once(self, request: Request, cursor: dict[str, Any] | None) -> Update:
        with self._lease.update_slot():
            return self._stream.add(
                as_rebuilt(request, self._stream, self._lease.resources.config),
                cursor,
                watch=lambda _: self._lease.check(),
                approve=self._replay.approve,
            )

    def _read_stored(self, name: str) -> Batch | None:
        stream = self._stream

        def read() -> Batch | None:
            if stream.catalog.inventory.file(name) is None:
                return None
            return with_fields(stream.stored_file(name), self._lease.resources.config.columns)

        return self._retry(read)

    def _are_erased(self, batch: Batch) -> Array:
        are_erased = self._retry(partial(self._stream.are_erased, batch))
        self._note_barred(int(are_erased.sum()))
        return are_erased

    def _note_barred(self, count: int) -> None:
        """The log names no id, as the erasure was meant to leave none."""
        if count:
            self._metrics.count_barred(count)
            details = {"stream": self._name, "count": count}
            log.warning("records that were erased came again, and were left out", extra=details)

    def _show_state(self) -> None:
        stream = self._stream
        if stream.summary and not self._lease.ended:
            self._metrics.stream_loaded(
                stream.summary, stream.checkpoint_bytes, stream.committed_at, stream.sources
            )
            self._source_log.show(stream.sources)

    def _report(self, update: Update, versions: int, publishing: float) -> None:
        seconds = {**update.seconds, "publish": publishing}
        self._metrics.update_finished(seconds)
        summary = update.summary
        self._metrics.count_version(summary, versions)
        where = {"stream": self._name, "version": summary.version, "file": summary.file}
        sizes = {"file_records": summary.file_records, "records": summary.records}
        where["change"] = summary.change
        rounded = {phase: round(value, 3) for phase, value in seconds.items()}
        event = (
            "version recovered" if summary.version < self._replay.through else "version published"
        )
        log.info(event, extra={**where, **sizes, "seconds": rounded})
        if summary.warnings:  # they may quote values, so the text stays in the summary
            log.warning("the summary has warnings", extra={**where, "count": len(summary.warnings)})
