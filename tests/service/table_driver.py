"""Takes a source's rows from the input topic's bytes into a stream, as the service does."""

import json

from linkstream.config import load_config
from linkstream.service.assembly.assembler import Assembler, Closed
from linkstream.service.assembly.inbound import Inbound
from linkstream.service.wire.decoding import Decoder
from linkstream.service.wire.table_notes import stamp_note
from linkstream.store import open_store
from linkstream.stream.status import status_of
from linkstream.stream.stream import Stream
from linkstream.values.batch import Stamp
from linkstream_schemas import Codec
from tests.support.lists import rebuild, settings


class Table:
    """The source `crm`, whose field `born` is in the column `birth_date`."""

    def __init__(self, folder, lasting_ids=True, **changes):
        self._folder, self._lasting_ids, self._offset = folder, lasting_ids, 0
        self.clock = 1000
        self.restart(**changes)

    def restart(self, column="birth_date", optional=False, rebuilds=False):
        fields = {"name": {"type": "text"}, "born": {"type": "date", "optional": optional}}
        source = {"topic": "t", "id": "id", "columns": {"born": column}}
        sources = {"crm": source | {"lasting_ids": self._lasting_ids}}
        self.config = load_config(settings(fields=fields, sources=sources))
        store = open_store(self.config, self._folder)
        if rebuilds:
            rebuild(self.config, store.stream("s"))
        self.stream = Stream(self.config, store, "s")

    def send(self, *rows, operation=None, is_whole=True, at=None):
        """As one window. With an `operation`, they are Debezium's."""
        self.clock += 1000
        note = stamp_note(Stamp(at or self.clock, operation, is_whole)) if operation else {}
        self.send_fields(*(row | note for row in rows))

    def send_fields(self, *rows):
        decoder, steps = Decoder(self.config), []
        assembler = Assembler(self.config, "s", 0, None, lambda name: None)
        for row in rows:
            value = Codec("avro").encode_row("input", "crm", row.get("id"), row)
            self._offset += 1
            message = Inbound(self._offset, 0, 0, b"s", value)
            steps += assembler.accept(message, decoder.decode(b"s", value))
        for step in [*steps, *assembler.tick(2**62)]:
            assert isinstance(step, Closed), step.refusal
            self.stream.add(step.request)

    @property
    def status(self):
        return status_of(self.stream.folder, verify=False, history=False)

    def born(self):
        """By id. The engine and a reader that has no config must agree on it."""
        config = load_config(self.stream.manifest.settings)
        reader = Stream(config, open_store(config, self._folder), "s")
        records = reader.engine.results().records
        stored = reader.holdings.columns(records)["born"]
        assert reader.engine.has_values(records)["born"].tolist() == list(map(bool, stored))
        return dict(zip(reader.catalog.ids(records), stored, strict=True))


def person(number, column="birth_date", **changes):
    name = f"{number * 7919 % 10007:x} {number * 104729 % 9973:o}"
    return {"id": str(number), "name": name, column: birthday(number)} | changes


def birthday(number):
    return f"{1930 + number % 70}-{1 + number % 12:02}-{1 + number % 28:02}"


def birthdays(numbers):
    return {str(number): birthday(number) for number in numbers}


def change(operation, row, at, snapshot="false", table="customers"):
    """The value of a message of Debezium's, from PostgreSQL and with no schema."""
    source = {"connector": "postgresql", "table": table, "snapshot": snapshot}
    return json.dumps(
        {"op": operation, "before": None, "after": row, "source": source, "ts_ms": at}
    )
