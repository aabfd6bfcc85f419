"""From one message of a source's topic to the rows that it gives each stream."""

import logging
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from linkstream.config import Config
from linkstream.service.intake.ids import IdReader
from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.old_rows import how_to_send_old_rows
from linkstream.service.intake.texts import TextReader
from linkstream.service.intake.unwrapping import MONGODB, RowEvent, unwrap
from linkstream.service.wire.codecs import open_registry
from linkstream.service.wire.column_map import ColumnMap
from linkstream.service.wire.decoding import Refusal
from linkstream.service.wire.envelopes import RefusedError, parse_json
from linkstream.service.wire.fields import as_refusal, check_size, flat
from linkstream.service.wire.framed import FramedReader
from linkstream.service.wire.reasons import Reason
from linkstream_producer import to_text
from linkstream_producer.table import column_key

log = logging.getLogger(__name__)

_CONNECTOR_HEADER = "__debezium.context.connectorName"


class Row(NamedTuple):
    """One record, or its deletion, on its way to a stream."""

    stream: str
    id: str | None
    fields: dict[str, str | None] | None  # None deletes it


class RowReader:
    """Decodes a source's message, and routes its rows to their streams.

    For one thread. Whatever the bytes, the only error is RegistryError.
    """

    def __init__(self, config: Config, name: str) -> None:
        self._config, self._name, self._source = config, name, config.sources[name]
        self._columns = ColumnMap(config, self._source)
        setting, nesting = f"sources.{name}.format", config.kafka.limits.nesting
        self._read_json = partial(parse_json, nesting=nesting, setting=setting)
        self._read_framed = None
        if self._source.format == "registry":
            framed = FramedReader(open_registry(config.kafka), nesting, self._columns.is_wanted)
            self._read_framed = partial(framed.read, setting=setting)
        self._ids = IdReader(config, name, self._columns, self._read_json, self._read_framed)
        self._texts = TextReader(config, name, self._warn)
        routes = self._source.route.streams if self._source.route else ()
        self._routes = {stream.casefold(): stream for stream in routes}
        self.streams = list(dict.fromkeys((config.stream, *routes)))
        self.warnings: set[str] = set()  # each is logged once

    def read(
        self,
        key: bytes | None,
        value: bytes | None,
        headers: Any = None,
        note: KeyNote | None = None,
        on_event: Callable[[RowEvent], None] = lambda event: None,
    ) -> list[Row] | Refusal:
        """`headers` are the message's. `note` is its partition's, and is brought up to date.

        `on_event` hears what the message says, even if it is then refused.
        """
        try:
            event, note = self._event(value, connector_in(headers)), note or KeyNote()
            on_event(event)
            if event.after is None:
                return self._deletes(event, key, note)
            return self._rows(event, key, note)
        except Exception as error:
            refused = as_refusal(error)
            stream = None if self._routes else self._config.stream
            return Refusal(stream, refused.reason, str(refused), self._name)

    def _event(self, value: bytes | None, connector: str | None) -> RowEvent:
        if value is None:
            return RowEvent(None, connector=connector)
        check_size(value, self._config)
        datum = (self._read_framed or self._read_json)(value)
        return unwrap(datum, self._source.envelope, self._name, connector)

    def _deletes(self, event: RowEvent, key: bytes | None, note: KeyNote) -> list[Row]:
        if not self._source.has_lasting_ids:
            raise RefusedError(Reason.TOMBSTONE, f"a delete needs sources.{self._name}.lasting_ids")
        record_id = self._ids.of_delete(event, self._before(event), key, note)
        # To every stream: the route in its `before` may be only the column's default.
        return [Row(stream, record_id, None) for stream in self.streams if record_id]

    def _rows(self, event: RowEvent, key: bytes | None, note: KeyNote) -> list[Row]:
        after = flat(event.after, self._config, self._columns)
        record_id = self._ids.of_record(event, after, key, note)
        has_types = event.schema or self._read_framed or event.connector in (None, MONGODB)
        stream = self._route(after) or self._config.stream
        row = Row(stream, record_id, self._texts.read(after, lacks_types=not has_types))
        if not self._source.has_lasting_ids:
            self._check_without_lasting_ids(event)
            return [row]
        if event.operation == "c":  # no stream holds it yet, as one may in a repeated snapshot
            return [row]
        before = self._before(event)
        former_id, former_stream = record_id, self._route(before)
        if event.operation == "u" and not self._ids.is_in_key(event, key, note):
            former_id = self._former_id(event, before) or record_id
        holders = [former_stream] if former_stream else self.streams
        leaving = [one for one in holders if (one, former_id) != (stream, record_id)]
        return [*(Row(one, former_id, None) for one in leaving), row]

    def _former_id(self, event: RowEvent, before: Mapping[str, Any]) -> str | None:
        if not before:
            self._warn(
                f"the id (sources.{self._name}.id) is not the key, and an update has no `before`, "
                "so deletes may be refused, and a changed id may leave its old record"
                + how_to_send_old_rows(event.connector)
            )
        return self._ids.in_columns(before)

    def _check_without_lasting_ids(self, event: RowEvent) -> None:
        """A table's changes make no sense without lasting ids, unless the config says otherwise."""
        if event.connector is None or self._source.lasting_ids is not None:
            return
        detail = (
            "these are Debezium's changes, and each would be a new record; "
            f"set sources.{self._name}.lasting_ids to true, or to false if that is meant"
        )
        if event.operation == "u":
            raise RefusedError(Reason.INVALID_RECORD, detail)
        self._warn(detail)

    def _before(self, event: RowEvent) -> Mapping[str, Any]:
        return {} if event.before is None else flat(event.before, self._config, self._columns)

    def _route(self, fields: Mapping[str, Any]) -> str | None:
        """None where the fields do not say."""
        if not (route := self._source.route):
            return self._config.stream
        wanted = column_key(route.column)
        value = next(
            (to_text(one) for key, one in fields.items() if column_key(key) == wanted), None
        )
        return value and self._routes.get(value.casefold())

    def _warn(self, detail: str) -> None:
        if detail not in self.warnings:
            self.warnings.add(detail)
            log.warning("a source may be misread", extra={"source": self._name, "error": detail})


def connector_in(headers: Any) -> str | None:
    """Once a transform has flattened a change, only this header may show whose it was."""
    name = dict(headers or ()).get(_CONNECTOR_HEADER)
    return name.decode(errors="replace") if isinstance(name, bytes) else None
