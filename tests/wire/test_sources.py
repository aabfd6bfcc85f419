"""From one message of a user's own topic to the rows that it gives."""

import json
from base64 import b64encode

import pytest
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from linkstream.config import load_config
from linkstream.errors import ConfigError
from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.rows import RowReader

FIELDS = {"name": {"type": "text"}, "born": {"type": "date"}}
ANN = {"no": 7, "full_name": "Ann", "born": "1997-01-01"}
IN_DAYS = ANN | {"born": 9862}
ROW = ("default", "7", {"no": "7", "full_name": "Ann", "born": "1997-01-01"})
DELETE = ("default", "7", None)
DATED = {
    "type": "struct",
    "fields": [{"field": "born", "type": "int32", "name": "org.apache.kafka.connect.data.Date"}],
}
CLOUD = {"specversion": "1.0", "type": "t", "source": "s", "id": "event-1"}


def reader(kafka=None, **source):
    source = {
        "topic": "t",
        "id": "no",
        "columns": {"name": "full_name"},
        "lasting_ids": True,
    } | source
    settings = {"fields": FIELDS, "sources": {"crm": source}, "kafka": kafka or {}}
    return RowReader(load_config(settings), "crm")


def read(value, key=None, **source):
    encoded = (
        one if isinstance(one, bytes | None) else json.dumps(one).encode() for one in (key, value)
    )
    return reader(**source).read(*encoded)


def change(op, before=None, after=None):
    return {"op": op, "before": before, "after": after}


@pytest.mark.parametrize(
    ("envelope", "value"),
    [
        ("none", ANN),
        ("connect", {"schema": DATED, "payload": IN_DAYS}),
        ("cloudevents", CLOUD | {"data": ANN}),
        ("cloudevents", CLOUD | {"data_base64": b64encode(json.dumps(ANN).encode()).decode()}),
        ("cloudevents", ANN),  # binary mode
        ("debezium", change("r", after=IN_DAYS)),
        ("debezium", change("u", IN_DAYS | {"full_name": "An"}, IN_DAYS)),
        (
            "debezium",
            {
                "schema": {"type": "struct", "fields": [DATED | {"field": "after"}]},
                "payload": change("c", after=IN_DAYS),
            },
        ),
    ],
)
def test_every_envelope_gives_the_same_row(envelope, value):
    assert read(value, envelope=envelope) == [ROW]


@pytest.mark.parametrize(
    "key", [b"7", (7).to_bytes(8), {"no": 7}, {"schema": {"type": "struct"}, "payload": {"no": 7}}]
)
def test_a_tombstone_deletes_by_any_form_of_key(key):
    assert read(None, key) == [DELETE]


def after_records(keys, tombstone, record=ANN, **source):
    """What a new process makes of a tombstone, given only the note that the last one committed."""
    note = KeyNote()
    for key in keys:
        assert reader(**source).read(key, json.dumps(record).encode(), note=note)[0].fields
    return reader(**source).read(tombstone, None, note=KeyNote.read(note.to_metadata()))


def test_a_tombstone_removes_nothing_once_a_key_has_been_something_else_than_the_id():
    assert after_records([b"7"], b"7") == [DELETE]
    assert "a key that is not its id" in after_records([b"3", b"7"], b"7").detail


@pytest.mark.parametrize("key", [b"1234", b'"ab"', b"12345678"])
def test_a_java_integer_whose_bytes_are_printable_is_still_a_number(key):
    number = int.from_bytes(key)
    delete = [("default", str(number), None)]
    assert after_records([key], key, ANN | {"no": number}) == delete
    assert after_records([(7).to_bytes(len(key))], key) == delete
    assert read(None, key, id=None, key_format="integer") == delete


def test_a_key_that_is_declared_to_be_the_id_is_held_to_that():
    assert read(None, b"a\tbc", key_format="text") == [("default", "a\tbc", None)]
    assert reader(key_format="text").read(b"7", None, note=KeyNote(are_ids=False)) == [DELETE]
    assert "key_format" in read(ANN, b"3", key_format="text").detail
    with pytest.raises(ConfigError, match="key_format needs"):
        reader(key_format="text", lasting_ids=False)


def test_a_number_from_no_database_is_left_to_its_field():
    assert read(IN_DAYS)[0].fields["born"] == "9862"


@pytest.mark.parametrize("number", [0, -1, 1000, 2199, 9999])
def test_a_year_or_a_missing_marker_is_no_count_of_days(number):
    fields = {"born": {"type": "year", "missing": [-1]}}
    source = {"topic": "t", "envelope": "debezium"}
    rows = RowReader(load_config({"fields": fields, "sources": {"crm": source}}), "crm")
    value = json.dumps(change("c", after={"born": number})).encode()
    assert rows.read(b"7", value) == [("default", "7", {"born": str(number)})]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        ({"$date": "1997-01-01T00:00:00Z"}, {"x": "1997-01-01"}),
        ({"$date": {"$numberLong": "-86400000"}}, {"x": "1969-12-31"}),
        ({"year": 1997, "month": 0, "day": 0, "specialValue": None}, {"x": "1997-00-00"}),
        ({"$date": "soon"}, {"x.$date": "soon"}),
        ({"scale": 5, "value": "good"}, {"x.scale": "5", "x.value": "good"}),
    ],
)
def test_an_object_is_one_value_only_where_it_must_be(value, text):
    assert read({"no": 7, "x": value})[0].fields == {"no": "7", **text}


def test_debeziums_delete_and_changed_id():
    assert read(change("d", before={"no": 7}), envelope="debezium") == [DELETE]
    moved = read(change("u", IN_DAYS | {"no": 6}, IN_DAYS), envelope="debezium")
    assert moved == [("default", "6", None), ROW]


def test_a_route_moves_a_record_between_streams_and_a_bare_delete_reaches_them_all():
    route = {"envelope": "debezium", "route": {"column": "land", "streams": ["de", "fr"]}}

    def places(value, key=None):
        return [(row.stream, row.fields is not None) for row in read(value, key, **route)]

    assert places(change("c", after=ANN | {"land": "DE"})) == [("de", True)]
    assert places(change("c", after=ANN | {"land": "Mu"})) == [("default", True)]
    moved = change("u", ANN | {"land": "de"}, ANN | {"land": "fr"})
    assert places(moved) == [("de", False), ("fr", True)]
    again = change("r", after=ANN | {"land": "fr"})  # a snapshot does not say where it was
    assert places(again) == [("default", False), ("de", False), ("fr", True)]
    assert places(None, {"no": 7}) == [("default", False), ("de", False), ("fr", False)]


@pytest.mark.parametrize(
    ("value", "source", "reason", "cause"),
    [
        (change("t"), {"envelope": "debezium"}, "truncate", "linkstream remove crm"),
        (ANN, {"envelope": "debezium"}, "unknown_kind", "not a Debezium change"),
        (change("c", after=ANN), {}, "missing_column", "envelope: debezium"),
        (CLOUD | {"data": ANN}, {}, "missing_column", "envelope: cloudevents"),
        ({"full_name": "Ann"}, {}, "invalid_record", "sources.crm.id"),
        (None, {"lasting_ids": False}, "tombstone", "lasting_ids"),
        (b"\xff\x00", {}, "undecodable", ""),
        (b'\0\0\0\0\1{"no": 7}', {}, "undecodable", "JSON Schema"),
        (b"\0\0\0\0\1\x0e", {}, "undecodable", "should sources.crm.format be registry"),
        ([ANN], {}, "undecodable", "not an object"),
    ],
)
def test_a_refusal_names_its_cause(value, source, reason, cause):
    refusal = read(value, **source)
    assert (refusal.reason, cause in refusal.detail) == (reason, True)


@pytest.mark.parametrize(
    "date",
    [{"logicalType": "date"}, {"connect.name": "io.debezium.time.Date"}],
    ids=["avro", "debezium"],
)
def test_registry_avro_with_a_logical_date(registry, date):
    def framed(name, types, datum, part):
        fields = [{"name": field, "type": one} for field, one in types.items()]
        schema = json.dumps({"type": "record", "name": name, "fields": fields})
        serialise = AvroSerializer(SchemaRegistryClient({"url": registry.url}), schema)
        return serialise(datum, SerializationContext("t", part))

    columns = {"no": "int", "full_name": "string", "born": {"type": "int", **date}}
    row = {
        "type": "record",
        "name": "Row",
        "fields": [{"name": n, "type": t} for n, t in columns.items()],
    }
    sides = {"before": ["null", row], "after": ["null", "Row"], "op": "string"}
    key = framed("Key", {"no": "int"}, {"no": 7}, MessageField.KEY)
    value = framed("Envelope", sides, change("c", after=IN_DAYS), MessageField.VALUE)
    rows = reader({"registry": {"url": registry.url}}, format="registry", envelope="debezium")
    assert (rows.read(key, value), rows.read(key, None)) == ([ROW], [DELETE])
