"""Which record a source's message is about: by the id column, or else by the message's key."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from linkstream.config import Config
from linkstream.service.intake.keys import KeyNote, Read, java_integer, read_key
from linkstream.service.intake.old_rows import how_to_send_old_rows, is_zero, known_columns
from linkstream.service.intake.unwrapping import MONGODB, RowEvent
from linkstream.service.wire.column_map import ColumnMap, list_columns
from linkstream.service.wire.envelopes import RefusedError
from linkstream.service.wire.fields import flat, longest_id, name_in, pick
from linkstream.service.wire.reasons import Reason
from linkstream.service.wire.typed_objects import MONGO_ID
from linkstream_producer import to_text


class IdReader:
    """Finds the id of the record that a message writes or deletes.

    Its methods take flattened columns, and raise RefusedError.
    """

    def __init__(
        self,
        config: Config,
        name: str,
        columns: ColumnMap,
        read_json: Read,
        read_framed: Read | None,
    ) -> None:
        self._config, self._name, self._source = config, name, config.sources[name]
        self._columns, self._length = columns, longest_id(config)
        self._read_json, self._read_framed = read_json, read_framed

    def of_record(
        self, event: RowEvent, after: Mapping[str, Any], raw_key: bytes | None, note: KeyNote
    ) -> str | None:
        """Also notes how the key stands to the id."""
        key = self._key(raw_key, event, note)
        key_id, column = self._id_of_key(key), self._columns.id_column
        if key_id and (event.connector, column) == (MONGODB, MONGO_ID):
            return key_id  # the columns would not tell `_id` from a document's own `id`
        if (record_id := self.in_columns(after)) is not None:
            self._compare(record_id, key_id, raw_key, note)
            return record_id
        has_column = bool(self._columns.layout(tuple(after)).id)
        if not has_column and (key_id or event.subject) and (not column or isinstance(key, dict)):
            return key_id or name_in(event.subject, "the subject", self._length)
        if column or self._source.has_lasting_ids:
            lack = f"no value for the id {column!r}" if column else "no key to take the id from"
            hint = "" if has_column else f"; the columns are {list_columns(after)}"
            raise RefusedError(Reason.INVALID_RECORD, f"{lack} (sources.{self._name}.id){hint}")
        return None

    def of_delete(
        self, event: RowEvent, before: Mapping[str, Any], raw_key: bytes | None, note: KeyNote
    ) -> str | None:
        """None for a tombstone that only follows a delete, which has done the work."""
        key, known = self._key(raw_key, event, note), known_columns(event, before)
        key_id = self._id_of_key(key) if note.are_ids or self._declares_keys else None
        if not isinstance(key, dict) and self.in_columns(before) not in (None, key_id):
            key_id = None
        if isinstance(key, dict) and self._is_filled_in(key, known):
            key_id = None
        if record_id := key_id or self.in_columns(known):
            return record_id
        if event.operation is None and self._source.envelope == "debezium":
            return None
        detail = f"a delete must have the id in its key, or in `before` (sources.{self._name}.id)"
        if not note.are_ids:
            detail += ", and a record of this partition had a key that is not its id"
        raise RefusedError(Reason.TOMBSTONE, detail + how_to_send_old_rows(event.connector))

    def is_in_key(self, event: RowEvent, raw_key: bytes | None, note: KeyNote) -> bool:
        """Where it is, Debezium sends a changed id as a delete and a new record."""
        key = self._key(raw_key, event, note)
        # A bare key may equal the id by chance, so it counts only where there is nothing better.
        is_named = isinstance(key, dict) or not event.before
        return note.are_ids and is_named and self._id_of_key(key) is not None

    def in_columns(self, fields: Mapping[str, Any]) -> str | None:
        keys = self._columns.layout(tuple(fields)).id
        return name_in(pick(fields, keys), "the id", self._length) if keys else None

    @property
    def _declares_keys(self) -> bool:
        return self._source.key_format != "auto"

    def _key(self, raw: bytes | None, event: RowEvent, note: KeyNote) -> Any:
        if not self._source.has_lasting_ids:
            return None
        key_format = self._source.key_format
        if note.are_integers and not self._declares_keys and java_integer(raw) is not None:
            key_format = "integer"
        key = read_key(raw, key_format, self._read_json, self._read_framed)
        if not isinstance(key, dict) or not self._columns.id_column:
            return key
        is_change = self._source.envelope in ("debezium", "cloudevents")
        if is_change and event.connector == MONGODB and (document := self._document_of(key)):
            return document
        return flat(key, self._config, self._columns)

    def _document_of(self, key: Mapping[str, Any]) -> Mapping[str, Any] | None:
        """MongoDB's key has `_id` as JSON text. None unless the id column can be read from that."""
        with suppress(RefusedError):
            value = self._read_json(str(key.get("id")).encode())
            document = flat({MONGO_ID: value}, self._config, self._columns)
            return document if self.in_columns(document) else None
        return None

    def _id_of_key(self, key: Any) -> str | None:
        if not isinstance(key, dict):
            return None if isinstance(key, list) else name_in(key, "the key", self._length)
        if self._columns.id_column:
            return self.in_columns(key)
        parts = (to_text(part) or "" for part in key.values())
        return name_in("|".join(parts), "the key", self._length)

    def _compare(
        self, record_id: str, key_id: str | None, raw_key: bytes | None, note: KeyNote
    ) -> None:
        if self._declares_keys and raw_key and key_id != record_id:
            detail = f"the key is not the id, as sources.{self._name}.key_format says that it is"
            raise RefusedError(Reason.INVALID_RECORD, detail)
        if (number := java_integer(raw_key)) is not None and str(number) == record_id:
            note.are_integers = True
        elif key_id not in (None, record_id):
            note.are_ids = False

    def _is_filled_in(self, key: Mapping[str, Any], known: Mapping[str, Any]) -> bool:
        """Under REPLICA IDENTITY USING INDEX, a delete has that index's columns and a key of 0."""
        has_only_others = bool(known) and not any(map(self._columns.is_wanted, known))
        return has_only_others and all(map(is_zero, key.values()))
