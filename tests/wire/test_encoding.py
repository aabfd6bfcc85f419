import io
import json
import random
from dataclasses import replace

import avro.io
import avro.schema
import fastavro
import pytest
from confluent_kafka import Producer
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from linkstream.config import load_config
from linkstream.errors import ConfigError
from linkstream.service.wire.codecs import open_codec
from linkstream.service.wire.decoding import Refusal
from linkstream.service.wire.encoding import Encoder
from linkstream.service.wire.reasons import Reason
from linkstream.values.update import EntityEvent
from linkstream_schemas import RegistryError
from tests.support.outcomes import SUMMARY, as_published, make_outcome, name_records
from tests.support.requirements import ROOT

LIMIT = 10_000
OUTCOME = make_outcome({3: {12: 0.9, 25: 0.125}, 4: {}}, [EntityEvent("merge", 7, (8, 9))])
FIRST_LINK = {
    "stream": "people",
    "file": "file0",
    "id": "é3",
    "version": 3,
    "entity": 103,
    "probability": 0.75,
    "links": [
        {"file": "file1", "id": "é12", "probability": 0.9},
        {"file": "file2", "id": "é25", "probability": 0.125},
    ],
    "omitted_links": 0,
}
PLAIN_SUMMARY = as_published(SUMMARY)
REFUSAL = Refusal("people", Reason.UNDECODABLE, "not Avro")
PLACE = {"topic": "in", "partition": 2, "offset": 41}


def make_config(format, registry=None):
    kafka = {"output": {"format": format}, "max_message_bytes": LIMIT}
    kafka["registry"] = registry and {"url": registry.url}
    return load_config({"fields": {"name": {"type": "text"}}, "kafka": kafka})


def everything(encoder, outcome=OUTCOME):
    letter = encoder.dead_letter(REFUSAL, **PLACE, key=b"people", value=b"\xff")
    return [*encoder.links(outcome, name_records), *encoder.events(outcome), letter]


def size(message):
    return len(message.key or b"") + len(message.value)


@pytest.fixture(params=["avro", "registry", "json"])
def config(request, registry):
    return make_config(request.param, registry)


@pytest.fixture
def decode(config):
    return open_codec(config.kafka, config.kafka.output.format).decode


def test_every_message_reads_back(config, decode):
    link, lone, merge, summary, letter = everything(Encoder(config))
    assert decode("link_key", link.key) == {"stream": "people", "file": "file0", "id": "é3"}
    assert decode("link", link.value) == FIRST_LINK
    assert decode("link", lone.value)["links"] == []
    head = {"stream": "people", "version": 3}
    event = {"kind": "merge", "entity": 7, "others": [8, 9], "summary": None}
    assert decode("event", merge.value) == head | event
    event = {"kind": "summary", "entity": None, "others": [], "summary": PLAIN_SUMMARY}
    assert decode("event", summary.value) == head | event
    assert decode("dead_letter", letter.value) == {
        **{"stream": "people", "file": None, "reason": "undecodable", "detail": "not Avro"},
        **{**PLACE, "key": b"people", "value": b"\xff", "truncated": False},
    }
    assert merge.key == summary.key == letter.key == b"people"
    assert [message.topic for message in (link, merge, letter)] == [
        f"linkstream-{name}" for name in ("links", "events", "dead-letters")
    ]


def test_another_encoder_gives_the_same_bytes(config):
    assert everything(Encoder(config)) == everything(Encoder(config))


def test_the_order_of_a_mapping_does_not_change_the_bytes(config):
    def summary_with(acceptance):
        diagnostics = replace(SUMMARY.diagnostics, acceptance=acceptance)
        return list(Encoder(config).events(make_outcome({}, diagnostics=diagnostics)))

    assert summary_with({"pprb": 0.1, "reseat": 0.2}) == summary_with({"reseat": 0.2, "pprb": 0.1})


def test_the_bytes_of_a_key_never_change():
    """Compaction would keep a record's old result beside its new one."""
    keys = {name: everything(Encoder(make_config(name)))[0].key for name in ("avro", "json")}
    assert keys["avro"] == b"\x0cpeople\x0afile0\x06\xc3\xa93"
    assert keys["json"] == '{"stream":"people","file":"file0","id":"é3"}'.encode()


def read_with_fastavro(text, data):
    return fastavro.schemaless_reader(io.BytesIO(data), json.loads(text))


def read_with_apache_avro(text, data):
    reader = avro.io.DatumReader(avro.schema.parse(text))
    return reader.read(avro.io.BinaryDecoder(io.BytesIO(data)))


@pytest.mark.parametrize("read", [read_with_fastavro, read_with_apache_avro])
def test_one_avsc_file_is_enough_to_read_a_message(read):
    def schema(name):
        return (ROOT / "schemas" / "linkstream_schemas" / f"{name}.avsc").read_text()

    link, _, _, summary, letter = everything(Encoder(make_config("avro")))
    assert read(schema("link_key"), link.key)["id"] == "é3"
    assert read(schema("link"), link.value) == FIRST_LINK
    assert read(schema("event"), summary.value)["summary"] == PLAIN_SUMMARY
    assert read(schema("dead_letter"), letter.value)["value"] == b"\xff"


def test_confluents_deserializer_reads_framed_output(registry):
    link = everything(Encoder(make_config("registry", registry)))[0]
    read = AvroDeserializer(SchemaRegistryClient({"url": registry.url}))
    assert read(link.value, SerializationContext(link.topic, MessageField.VALUE)) == FIRST_LINK
    assert read(link.key, SerializationContext(link.topic, MessageField.KEY))["id"] == "é3"
    endings = ["dead-letters-value", "events-value", "links-key", "links-value"]
    assert sorted(registry.subjects) == [f"linkstream-{ending}" for ending in endings]


def test_a_registry_outage_can_be_waited_out(registry):
    encoder = Encoder(make_config("registry", registry))
    registry.stop()
    with pytest.raises(RegistryError):
        everything(encoder)
    registry.start()
    assert len(everything(encoder)) == 5


def test_a_long_update_keeps_each_record_with_its_links():
    rows = {record: {record + step: 0.5 for step in range(record % 3)} for record in range(20_001)}
    messages = Encoder(make_config("json")).links(make_outcome(rows), name_records)
    links = [json.loads(message.value) for message in messages]
    assert [(link["entity"] - 100, [one["id"] for one in link["links"]]) for link in links] == [
        (record, [f"é{other}" for other in row]) for record, row in rows.items()
    ]


def test_an_update_that_moved_nothing_has_only_its_summary(config):
    assert len(everything(Encoder(config), make_outcome({}))) == 2


def test_a_huge_entity_keeps_its_likeliest_links_in_order(config, decode):
    row = dict(enumerate(random.Random(1).sample([n / 5000 for n in range(5000)], 5000)))
    (message,) = Encoder(config).links(make_outcome({0: row}), name_records)
    link = decode("link", message.value)
    kept = [one["probability"] for one in link["links"]]
    assert LIMIT - 300 < size(message) <= LIMIT
    assert len(kept) + link["omitted_links"] == 5000
    assert kept == [chance for chance in row.values() if chance >= min(kept)]


def test_a_huge_merge_becomes_several_events(config, decode):
    others = tuple(range(2**62, 2**62 + 3000))
    *merges, _ = Encoder(config).events(make_outcome({}, [EntityEvent("merge", 1, others)]))
    assert max(map(size, merges)) <= LIMIT
    assert tuple(n for one in merges for n in decode("event", one.value)["others"]) == others


def test_a_huge_summary_is_shortened_and_says_so(config, decode):
    outcome = make_outcome({}, fields=SUMMARY.fields * 500, warnings=("w" * 100,) * 500)
    (message,) = Encoder(config).events(outcome)
    summary = decode("event", message.value)["summary"]
    assert size(message) <= LIMIT
    assert (summary["entities"], summary["fields"]) == (90, [])
    assert "max_message_bytes" in summary["warnings"][0]


def test_a_shortened_summary_keeps_its_doubts(config, decode):
    outcome = make_outcome({}, warnings=("doubt", *["w" * 100] * 500), doubts=("doubt",))
    (message,) = Encoder(config).events(outcome)
    assert decode("event", message.value)["summary"]["doubts"] == ["doubt"]


@pytest.mark.parametrize("key", [None, b"people", b"k" * 50_000], ids=["none", "short", "huge"])
def test_a_huge_dead_letter_keeps_its_first_bytes(config, decode, key):
    value = random.Random(1).randbytes(50_000)
    message = Encoder(config).dead_letter(REFUSAL, **PLACE, key=key, value=value)
    letter = decode("dead_letter", message.value)
    assert size(message) <= LIMIT
    assert letter["truncated"]
    assert len(letter["value"]) > 3000
    assert value.startswith(letter["value"])


def test_names_that_cannot_fit_point_to_the_setting(config):
    with pytest.raises(ConfigError, match="max_message_bytes"):
        list(Encoder(config).links(OUTCOME, lambda records: [("f", "i" * LIMIT)] * len(records)))


def test_the_largest_message_passes_a_real_brokers_limit(kafka):
    config = make_config("avro")
    value = random.Random(1).randbytes(50_000)
    message = Encoder(config).dead_letter(REFUSAL, **PLACE, key=None, value=value)
    kafka.create_topic("tight", config={"max.message.bytes": str(LIMIT)})
    properties = config.kafka.client_properties("producer")
    producer = Producer(properties | {"bootstrap.servers": kafka.bootstrap})
    producer.produce("tight", message.value, message.key)
    producer.flush(30)
    assert [one.value() for one in kafka.read("tight")] == [message.value]
