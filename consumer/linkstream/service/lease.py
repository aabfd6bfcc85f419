"""One spell of serving a partition, shared by the threads that work for it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from linkstream.config import Config
from linkstream.errors import BrokerError, ClusterError, StoreError, UpdateStoppedError
from linkstream.service.kafka.broker import Broker, MissingTopicError
from linkstream.service.monitoring.metrics import Failure, Metrics
from linkstream.service.wire.decoding import Decoder
from linkstream.service.wire.encoding import Encoder
from linkstream.store import Store
from linkstream_schemas.errors import RegistryError

log = logging.getLogger(__name__)
T = TypeVar("T")

_OUTAGES: dict[type[Exception], Failure] = {
    StoreError: "checkpoint",
    RegistryError: "registry",
    ClusterError: "cluster",
    BrokerError: "kafka",
}
_FIRST_RETRY_SECONDS = 0.25
_LONGEST_RETRY_SECONDS = 5.0


class Resources(NamedTuple):
    """What every thread of one process shares. Each part is thread-safe."""

    config: Config
    store: Store
    decoder: Decoder
    encoder: Encoder
    metrics: Metrics
    update_slots: threading.Semaphore
    broker: Broker
    known_rebuilds: dict[str, int]  # by stream: its newest rebuild when it was first loaded here
    input_id: str | None = None  # the input topic's, where the broker gives one


def report_outage(metrics: Metrics, error: Exception, **where: object) -> None:
    kind = next(kind for cause, kind in _OUTAGES.items() if isinstance(error, cause))
    metrics.count_failure(kind)
    log.warning("%s failed; trying again", kind, extra={**where, "error": str(error)})


class Lease:
    """Any thread may call it. `retry`, `confirm_input` and `update_slot` block: those are workers'.

    Once it has ended, `check` raises UpdateStoppedError, and so does any call that is waiting.
    """

    def __init__(self, resources: Resources, partition: int) -> None:
        self.resources = resources
        self.partition = partition
        self._ended = threading.Event()

    @property
    def ended(self) -> bool:
        return self._ended.is_set()

    def end(self) -> None:
        self._ended.set()

    def check(self) -> None:
        if self.ended:
            raise UpdateStoppedError(f"partition {self.partition} is no longer served here")

    def retry(self, action: Callable[[], T], stream: str | None = None) -> T:
        """Wait out an outage of the store, Kafka, the registry or Dask, however long."""
        delay = _FIRST_RETRY_SECONDS
        while True:
            self.check()
            try:
                return action()
            except tuple(_OUTAGES) as error:
                report_outage(
                    self.resources.metrics, error, partition=self.partition, stream=stream
                )
            self._ended.wait(delay)
            delay = min(2 * delay, _LONGEST_RETRY_SECONDS)

    def confirm_input(self) -> None:
        """Call before acting for good on messages, to be sure that they are from our input topic.

        A consumer goes on from its old offset in a topic that was deleted and made again.
        """
        expected = self.resources.input_id
        if expected and self.retry(self._input_id) not in (None, expected):
            raise UpdateStoppedError("the input topic was deleted and made again")

    def _input_id(self) -> str | None:
        try:
            return self.resources.broker.describe(self.resources.config.kafka.topics.input).id
        except MissingTopicError:
            return None

    @contextmanager
    def update_slot(self) -> Iterator[None]:
        """Bounds how many streams load or compute at once."""
        while not self.resources.update_slots.acquire(timeout=0.1):
            self.check()
        try:
            yield
        finally:
            self.resources.update_slots.release()
