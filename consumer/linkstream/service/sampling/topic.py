"""From a topic to the table that the service would hold of it, with updates and deletes applied."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from linkstream.config import Config
from linkstream.config.sources import SourceConfig
from linkstream.errors import InputError
from linkstream.ingest.source_sample import SourceSample
from linkstream.ingest.stored_arrays import stored_paths
from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.rows import RowReader
from linkstream.service.intake.unwrapping import MONGODB
from linkstream.service.sampling.identity import id_settings
from linkstream.service.sampling.messages import MOST_SCANNED, Message, fetch_messages
from linkstream.service.sampling.opening import Opened, Opener
from linkstream.service.wire.decoding import Refusal
from linkstream.values.batch import UNCHANGED
from linkstream_producer import Sheet
from linkstream_producer.paths import ObjectPaths
from linkstream_producer.table import table_of_mappings

IsIdName = Callable[[str], bool]


def sample_topic(config: Config, topic: str, size: int, is_id_name: IsIdName) -> SourceSample:
    """Samples a topic for `init`. `config` gives the broker, the registry and the limits."""
    messages, reached_end = fetch_messages(config.kafka, topic, size)
    sample = sample_of_messages(config, topic, messages, is_id_name)
    if reached_end:
        return sample
    warning = f"changes after its first {MOST_SCANNED:,} messages were not looked at"
    return sample._replace(table=replace(sample.table, warnings=(*sample.table.warnings, warning)))


def sample_of_messages(
    config: Config, topic: str, messages: Sequence[Message], is_id_name: IsIdName
) -> SourceSample:
    if not messages:
        raise InputError(f"topic {topic} has no committed messages to draft a config from")
    opener = Opener(config, topic, messages)
    opened = list(opener.opened())
    settings = {"topic": topic, "format": opener.format, "envelope": opener.envelope}
    settings |= id_settings(opened, is_id_name)
    changes = [one.event for one in opened if one.record and one.event.connector is not None]
    # Debezium names a topic PREFIX.SCHEMA.TABLE.
    name = topic.rpartition(".")[2] if changes else topic
    table = _Table(config, name, SourceConfig.model_validate(settings))
    for message in messages:
        table.apply(message)
    lacks_types = opener.format == "json" and any(
        not event.schema and event.connector != MONGODB for event in changes
    )
    remarks = _remarks(settings, opened, table.updates)
    return SourceSample(topic, name, table.sheet(len(messages)), settings, remarks, lacks_types)


def _remarks(settings: Mapping[str, Any], opened: Sequence[Opened], updates: int) -> dict[str, str]:
    if not settings["lasting_ids"]:
        remark = "Neither the key nor a column names each record, so each message is a new one."
        return {"lasting_ids": remark}
    remarks = ["The message's key is the id."] * ("id" not in settings)
    if updates and all(one.event.connector is None for one in opened):
        remarks.append(f"{updates:,} messages repeat an id, and are taken for updates.")
    return {"lasting_ids": " ".join(remarks)}


class _Table:
    """The newest state of each row, by what intake makes of each message."""

    def __init__(self, config: Config, name: str, source: SourceConfig) -> None:
        self._source = source
        self._reader = RowReader(config.model_copy(update={"sources": {name: source}}), name)
        self._notes: dict[int, KeyNote] = defaultdict(KeyNote)
        self._rows: dict[str, dict[str, str | None]] = {}
        self._partitions: dict[str, set[int]] = defaultdict(set)
        self._refusals: Counter[str] = Counter()
        self.updates = 0

    def apply(self, message: Message) -> None:
        note = self._notes[message.partition]
        rows = self._reader.read(message.key, message.value, message.headers, note)
        if isinstance(rows, Refusal):
            self._refusals[rows.detail] += 1
            return
        for _, record_id, fields in rows:
            key = (self._source.has_lasting_ids and record_id) or str(len(self._rows))
            self._partitions[key].add(message.partition)
            old = self._rows.pop(key, {})
            if fields is not None:
                self.updates += bool(old)
                self._rows[key] = {
                    name: old.get(name) if text == UNCHANGED else text
                    for name, text in fields.items()
                }

    def sheet(self, messages: int) -> Sheet:
        """In the order of the ids, as a table's export would be. Raises InputError."""
        topic, refused = self._source.topic, self._refusals.total()
        commonest = max(self._refusals, key=self._refusals.__getitem__, default="")
        refusals = f"{refused:,} of {messages:,} messages cannot be read; the commonest cause: "
        if 2 * refused > messages:
            raise InputError(f"topic {topic}: {refusals}{commonest}")
        if not self._rows:
            raise InputError(f"topic {topic} has no records that were not deleted again")
        warnings = [*[refusals + commonest] * bool(refused), *sorted(self._reader.warnings)]
        if any(len(partitions) > 1 for partitions in self._partitions.values()):
            warnings.append(
                "one id comes on several partitions, so an older value may replace a newer; "
                "key the messages by their id"
            )
        order = sorted(self._rows, key=lambda key: (len(key), key))
        table = table_of_mappings(self._rows[key] for key in order)
        columns = table.columns | stored_paths(table.columns, ObjectPaths())
        return Sheet(columns, table.row_count, tuple(warnings))
