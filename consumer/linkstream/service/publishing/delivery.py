"""Publishes a stream's versions, in order, under the configured guarantee."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from linkstream.containers.stored import distinct, union
from linkstream.service.lease import Lease
from linkstream.service.publishing.publisher import Publisher
from linkstream.service.publishing.receipts import Receipts
from linkstream.service.wire.encoding import Outbound
from linkstream.stream.members import Members
from linkstream.stream.merging import merge
from linkstream.stream.outboxes import superseding
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.update import Outcome, Summary

_PER_TRANSACTION = 20_000  # under at_least_once: far from the timeout, and fair to other streams


class Delivery:
    """A version is marked as published before the next is sent, so only the last can repeat.

    `reached` is the version that the topics got to before the store lost it, or 0. Those below it
    are never sent again, as they would overwrite newer results.
    """

    def __init__(self, lease: Lease, publisher: Publisher, stream: Stream, reached: int) -> None:
        self._lease = lease
        self._publisher = publisher
        self._stream = stream
        self._retry = partial(lease.retry, stream=stream.name)
        self._reached = reached
        kafka = lease.resources.config.kafka
        self._receipts = Receipts(kafka, stream.name) if kafka.guarantee == "exactly_once" else None
        self._members = Members(stream)
        self._entities_topic = kafka.topics.entities or ""
        self._filled_topic = self._retry(partial(stream.folder.note, "entities"))

    def resume(self) -> None:
        """Publish what an earlier writer may not have."""
        for outcome in self._unpublished():
            if not self._was_published(outcome.summary):
                self._send(outcome)
            self._mark(outcome)
        self._finish()

    def publish(self) -> None:
        """Publish the version just committed. No other writer can have, if it is a new one."""
        for outcome in self._unpublished():
            if outcome.summary.version > self._reached or not self._was_published(outcome.summary):
                self._send(outcome)
            self._mark(outcome)
        self._finish()

    def _finish(self) -> None:
        """Fills an entities topic that is new to the stream, and ends a waiting erasure."""
        stream = self._stream
        if self._filled_topic != self._entities_topic and stream.version >= self._reached:
            self._send_in_parts(self._entities(distinct(stream.engine.entities)))
            self._note_filled()
        self._retry(stream.finish_erasure)

    def _note_filled(self) -> None:
        self._retry(partial(self._stream.folder.set_note, "entities", self._entities_topic))
        self._filled_topic = self._entities_topic

    def _was_published(self, summary: Summary) -> bool:
        if summary.version < self._reached:
            return True
        return bool(self._receipts and self._receipts.exists(summary))

    def _unpublished(self) -> list[Outcome]:
        outcomes = self._retry(lambda: list(self._stream.unpublished()))
        if any(one.summary.change == "rebuild" for one in outcomes) and self._lacks_links():
            outcomes[-1] = superseding(self._stream.everything(), outcomes[-1:])
        return outcomes

    def _lacks_links(self) -> bool:
        """A rebuild has always been the way to refill the topic, even if nothing has changed."""
        resources = self._lease.resources
        extents = self._retry(
            partial(resources.broker.extents, resources.config.kafka.topics.links)
        )
        return sum(map(len, extents)) < self._stream.record_count

    def _send(self, outcome: Outcome) -> None:
        # Encoding comes first: it may wait on the registry, and a transaction would time out.
        encoder, metrics = self._lease.resources.encoder, self._lease.resources.metrics
        links = self._retry(lambda: self._gather(encoder.links(outcome, self._stream.names)))
        events = self._retry(lambda: self._gather(encoder.events(outcome)))
        is_first, changed = self._filled_topic != self._entities_topic, outcome.entities
        if is_first:
            changed = union([changed, self._stream.engine.entities])
        self._members.note(outcome)
        entities = self._entities(changed)
        if self._receipts:
            self._publisher.send(
                links, entities, events, receipt=self._receipts.of(outcome.summary)
            )
        else:
            for messages in (links, entities, events):
                self._send_in_parts(messages)
        if is_first:
            self._note_filled()
        metrics.count_published("links", len(links))
        metrics.count_published("events", len(events))

    def _send_in_parts(self, messages: list[Outbound]) -> None:
        for start in range(0, len(messages), _PER_TRANSACTION):
            self._publisher.send(messages[start : start + _PER_TRANSACTION])

    def _entities(self, ids: Array) -> list[Outbound]:
        """As they are in the newest version, even when an earlier one is being published."""
        if not self._entities_topic:
            return []
        stream, resources = self._stream, self._lease.resources

        def encode() -> list[Outbound]:
            merged = merge(stream, ids[ids >= 0], self._members.candidates(ids))
            summary = stream.require_files().summary
            retired = np.setdiff1d(ids[ids >= 0], merged.entities).tolist()
            return self._gather(resources.encoder.entities(summary, retired, merged, stream.names))

        messages = self._retry(encode)
        resources.metrics.count_published("entities", len(messages))
        return messages

    def _gather(self, messages: Iterable[Outbound]) -> list[Outbound]:
        gathered = []
        for message in messages:
            self._lease.check()
            gathered.append(message)
        return gathered

    def _mark(self, outcome: Outcome) -> None:
        self._retry(partial(self._stream.mark_published, outcome.summary.version))
