"""Events cross between release 0.1 and this one, in both directions."""

import io
import json
from dataclasses import replace

import avro.schema
import fastavro
import pytest
from avro.compatibility import ReaderWriterCompatibilityChecker, SchemaCompatibilityType
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from linkstream.values.dependence import FieldDependence
from linkstream_schemas import Codec, DecodeError, Registry
from linkstream_schemas.avro import frame, write_avro
from linkstream_schemas.schemas import schema_text
from tests.service import released
from tests.support.outcomes import SUMMARY, as_published

THEN, NOW = (released.FOLDER / "event.avsc").read_text(), schema_text("event")
OLD_VALUES = [message.value for message in released.messages("events")]
LEARNT = (FieldDependence("name", "town", personal=True, kin_share=0.25),)
ADDITIONS = {"dependence": [], "doubts": [], "change": "file", "removed_records": 0}
HEAD = {"stream": "people", "version": 3, "entity": None, "others": []}
MERGE = HEAD | {"kind": "merge", "entity": 7, "others": [8], "summary": None}
NEW_EVENT = HEAD | {
    "kind": "summary",
    "summary": as_published(replace(SUMMARY, dependence=LEARNT, doubts=SUMMARY.warnings)),
}


def read_as_then(data):
    return fastavro.schemaless_reader(io.BytesIO(data), json.loads(THEN))


def without_additions(event):
    summary = {k: v for k, v in event["summary"].items() if k not in ADDITIONS}
    return event | {"summary": summary}


@pytest.mark.parametrize(("reader", "writer"), [(NOW, THEN), (THEN, NOW)], ids=["back", "forward"])
def test_a_registry_would_find_the_schemas_compatible(reader, writer):
    result = ReaderWriterCompatibilityChecker().get_compatibility(
        avro.schema.parse(reader), avro.schema.parse(writer)
    )
    assert result.compatibility is SchemaCompatibilityType.compatible


@pytest.mark.parametrize("format", ["avro", "registry", "json"])
def test_an_old_summary_is_read_with_no_dependence_and_no_doubts(registry, format):
    client = SchemaRegistryClient({"url": registry.url})
    framing = frame(client.register_schema("events-value", Schema(THEN, "AVRO")))
    codec = Codec(format, Registry({"url": registry.url}))
    old = [(value, event) for value in OLD_VALUES if (event := read_as_then(value))["summary"]]
    assert len(old) == 4
    for value, event in old:
        data = {"avro": value, "registry": framing + value, "json": json.dumps(event).encode()}
        summary = event["summary"] | ADDITIONS
        assert codec.decode("event", data[format]) == event | {"summary": summary}


def test_a_reader_with_the_old_schema_reads_a_new_summary(registry):
    bare = Codec("avro").encode("event", "events", NEW_EVENT)
    assert read_as_then(bare) == without_additions(NEW_EVENT)
    framed = Codec("registry", Registry({"url": registry.url})).encode("event", "events", NEW_EVENT)
    read = AvroDeserializer(SchemaRegistryClient({"url": registry.url}), THEN)
    context = SerializationContext("events", MessageField.VALUE)
    assert read(framed, context) == without_additions(NEW_EVENT)


def test_a_summary_of_release_0_2_is_read_and_its_schema_reads_todays():
    schema, codec = json.loads(NOW), Codec("avro")
    del schema["fields"][-1]["type"][1]["fields"][-2:]
    assert codec.decode("event", write_avro(schema, NEW_EVENT)) == NEW_EVENT
    todays = io.BytesIO(codec.encode("event", "events", NEW_EVENT))
    assert list(fastavro.schemaless_reader(todays, schema)["summary"])[-1] == "doubts"


def test_a_merge_has_the_bytes_that_it_had():
    assert Codec("avro").encode("event", "events", MERGE) == write_avro(json.loads(THEN), MERGE)


def test_what_a_later_release_appends_to_a_summary_is_skipped():
    codec = Codec("avro")
    value = codec.encode("event", "events", NEW_EVENT)
    for appended in (b"", write_avro("string", "more")):
        assert codec.decode("event", value + appended) == NEW_EVENT


def test_other_bytes_do_not_pass_for_an_event_of_another_release():
    codec = Codec("avro")
    summary, merge = (codec.encode("event", "events", event) for event in (NEW_EVENT, MERGE))
    links = [message.value for message in released.messages("links")]
    for data in (frame(1) + summary, summary[:-1], merge[:-2], merge + b"\0", b"\0" * 4, *links):
        with pytest.raises(DecodeError):
            codec.decode("event", data)
