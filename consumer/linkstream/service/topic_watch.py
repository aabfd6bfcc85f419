"""Keeps asking about the service's topics, since Kafka's clients say little when one changes."""

import threading
from typing import Self

from linkstream.config.service import TopicsConfig
from linkstream.service.kafka.broker import Broker, Topic, TopicError
from linkstream.service.monitoring.metrics import Metrics

_WELL_SECONDS = 3.0
_TROUBLED_SECONDS = 1.0


class TopicWatch:
    """Looks from its own thread, inside a `with` block. Nothing here blocks the caller or raises.

    The polling thread sets `published_records`. The other public attributes are written by the
    watch's thread, and read by any.
    """

    def __init__(self, broker: Broker, names: TopicsConfig, metrics: Metrics) -> None:
        self._broker = broker
        self._names = names
        self._problems = metrics.problems
        self._ended = threading.Event()
        self.topics: dict[str, Topic] | None = None  # as they were when all were first seen
        self.problem: str | None = None  # why they cannot be used now
        self.replaced: str | None = None  # a topic that has been deleted and made again since
        self.published_records = 0

    def __enter__(self) -> Self:
        threading.Thread(target=self._run, name="topic watch", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def _run(self) -> None:
        while not self._ended.is_set():
            try:
                self._look()
                self.problem = None
                self._problems.set("topic_unusable", None)
            except TopicError as error:
                self.problem = str(error)
                self._problems.set("topic_unusable", self.problem)
            except Exception as error:  # a watch that had died would go on saying that all is well
                self.problem = str(error) or repr(error)
            self._ended.wait(_TROUBLED_SECONDS if self.problem else _WELL_SECONDS)

    def _look(self) -> None:
        found = {name: self._broker.describe(name) for name in self._names.names.values()}
        self.topics = self.topics or found
        for name, topic in found.items():
            self._compare(name, self.topics[name], topic)
        for name, topic in found.items():
            topic.require(name, "READ" if name == self._names.input else "WRITE")
        self._count_links()

    def _compare(self, name: str, before: Topic, now: Topic) -> None:
        if now.id not in (None, before.id):
            self.replaced = name
        elif now.partitions > before.partitions and name != self._names.dead_letters:
            remedy = (
                "a stream whose key has moved is refused until it is in kafka.input.moved_streams"
                if name == self._names.input
                else "a key may now be on two partitions, so readers must go by `version`"
            )
            change = f"{name} went from {before.partitions} partitions to {now.partitions}"
            self._problems.set("partitions_added", f"{change}: {remedy}")

    def _count_links(self) -> None:
        """Each record takes an offset, which compaction does not give back.

        The problem stays until a restart: later messages would make up the count, not the loss.
        """
        records, links = self.published_records, self._names.links
        if records and (held := sum(map(len, self._broker.extents(links)))) < records:
            self._problems.set(
                "links_incomplete",
                f"{links} holds at most {held} messages for {records} published records; "
                "run `linkstream rebuild --republish` on each stream, then restart the service",
            )
