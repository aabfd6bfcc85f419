"""The service as a whole: its health endpoints, its start and its end."""

import logging
import threading
import time

from confluent_kafka import Consumer

from linkstream.config import Config
from linkstream.engine import compile_kernels
from linkstream.errors import BrokerError, StoreError
from linkstream.service.intake.intake import Intake
from linkstream.service.intake.writer import make_source_producer
from linkstream.service.kafka.broker import Broker, Topic
from linkstream.service.kafka.clients import make_client
from linkstream.service.lease import Resources, report_outage
from linkstream.service.loop import Loop
from linkstream.service.monitoring.health import HealthServer
from linkstream.service.monitoring.metrics import Metrics
from linkstream.service.publishing.publisher import make_producer
from linkstream.service.recovery.audit import refuse_lost_store
from linkstream.service.topic_watch import TopicWatch
from linkstream.service.wire.decoding import Decoder
from linkstream.service.wire.encoding import Encoder
from linkstream.store import open_store

log = logging.getLogger(__name__)

_STUCK_SECONDS = 120.0
_GLANCE_SECONDS = 0.05
_RETRY_SECONDS = 2.0
_LEAVING_SECONDS = 1.0


class Service:
    """Making one checks the config and binds the metrics port, or raises ConfigError.

    It runs once. The thread that calls `run` is the polling thread, and starts every other.
    """

    def __init__(self, config: Config) -> None:
        self.metrics = Metrics(lambda: self._unreadiness() is None, config.topic_sources)
        self._kafka = kafka = config.kafka
        slots = threading.Semaphore(kafka.limits.concurrent_updates)
        store, decoder, encoder = open_store(config), Decoder(config), Encoder(config)
        # Refuse a bad property now, and not once Kafka answers.
        make_producer(kafka, 0)
        if config.topic_sources:
            make_source_producer(kafka, kafka.group)
        make_client(Consumer, kafka, "consumer").close()
        self._resources = Resources(
            config, store, decoder, encoder, self.metrics, slots, Broker(kafka), {}
        )
        self._loop: Loop | None = None
        self._intakes: list[Intake] = []
        self._compiler = threading.Thread(target=compile_kernels, daemon=True)
        self._stopping = threading.Event()
        self._waiting_for = "starting"
        self._last_turn = time.monotonic()
        self._health = HealthServer(
            config.metrics.host,
            config.metrics.port,
            self.metrics,
            self._deadness,
            self._unreadiness,
        )
        self.url = self._health.url

    def run(self) -> None:
        """Serve until `stop`.

        Raises BrokerError if the consumer fails for good, and ConfigError for a lost store.
        """
        kafka = self._kafka
        details = {"group": kafka.group, "topic": kafka.topics.input, "guarantee": kafka.guarantee}
        log.info("service started", extra={**details, "url": self.url})
        with self._health:
            try:
                self._compiler.start()
                while not self._stopping.is_set():
                    self._serve_these_topics()
            finally:
                self.stop()
        log.info("service stopped")

    def stop(self) -> None:
        """From any thread: makes `run` return. An uncommitted update is dropped and replayed."""
        self._stopping.set()
        for intake in self._intakes:  # so that their polls run out together with the loop's
            intake.stop()

    def _serve_these_topics(self) -> None:
        """Returns if one is deleted and made again: librdkafka's clients do not get over that."""
        broker = self._resources.broker
        with TopicWatch(broker, self._kafka.topics, self.metrics) as watch:
            topics = self._await_topics(watch)
            if topics is None or not self._await_store():
                return
            broker.check_compaction()
            input_id = topics[self._kafka.topics.input].id
            self._loop = loop = Loop(self._resources._replace(input_id=input_id), watch)
            self._intakes = intakes = [
                Intake(self._resources, name) for name in self._resources.config.topic_sources
            ]
            try:
                loop.join()
                for intake in intakes:
                    intake.thread.start()
                while not (self._stopping.is_set() or watch.replaced):
                    self._last_turn = time.monotonic()
                    loop.turn()
            finally:
                self._loop, self._waiting_for = None, "starting again"
                for intake in intakes:
                    intake.stop()
                loop.close()
                for intake in intakes:
                    if intake.thread.is_alive():
                        intake.thread.join(_LEAVING_SECONDS)
        if watch.replaced:
            log.warning("a topic was deleted and made again", extra={"topic": watch.replaced})
            self._resources = self._resources._replace(broker=Broker(self._kafka))

    def _await_topics(self, watch: TopicWatch) -> dict[str, Topic] | None:
        while watch.topics is None and self._rest(_GLANCE_SECONDS):
            if (problem := watch.problem) and problem != self._waiting_for:
                log.warning("waiting for Kafka", extra={"error": problem})
                self._waiting_for = problem
        return watch.topics

    def _await_store(self) -> bool:
        while self._rest(0):
            try:
                refuse_lost_store(self._resources)
                return True
            except (BrokerError, StoreError) as error:
                report_outage(self.metrics, error)
                self._waiting_for = "checking the store"
                self._rest(_RETRY_SECONDS)
        return False

    def _rest(self, seconds: float) -> bool:
        """False once the service is stopping."""
        self._last_turn = time.monotonic()
        self._resources.broker.serve_log()
        return not self._stopping.wait(seconds)

    def _deadness(self) -> str | None:
        """An outage elsewhere is not a reason to restart this process, so it does not count."""
        stuck = time.monotonic() - self._last_turn > _STUCK_SECONDS
        return "the polling thread is stuck" if stuck else None

    def _unreadiness(self) -> str | None:
        if self._stopping.is_set():
            return "stopping"
        if (loop := self._loop) is None:
            return self._waiting_for
        return loop.unreadiness() or ("compiling kernels" if self._compiler.is_alive() else None)
