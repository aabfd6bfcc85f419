"""The thread that moves one source's messages to the input topic, under their streams' keys."""

import logging
import threading
import time
from collections.abc import Iterable

from confluent_kafka import KafkaException

from linkstream.errors import BrokerError, StoreError
from linkstream.service.dead_letters import report_refusals
from linkstream.service.intake.forwarding import Forwarder, Output
from linkstream.service.intake.reader import SourceReader, Taken
from linkstream.service.intake.snapshot_ends import SnapshotEnds
from linkstream.service.intake.writer import SourceWriter, transactional_id
from linkstream.service.kafka.broker import MissingTopicError, TopicError
from linkstream.service.lease import Resources, report_outage
from linkstream.service.recovery.source_history import has_stored_windows
from linkstream.service.wire.reasons import Reason
from linkstream_schemas import RegistryError

log = logging.getLogger(__name__)

_RETRY_SECONDS = 1.0
_LOOK_SECONDS = 3.0


class Intake:
    """Runs one source's thread, which reads, forwards and commits until it is stopped.

    Any thread may call `stop`. Every failure is waited out, from the last committed offsets.
    """

    def __init__(self, resources: Resources, name: str) -> None:
        self._resources, self._name, self._metrics = resources, name, resources.metrics
        self._kafka = kafka = resources.config.kafka
        self._topic = resources.config.sources[name].topic or ""
        self._group = f"{kafka.group}.source.{name}"
        self._transactional_id = transactional_id(kafka, self._group)
        self._forwarder = Forwarder(resources, name)
        self._was_read = False  # by anyone, as far as is known
        self._stopping = threading.Event()
        self.thread = threading.Thread(target=self._run, name=f"intake {name}", daemon=True)

    def stop(self) -> None:
        self._stopping.set()

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._read_this_topic()
            except TopicError as error:
                self._set_problem(str(error))
            except Exception as error:
                is_foreseen = isinstance(error, KafkaException | BrokerError | StoreError)
                self._report_failure(str(error), exc_info=not is_foreseen)
            self._stopping.wait(_RETRY_SECONDS)

    def _read_this_topic(self) -> None:
        """Returns if it is deleted and made again, since a consumer would keep its offset."""
        topic_id, next_look = self._look(), time.monotonic() + _LOOK_SECONDS
        writer = SourceWriter(self._kafka, self._transactional_id)
        with SourceReader(self._kafka, self._group, self._topic) as reader:
            self._was_read = (
                self._was_read
                or reader.has_offsets()
                or has_stored_windows(self._resources, self._name)
            )
            reader.join()
            ends = SnapshotEnds(reader, self._name)
            log.info("reading a source", extra={"source": self._name, "topic": self._topic})
            while not self._stopping.is_set():
                taken = reader.take(self._was_read)
                writer.serve_log()
                if time.monotonic() >= next_look:
                    next_look = time.monotonic() + _LOOK_SECONDS
                    if self._look(topic_id) != topic_id:
                        return
                ended = ends.take()
                taken.moved.update(ended)
                if taken.moved and not self._move(taken, ended.values(), reader, writer):
                    reader.rewind()
                    self._stopping.wait(_RETRY_SECONDS)
                self._metrics.set_source_lag(self._name, reader.lag)

    def _look(self, known_id: str | None = None) -> str | None:
        """The topic's id. A broker that is away is no reason to leave the group."""
        broker, input_topic = self._resources.broker, self._kafka.topics.input
        try:
            topic = broker.describe(self._topic)
            topic.require(self._topic, "READ")
            if "producer_properties" not in self._kafka.model_fields_set:  # one login for both
                broker.describe(input_topic).require(input_topic, "WRITE")
        except MissingTopicError:
            raise TopicError(f"topic {self._topic} does not exist yet") from None
        except BrokerError as error:
            if known_id is None or isinstance(error, TopicError):
                raise
            return known_id
        self._set_problem(None)
        return topic.id

    def _move(
        self,
        taken: Taken,
        snapshots: Iterable[int | None],
        reader: SourceReader,
        writer: SourceWriter,
    ) -> bool:
        """`snapshots` has the beginning of each sound one that is over."""
        try:
            output = self._forwarder.encode(taken, reader)  # first, as it may wait on the registry
            for began_at in filter(None, snapshots):
                output.messages += self._forwarder.snapshot_end(began_at)
        except RegistryError as error:
            report_outage(self._metrics, error, source=self._name)
            return False
        if failure := writer.write(output.messages, reader.offsets(taken.moved), reader.consumer):
            self._report_failure(failure)
            return False
        self._was_read = True
        self._report(output)
        return True

    def _report(self, output: Output) -> None:
        for kind, count in output.kinds.items():
            self._metrics.count_source(self._name, kind, count)
        report_refusals(self._metrics, output.refusals, source=self._name)
        for refusal, partition, _ in output.refusals:
            if refusal.reason == Reason.LOST_INPUT:
                details = {"source": self._name, "partition": partition, "detail": refusal.detail}
                log.error("input lost", extra=details)
                self._metrics.count_failure("lost_input")

    def _report_failure(self, error: str, exc_info: bool = False) -> None:
        self._metrics.count_failure("intake")
        details = {"source": self._name, "error": error}
        log.warning("intake failed; trying again", extra=details, exc_info=exc_info)

    def _set_problem(self, detail: str | None) -> None:
        self._metrics.problems.set("source_unusable", detail, of=self._name)
