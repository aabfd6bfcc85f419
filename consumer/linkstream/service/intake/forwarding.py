"""From what was taken from a source's topic to the messages of one transaction."""

import time
from collections import Counter
from collections.abc import Mapping

from confluent_kafka import TIMESTAMP_CREATE_TIME, Message

from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.reader import SourceReader, Taken
from linkstream.service.intake.rows import Row, RowReader
from linkstream.service.intake.snapshot_notes import SnapshotNote, is_snapshot_row, stamp_of
from linkstream.service.intake.unwrapping import RowEvent
from linkstream.service.lease import Resources
from linkstream.service.monitoring.metrics import SourceKind
from linkstream.service.wire.codecs import open_codec
from linkstream.service.wire.decoding import Refusal
from linkstream.service.wire.encoding import HEADER_BYTES, Outbound
from linkstream.service.wire.reasons import Reason
from linkstream.service.wire.table_notes import NOTE, is_time, snapshot_end_note, stamp_note
from linkstream.values.batch import Stamp


class Output:
    """One transaction's messages, and what to count once it has committed."""

    def __init__(self) -> None:
        self.messages: list[Outbound] = []
        self.kinds: Counter[SourceKind] = Counter()
        self.refusals: list[tuple[Refusal, int, int]] = []  # with partition and offset


class Forwarder:
    """Encodes a source's messages as input messages or dead letters.

    For one thread. Its only error is RegistryError.
    """

    def __init__(self, resources: Resources, name: str) -> None:
        config, kafka = resources.config, resources.config.kafka
        self._resources, self._kafka, self._name = resources, kafka, name
        self._topic = config.sources[name].topic or ""
        self._has_lasting_ids = config.sources[name].has_lasting_ids
        self._rows, self._codec = RowReader(config, name), open_codec(kafka, kafka.input.format)
        self._room = min(kafka.max_message_bytes - HEADER_BYTES, kafka.limits.message_bytes)

    def snapshot_end(self, began_at: int) -> list[Outbound]:
        note = snapshot_end_note(began_at)
        return [self._row(Row(stream, None, {}), note) for stream in self._rows.streams]

    def encode(self, taken: Taken, reader: SourceReader) -> Output:
        """Brings the reader's notes up to date."""
        output = Output()
        for gap in taken.gaps:
            refusal = Refusal(None, Reason.LOST_INPUT, gap.detail, self._name)
            self._refuse(output, refusal, gap.partition, gap.offset, None)
            reader.snapshots[gap.partition].add_gap(_now())
        for message in taken.messages:
            partition, offset = message.partition() or 0, message.offset() or 0
            notes = reader.notes[partition], reader.snapshots[partition]
            if refusal_of_it := self._take_in(message, *notes, output):
                output.kinds["refused"] += 1
                self._refuse(output, refusal_of_it, partition, offset, message)
        return output

    def _take_in(
        self, message: Message, keys: KeyNote, snapshot: SnapshotNote, output: Output
    ) -> Refusal | None:
        events: list[RowEvent] = []
        rows = self._rows.read(
            message.key(), message.value(), message.headers(), keys, events.append
        )
        (kind, timestamp), stamp = message.timestamp(), None
        sent_at = timestamp if kind == TIMESTAMP_CREATE_TIME and is_time(timestamp) else None
        if events and self._has_lasting_ids and (stamp := stamp_of(events[0], sent_at)):
            snapshot.add(events[0], stamp)
        refusal = rows if isinstance(rows, Refusal) else self._forward(rows, stamp, output)
        if (refusal or not stamp) and all(map(is_snapshot_row, events)):  # or it may be one
            snapshot.add_gap(stamp.at if stamp else sent_at or _now())
        return refusal

    def _forward(self, rows: list[Row], stamp: Stamp | None, output: Output) -> Refusal | None:
        forwarded = [self._row(row, stamp_note(stamp) if stamp else {}) for row in rows]
        for (stream, _, _), (_, key, value) in zip(rows, forwarded, strict=True):
            if len(key or b"") + len(value or b"") > self._room:
                detail = "the record is over kafka.max_message_bytes or kafka.limits.message_bytes"
                return Refusal(stream, Reason.MESSAGE_TOO_LARGE, detail, self._name)
        output.messages += forwarded
        output.kinds["record" if rows and rows[-1].fields is not None else "delete"] += 1
        return None

    def _row(self, row: Row, note: Mapping[str, str]) -> Outbound:
        topic, fields = self._kafka.topics.input, row.fields
        if fields is not None:  # a producer's own column of that name could pass for a note
            fields = {name: value for name, value in fields.items() if name != NOTE} | dict(note)
        value = self._codec.encode_row(topic, self._name, row.id, fields)
        return Outbound(topic, row.stream.encode(), value)

    def _refuse(
        self,
        output: Output,
        refusal: Refusal,
        partition: int,
        offset: int,
        message: Message | None,
    ) -> None:
        key, value = (None, None) if message is None else (message.key(), message.value())
        output.refusals.append((refusal, partition, offset))
        output.messages.append(
            self._resources.encoder.dead_letter(
                refusal, topic=self._topic, partition=partition, offset=offset, key=key, value=value
            )
        )


def _now() -> int:
    return time.time_ns() // 1_000_000
