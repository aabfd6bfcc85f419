"""From an update's outcome, or refused input, to messages that fit the broker's size limit."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.config import Config
from linkstream.errors import ConfigError
from linkstream.service.wire.codecs import open_codec
from linkstream.service.wire.decoding import Refusal
from linkstream.stream.merging import Merged
from linkstream.values.update import Outcome, RecordResults, Summary
from linkstream_schemas.schemas import SchemaName

Names = Callable[[NDArray[np.int32]], Sequence[tuple[str, str]]]
Datum = dict[str, Any]

# Kafka's limit also counts a record's header and its batch's: under 100 bytes together.
HEADER_BYTES = 200
_ROWS_AT_ONCE = 10_000
_ENTITY_ID_BYTES = 21  # at most, in JSON
_DETAIL_LENGTH = 500
_SHORTENED = "fields and warnings were cut to fit kafka.max_message_bytes; see `linkstream status`"


class Outbound(NamedTuple):
    """One message, ready to be produced."""

    topic: str
    key: bytes | None
    value: bytes | None  # None is a tombstone


class Encoder:
    """Makes the messages of the output topics.

    Thread-safe. The same outcome always gives the same bytes. May raise RegistryError.
    """

    def __init__(self, config: Config) -> None:
        self._topics = config.kafka.topics
        self._codec = open_codec(config.kafka, config.kafka.output.format)
        self._limit = config.kafka.max_message_bytes - HEADER_BYTES

    def links(self, outcome: Outcome, names: Names) -> Iterator[Outbound]:
        """A tombstone for each record that has left, then a message for each whose result moved.

        `names` gives (file, id) by position.
        """
        for file, record_id in outcome.removed:
            key = {"stream": outcome.summary.stream, "file": file, "id": record_id}
            yield self._tombstone("link_key", self._topics.links, key)
        for start in range(0, len(outcome.changes.records), _ROWS_AT_ONCE):
            for datum in _link_data(outcome.summary, outcome.changes, start, names):
                yield self._link(datum)

    def events(self, outcome: Outcome) -> Iterator[Outbound]:
        """Those of entities, then the summary. One too large for a message becomes several."""
        summary = outcome.summary
        at_once = self._limit // 2 // _ENTITY_ID_BYTES
        for event in outcome.events:
            for start in range(0, len(event.others) or 1, at_once):
                others = event.others[start : start + at_once]
                yield self._event(summary, event.kind, entity=event.entity, others=others)
        yield self._summary(summary)

    def entities(
        self, summary: Summary, retired: Iterable[int], merged: Merged, names: Names
    ) -> Iterator[Outbound]:
        topic = self._topics.entities or ""
        for entity in retired:
            yield self._tombstone("entity_key", topic, {"stream": summary.stream, "entity": entity})
        records = [{"file": file, "id": record_id} for file, record_id in names(merged.records)]
        rows = zip(*merged.columns.values(), strict=True)
        spans = pairwise(merged.offsets.tolist())
        for entity, (low, high), row in zip(merged.entities.tolist(), spans, rows, strict=True):
            datum = {"stream": summary.stream, "entity": entity}
            key = self._codec.encode("entity_key", topic, datum)
            datum |= {
                "version": summary.version,
                "merged": dict(zip(merged.columns, row, strict=True)),
            }
            keeping = partial(self._entity, key, datum, records[low:high])
            yield self._largest_that_fits(keeping, high - low)

    def dead_letter(
        self,
        refusal: Refusal,
        *,
        topic: str,
        partition: int,
        offset: int,
        key: bytes | None,
        value: bytes | None,
    ) -> Outbound:
        """The original bytes, or as many of their first bytes as fit."""
        longest = max(len(key or b""), len(value or b""))

        def keeping(size: int) -> Outbound:
            datum = {
                "stream": refusal.stream,
                "file": refusal.file,
                "reason": refusal.reason.value,
                "detail": refusal.detail[:_DETAIL_LENGTH].encode(errors="replace").decode(),
                "topic": topic,
                "partition": partition,
                "offset": offset,
                "key": key and key[:size],
                "value": value and value[:size],
                "truncated": size < longest,
            }
            target = self._topics.dead_letters
            stream = refusal.stream.encode() if refusal.stream else None
            return Outbound(target, stream, self._codec.encode("dead_letter", target, datum))

        return self._largest_that_fits(keeping, longest)

    def _tombstone(self, schema: SchemaName, topic: str, key: Datum) -> Outbound:
        return Outbound(topic, self._codec.encode(schema, topic, key), None)

    def _entity(self, key: bytes, datum: Datum, records: list[Datum], count: int) -> Outbound:
        topic = self._topics.entities or ""
        datum = datum | {"records": records[:count], "omitted_records": len(records) - count}
        return Outbound(topic, key, self._codec.encode("entity", topic, datum))

    def _link(self, datum: Datum) -> Outbound:
        topic, encode = self._topics.links, self._codec.encode
        key = encode("link_key", topic, {part: datum[part] for part in ("stream", "file", "id")})
        message = Outbound(topic, key, encode("link", topic, datum))
        if self._fits(message):
            return message

        links = datum["links"]
        likeliest = sorted(range(len(links)), key=lambda index: -links[index]["probability"])

        def keeping(count: int) -> Outbound:
            kept = [links[index] for index in sorted(likeliest[:count])]
            omitted = datum["omitted_links"] + len(links) - count
            shortened = datum | {"links": kept, "omitted_links": omitted}
            return Outbound(topic, key, encode("link", topic, shortened))

        return self._largest_that_fits(keeping, len(links))

    def _summary(self, summary: Summary) -> Outbound:
        whole = asdict(summary)
        del whole["look_alikes"]  # which the schema lacks
        # A summary that is read back from the store may hold its keys in another order.
        whole["diagnostics"]["acceptance"] = dict(sorted(summary.diagnostics.acceptance.items()))
        message = self._event(summary, "summary", details=whole)
        if self._fits(message):
            return message

        def keeping(count: int) -> Outbound:
            warnings = (_SHORTENED, *summary.warnings[:count])
            doubts = [doubt for doubt in summary.doubts if doubt in warnings]
            shortened = {"fields": (), "dependence": (), "warnings": warnings, "doubts": doubts}
            return self._event(summary, "summary", details=whole | shortened)

        return self._largest_that_fits(keeping, len(summary.warnings))

    def _event(
        self,
        summary: Summary,
        kind: str,
        entity: int | None = None,
        others: Sequence[int] = (),
        details: Datum | None = None,
    ) -> Outbound:
        datum = {
            "stream": summary.stream,
            "version": summary.version,
            "kind": kind,
            "entity": entity,
            "others": others,
            "summary": details,
        }
        topic = self._topics.events
        return Outbound(topic, summary.stream.encode(), self._codec.encode("event", topic, datum))

    def _largest_that_fits(self, keeping: Callable[[int], Outbound], most: int) -> Outbound:
        if self._fits(message := keeping(most)):
            return message
        count = bisect_right(range(most), self._limit, key=lambda kept: _size(keeping(kept))) - 1
        if count < 0:
            raise ConfigError(
                f"kafka.max_message_bytes is too small for a record's names on {message.topic}"
            )
        return keeping(count)

    def _fits(self, message: Outbound) -> bool:
        return _size(message) <= self._limit


def _size(message: Outbound) -> int:
    return len(message.key or b"") + len(message.value or b"")


def _link_data(
    summary: Summary, changes: RecordResults, start: int, names: Names
) -> Iterator[Datum]:
    """A slice of the rows at a time: a million as Python objects would cost a gigabyte."""
    rows = slice(start, start + _ROWS_AT_ONCE)
    offsets = changes.offsets[start : start + _ROWS_AT_ONCE + 1]
    span = slice(offsets[0], offsets[-1])
    linked = names(changes.linked[span])
    chances = changes.link_probabilities[span].tolist()
    bounds = (offsets - offsets[0]).tolist()
    entities = changes.entities[rows].tolist()
    omitted = changes.omitted[rows].tolist()
    probabilities = changes.probabilities[rows].tolist()
    for row, (file, record_id) in enumerate(names(changes.records[rows])):
        yield {
            "stream": summary.stream,
            "file": file,
            "id": record_id,
            "version": summary.version,
            "entity": entities[row],
            "probability": probabilities[row],
            "links": [
                {"file": linked[index][0], "id": linked[index][1], "probability": chances[index]}
                for index in range(bounds[row], bounds[row + 1])
            ],
            "omitted_links": omitted[row],
        }
