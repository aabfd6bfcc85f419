"""From an input message to a record, a close marker, a command or a refusal."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from linkstream.config import Config
from linkstream.config.root import MAX_NAME_LENGTH
from linkstream.config.sources import SourceConfig
from linkstream.ingest.required_columns import is_nested, required_columns
from linkstream.service.wire.codecs import open_registry
from linkstream.service.wire.column_map import ColumnMap, Layout, Spellings, list_columns
from linkstream.service.wire.envelopes import (
    Envelope,
    EnvelopeReader,
    RefusedError,
    read_bare_avro,
    read_json,
)
from linkstream.service.wire.fields import (
    as_refusal,
    check_size,
    flat,
    longest_id,
    name_in,
    pick,
    require_unicode,
)
from linkstream.service.wire.framed import FramedReader
from linkstream.service.wire.reasons import Reason
from linkstream.service.wire.requests import flag, read_decisions, read_removal
from linkstream.service.wire.table_notes import NOTE, read_note
from linkstream.values.batch import (
    UNCHANGED,
    Removal,
    Ruling,
    SnapshotEnd,
    SnapshotGap,
    Stamp,
    unmapped,
)
from linkstream_producer import to_text


class Record(NamedTuple):
    """One decoded record, or the deletion of one.

    `values` has one entry for each configured field, in the config's order.
    """

    stream: str
    file: str | None
    id: str | None
    values: tuple[str | None, ...]
    absent: tuple[str, ...]  # configured fields that the message has no key for
    unused: Mapping[str, str | None]  # its other columns
    source: str | None = None
    is_deleted: bool = False  # and then it has nothing but its source and id
    stamp: Stamp | None = None


class Close(NamedTuple):
    """A close marker, which ends a file and says how many records it has."""

    stream: str
    file: str
    count: int  # type: ignore[assignment]
    name: str | None = None  # in the stream, if not `file`
    source: str | None = None  # the configured one that the file is of
    replaces: bool = False


class Command(NamedTuple):
    """A request that is no record: a removal, some decisions or the end of a snapshot."""

    stream: str
    request: Removal | Ruling | SnapshotEnd


class Refusal(NamedTuple):
    """Why a message becomes a dead letter. `detail` quotes no value of a field."""

    stream: str | None
    reason: Reason
    detail: str
    file: str | None = None


Content = Record | Close | Command | Refusal


class Decoder:
    """Reads and checks the input topic's messages.

    Thread-safe. Whatever the bytes, the only error is RegistryError: try the message again.
    """

    def __init__(self, config: Config) -> None:
        self._config, self._names = config, tuple(config.columns)
        self._columns: dict[str | None, ColumnMap] = {None: ColumnMap(config)}
        self._columns |= {name: ColumnMap(config, one) for name, one in config.sources.items()}
        self._read = _choose_reader(config, self._columns[None])
        self._id_length = longest_id(config)
        self._carried = {
            source: {
                name
                for name, names in required_columns(config, source).items()
                if not is_nested(names)
            }
            for source in config.sources
        }

    def stream_of(self, key: bytes | None) -> str | Refusal:
        if not key or not self._config.kafka.input.stream_from_key:
            return self._config.stream
        try:
            name = key.decode()
        except UnicodeDecodeError:
            name = "\0"
        # Control characters give away a key that is binary and only happens to be valid UTF-8.
        if len(name) > MAX_NAME_LENGTH or min(name) < " ":
            detail = (
                f"the key must be a stream's name: up to {MAX_NAME_LENGTH} characters of text. "
                "If keys are record ids, set kafka.input.stream_from_key: false"
            )
            return Refusal(None, Reason.INVALID_KEY, detail)
        return name

    def decode(self, key: bytes | None, value: bytes | None) -> Content:
        stream = self.stream_of(key)
        if isinstance(stream, Refusal):
            return stream
        file = None
        try:
            kind, body = self._open(value)
            if kind in ("remove", "decide"):
                read = read_removal if kind == "remove" else read_decisions
                return Command(stream, read(body, self._id_length))
            if kind == "row":
                return self._row(stream, body)
            file = _file_name(body.get("file"))
            if kind != "record":
                return self._close(stream, file, body)
            fields = flat(body.get("fields"), self._config, self._columns[None])
            layout = self._columns[None].layout(tuple(fields))
            if file is None and layout.file:
                file = _file_name(pick(fields, layout.file))
            return self._record(stream, file, body.get("id"), fields, layout)
        except Exception as error:
            refused = as_refusal(error)
            return Refusal(stream, refused.reason, str(refused), file)

    def gap_left_by(self, value: bytes | None) -> SnapshotGap | None:
        """If a refused message is a snapshot's row."""
        try:
            body = self._open(value).body
            source, stamp = body["source"], read_note(body["source"], body["fields"][NOTE])
            self._source(source)
        except Exception as error:
            as_refusal(error)  # which lets an outage through
            return None
        if isinstance(stamp, Stamp) and stamp.operation == "snapshot":
            return SnapshotGap(source, stamp.at)
        return None

    def _open(self, value: bytes | None) -> Envelope:
        if value is None:
            detail = "no value; send a remove message, or read this topic as one of `sources`"
            raise RefusedError(Reason.TOMBSTONE, detail)
        check_size(value, self._config)
        return self._read(value)

    def _source(self, name: Any) -> SourceConfig:
        if not isinstance(name, str) or name not in self._config.sources:
            raise RefusedError(
                Reason.INVALID_RECORD, f"the config has no source {str(name)[:100]!a}"
            )
        return self._config.sources[name]

    def _row(self, stream: str, body: Mapping[str, Any]) -> Record | Command:
        is_lasting, source = self._source(body.get("source")).has_lasting_ids, body["source"]
        fields, note = body.get("fields"), None
        if is_lasting and isinstance(fields, dict) and NOTE in fields:
            note = read_note(source, fields.pop(NOTE))
        if isinstance(note, Removal | SnapshotEnd):
            if fields or body.get("id") is not None:
                raise RefusedError(Reason.INVALID_RECORD, f"the column {NOTE} is not a record's")
            return Command(stream, note)
        if fields is None:
            record_id = name_in(body.get("id"), "the id", self._id_length)
            record = Record(stream, None, record_id, (), (), {}, source, is_deleted=True)
        else:
            fields = flat(fields, self._config, self._columns[source])
            layout = self._columns[source].layout(tuple(fields))
            record = self._record(stream, None, body.get("id"), fields, layout, source)
        if record.is_deleted and not is_lasting:
            raise RefusedError(Reason.TOMBSTONE, f"a delete needs sources.{source}.lasting_ids")
        if is_lasting and record.id is None:
            raise RefusedError(Reason.INVALID_RECORD, f"a record of {source} needs its lasting id")
        return self._stamped(record, source, note) if note else record

    def _stamped(self, record: Record, source: str, stamp: Stamp) -> Record:
        """A column that a table's row lacks is not null: it keeps the value that it had."""
        values = record.values
        if stamp.is_whole and (carried := self._carried[source].intersection(record.absent)):
            both = zip(self._names, values, strict=True)
            values = tuple(UNCHANGED if name in carried else value for name, value in both)
        return record._replace(values=values, stamp=stamp)

    def _close(self, stream: str, file: str | None, body: Mapping[str, Any]) -> Close:
        count, source = body.get("count"), body.get("source")
        if isinstance(count, float) and count.is_integer():
            count = int(count)
        if file is None or type(count) is not int or not 0 <= count < 2**63:
            raise RefusedError(Reason.INVALID_RECORD, "a close marker needs a file and a count")
        if source is not None:
            self._source(source)
        return Close(
            stream, file, count, _file_name(body.get("name")), source, flag(body, "replace")
        )

    def _record(
        self,
        stream: str,
        file: str | None,
        id: Any,
        fields: Mapping[str, Any],
        layout: Layout,
        source: str | None = None,
    ) -> Record:
        record_id = pick(fields, layout.id) if id is None else id
        record_id = name_in(record_id, "the id", self._id_length)
        if record_id is None and (id_column := self._columns[source].id_column):
            hint = "" if layout.id else f"; the columns are {list_columns(fields)}"
            raise RefusedError(Reason.INVALID_RECORD, f"no value for the id {id_column!r}{hint}")
        values = tuple([_first_value(fields, names) for names in layout.fields])
        unused = {key: to_text(fields[key]) for key in layout.unused}
        for place, key in layout.shadowed if source else ():
            if values[place] is None:  # its column may have been renamed to this
                unused[unmapped(key)] = to_text(fields[key])
        text = "".join(filter(None, (*values, *unused, *unused.values())))
        require_unicode(text)
        if len(text) > self._config.limits.value_length:
            self._check_lengths(values)
        return Record(stream, file, record_id, values, layout.absent, unused, source)

    def _check_lengths(self, values: tuple[str | None, ...]) -> None:
        limit = self._config.limits.value_length
        for name, value in zip(self._config.columns, values, strict=True):
            if value and len(value) > limit:
                detail = f"{name!r} has {len(value)} characters; limits.value_length is {limit}"
                raise RefusedError(Reason.VALUE_TOO_LONG, detail)


def _choose_reader(config: Config, columns: ColumnMap) -> EnvelopeReader:
    kafka = config.kafka
    if kafka.input.format == "registry":
        return FramedReader(open_registry(kafka), kafka.limits.nesting, columns.is_wanted)
    if kafka.input.format == "json":
        return partial(
            read_json, nesting=kafka.limits.nesting, keeps_payload=columns.reads_under("payload")
        )
    return read_bare_avro


def _file_name(value: Any) -> str | None:
    return name_in(value, "the file's name", MAX_NAME_LENGTH)


def _first_value(fields: Mapping[str, Any], names: tuple[Spellings, ...]) -> str | None:
    for keys in names:
        if (value := to_text(pick(fields, keys))) is not None:
            return value
    return None
