"""The polling thread. It never computes or publishes, so a long update cannot get it evicted."""

import logging
import threading
import time

from confluent_kafka import KafkaError, KafkaException, Message

from linkstream.errors import BrokerError
from linkstream.service.assembly.inbound import Inbound
from linkstream.service.kafka.clients import log_error
from linkstream.service.kafka.notes import Committed
from linkstream.service.kafka.reader import Reader
from linkstream.service.lease import Resources
from linkstream.service.overview import show_overview
from linkstream.service.recovery.directory import Directory
from linkstream.service.router import Router
from linkstream.service.topic_watch import TopicWatch

log = logging.getLogger(__name__)

_GLANCE_SECONDS = 0.05
_UPKEEP_SECONDS = 0.5
_LAG_SECONDS = 2.0
# Longer than a heartbeat: a process that was replaced learns so before it fences its successor.
_RESTART_SECONDS = 2.0
_DRAIN_SECONDS = 3.0


class Loop:
    """Only the polling thread calls it, but for `unreadiness`. The consumer's callbacks run there.

    `turn` blocks for one poll, and for a few seconds more if it must ask Kafka for a position or
    commit on a revocation. It raises BrokerError if the consumer has failed for good.
    """

    def __init__(self, resources: Resources, watch: TopicWatch) -> None:
        self._resources = resources
        self._metrics = resources.metrics
        self._broker = resources.broker
        self._watch = watch
        self._reader = Reader(resources.config.kafka, self._on_error)
        self._routers: dict[int, Router] = {}
        self._restart_at: dict[int, float] = {}
        self._leaving: list[threading.Thread] = []
        self._fatal: KafkaError | None = None
        self._joined = False
        self._next_upkeep = self._next_lag = 0.0

    def join(self) -> None:
        self._reader.join(self._on_assign, self._on_revoke, self._on_lost)

    def turn(self) -> None:
        """Poll once, and see to whatever is due."""
        for message in self._reader.poll(self._poll_seconds()):
            self._dispatch(message)
        if self._fatal:
            raise BrokerError(f"kafka: {self._fatal.str()}")
        for partition, end, asked_at in self._broker.take_ends():
            if partition in self._routers:
                self._routers[partition].note_end(end, asked_at)
        for partition, router in list(self._routers.items()):
            if router.lease.ended:
                self._restart(partition)
                continue
            router.advance()
            if router.lacks_position and router.is_routing:
                self._find_position(partition)
            self._bound_buffer(partition)
        if time.monotonic() >= self._next_upkeep:
            self._next_upkeep = time.monotonic() + _UPKEEP_SECONDS
            self._keep_up()

    def unreadiness(self) -> str | None:
        """Safe to call from any thread."""
        if problem := self._watch.problem:
            return problem
        if not self._joined:
            return "not in the consumer group"
        for partition, router in list(self._routers.items()):
            if not router.has_loaded:
                return f"loading partition {partition}"
            if router.behind:
                return "the store is behind what was published"
        return None

    def close(self) -> None:
        """Stop the streams, give their threads a moment to end, commit, and leave the group."""
        for router in self._routers.values():
            self._leaving += router.close()
        deadline = time.monotonic() + _DRAIN_SECONDS
        for thread in self._leaving:
            thread.join(max(deadline - time.monotonic(), 0))
        self._reader.close()

    def _poll_seconds(self) -> float:
        """Only a message ends a poll early, and on a trickle, waking is most of the cost."""
        expects_news = (
            not self._routers
            or self._broker.awaits_ends
            or any(self._reader.is_paused(partition) for partition in self._routers)
            or any(it.lacks_position or not it.has_loaded for it in self._routers.values())
        )
        until_upkeep = max(self._next_upkeep - time.monotonic(), 0) + _GLANCE_SECONDS
        return _GLANCE_SECONDS if expects_news else until_upkeep

    def _keep_up(self) -> None:
        self._reader.commit(self._to_commit(list(self._routers)))
        self._broker.serve_log()
        self._ask_ends()
        show_overview(self._routers, self._metrics, _now())
        streams = (stream for router in self._routers.values() for stream in router.progress())
        self._watch.published_records = sum(it.stored_records for it in streams if it.mark)

    def _ask_ends(self) -> None:
        """A tick waits for its partition's end, and the lag is worked out from it."""
        now, is_lag_due = _now(), time.monotonic() >= self._next_lag
        if is_lag_due:
            self._next_lag = time.monotonic() + _LAG_SECONDS
        wanted = (
            partition
            for partition, router in self._routers.items()
            if is_lag_due or self._reader.is_paused(partition) or router.needs_end(now)
        )
        self._broker.ask_ends(wanted, now)

    def _dispatch(self, message: Message) -> None:
        partition, offset, error = message.partition(), message.offset(), message.error()
        router = None if partition is None else self._routers.get(partition)
        if error and error.code() not in (KafkaError._PARTITION_EOF, KafkaError._AUTO_OFFSET_RESET):
            self._on_error(error)
        elif router is None or router.lease.ended or router.lacks_position:
            return  # it will be read again, here or elsewhere
        elif error and error.code() == KafkaError._AUTO_OFFSET_RESET:
            router.lacks_position = True
        elif offset is None or offset < (router.position or 0):
            return
        elif error:
            router.position = offset  # the end, which may lie past transaction markers
        else:
            timestamp = max(message.timestamp()[1], 0)
            router.receive(Inbound(offset, timestamp, _now(), message.key(), message.value()))

    def _bound_buffer(self, partition: int) -> None:
        limit = self._resources.config.kafka.limits.buffer_bytes
        threshold = limit / 2 if self._reader.is_paused(partition) else limit
        self._reader.set_paused(partition, self._routers[partition].waiting_bytes > threshold)

    def _restart(self, partition: int) -> None:
        """The one recovery from a lost race or a failed transaction: do what a new owner would."""
        due = self._restart_at.setdefault(partition, time.monotonic() + _RESTART_SECONDS)
        if time.monotonic() >= due:
            self._reopen(partition, self._routers[partition].safe_offset())

    def _reopen(self, partition: int, position: int | None) -> None:
        self._drop([partition])
        self._open(partition, Directory(self._resources), position)
        self._reader.move(partition, position)

    def _open(self, partition: int, directory: Directory, position: int | None) -> None:
        self._routers[partition] = router = Router(self._resources, partition, directory, position)
        router.start()

    def _find_position(self, partition: int) -> None:
        """Kafka has no offset for us, or no longer has the one that we need."""
        router = self._routers[partition]
        try:
            first, end = self._reader.retained(partition)
        except KafkaException as error:
            self._on_error(error.args[0])
            return
        router.lacks_position = False
        read = router.position
        needed = router.first_needed() if read is None else read
        if router.in_new_topic:
            router.in_new_topic, needed = False, None
            detail = "the topic was deleted and made again; what was unread or open in it is lost"
            self._report_lost(partition, end, detail)
        if needed is not None and needed > end:
            self._reopen(partition, first)
            detail = f"the partition was read up to offset {needed} but now ends at {end}"
            self._report_lost(partition, end, detail)
            return
        if needed is not None and needed < first:
            detail = f"offsets {needed} to {first - 1} were removed before they were dealt with"
            self._report_lost(partition, needed, detail)
        router.position = max(first, read or 0)
        self._reader.move(partition, router.position)

    def _report_lost(self, partition: int, offset: int, detail: str) -> None:
        log.error("input lost", extra={"partition": partition, "detail": detail})
        self._metrics.count_failure("lost_input")
        self._routers[partition].report_lost(offset, detail)

    def _on_assign(self, partitions: list[int]) -> None:
        self._note_rebalance("partitions assigned", partitions)
        directory = Directory(self._resources)
        for partition in partitions:
            self._open(partition, directory, None)
        self._joined = True

    def _on_revoke(self, partitions: list[int]) -> dict[int, Committed]:
        self._note_rebalance("partitions revoked", partitions)
        offsets = self._to_commit(partitions)
        self._drop(partitions)
        return offsets

    def _on_lost(self, partitions: list[int]) -> None:
        self._note_rebalance("partitions lost", partitions)
        self._joined = False
        self._drop(partitions)

    def _note_rebalance(self, event: str, partitions: list[int]) -> None:
        if partitions:
            log.info(event, extra={"partitions": partitions})
            self._metrics.count_rebalance()

    def _drop(self, partitions: list[int]) -> None:
        self._leaving = [thread for thread in self._leaving if thread.is_alive()]
        for partition in partitions:
            self._restart_at.pop(partition, None)
            if router := self._routers.pop(partition, None):
                self._leaving += router.close()

    def _on_error(self, error: KafkaError) -> None:
        """librdkafka reconnects by itself."""
        self._metrics.count_failure("kafka")
        log_error(error)
        if error.fatal() or error.code() == KafkaError._FATAL:
            self._fatal = error

    def _to_commit(self, partitions: list[int]) -> dict[int, Committed]:
        offsets = {p: self._routers[p].to_commit() for p in partitions if p in self._routers}
        return {partition: offset for partition, offset in offsets.items() if offset is not None}


def _now() -> int:
    return time.time_ns() // 1_000_000
