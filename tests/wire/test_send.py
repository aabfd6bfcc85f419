import random

import pytest
import yaml

from linkstream.config import load_config
from linkstream.service.wire.decoding import Close, Decoder, Record
from linkstream_producer import broker
from linkstream_producer.sender import Sender, SendError
from linkstream_schemas import Codec
from tests.support.cli import run_cli
from tests.support.ports import free_port

PEOPLE = "ID,City,Name,note\n007,York,José,x\n2,,Bo,\n007,York,José,x\n"


@pytest.fixture
def send(tmp_path):
    (tmp_path / "jan.csv").write_text(PEOPLE)
    return lambda *arguments: run_cli("send", *arguments, cwd=tmp_path)


def arrived(kafka, config):
    decoder = Decoder(config)
    return [decoder.decode(one.key(), one.value()) for one in kafka.read(config.kafka.topics.input)]


@pytest.mark.parametrize("format", ["avro", "registry", "json"])
def test_records_then_the_marker_in_the_configured_format(kafka, registry, configure, send, format):
    config = configure(input={"format": format}, registry={"url": registry.url})
    kafka.create_topic(config.kafka.topics.input)
    result = send("--stream", "s", "jan.csv")
    assert (result.returncode, result.stdout) == (0, "jan: 2 records sent to stream s\n")
    assert "repeat" in result.stderr
    assert arrived(kafka, config) == [
        Record("s", "jan", "007", ("José", "York"), (), {"note": "x"}),
        Record("s", "jan", "2", ("Bo", None), (), {"note": None}),
        Close("s", "jan", 2),
    ]


@pytest.mark.parametrize(("keys", "named"), [({}, None), ({"duplicates": False}, "forms")])
def test_the_marker_names_a_source_without_lasting_ids_only_for_its_rule(
    kafka, configure, send, tmp_path, keys, named
):
    configure()
    settings = yaml.safe_load((tmp_path / "linkstream.yaml").read_text())
    settings["sources"] = {"forms": keys}
    (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(settings))
    config = load_config(settings)
    kafka.create_topic(config.kafka.topics.input)
    assert send("--stream", "s", "--source", "forms", "jan.csv").returncode == 0
    assert arrived(kafka, config)[-1].source == named


def test_mapped_columns_reach_their_own_fields(kafka, configure, send):
    config = configure(input={"columns": {"name": "note", "city": "name"}})
    kafka.create_topic(config.kafka.topics.input)
    assert send("jan.csv").returncode == 0
    assert arrived(kafka, config)[0].values == ("José", "York")


def test_a_file_may_use_a_fields_other_name_and_lack_an_optional_one(
    kafka, configure, send, tmp_path
):
    configure()
    settings = yaml.safe_load((tmp_path / "linkstream.yaml").read_text())
    settings["fields"]["name"]["columns"] = ["forename"]
    settings["fields"]["city"]["optional"] = True
    (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(settings))
    (tmp_path / "feb.csv").write_text("id,forename\n1,Ann\n")
    config = load_config(settings)
    kafka.create_topic(config.kafka.topics.input)
    assert send("feb.csv").returncode == 0
    assert arrived(kafka, config)[0].values == ("Ann", None)


def test_a_stream_goes_to_the_partition_that_java_would_choose(kafka):
    # Hashes from Apache Kafka's own test of Utils.murmur2.
    hashes = {"21": -973932308, "foobar": -790332482, "abc": 479470107}
    kafka.create_topic("partitioned", partitions=7)
    sender = Sender({"bootstrap.servers": kafka.bootstrap}, "partitioned", Codec())
    for stream in hashes:
        sender.send_file(stream, "f", ["1"], {})
    found = {(one.key().decode(), one.partition()) for one in kafka.read("partitioned")}
    assert found == {(stream, (hash & 0x7FFFFFFF) % 7) for stream, hash in hashes.items()}


def test_a_full_queue_only_slows_the_sender(kafka):
    kafka.create_topic("queued")
    properties = {"bootstrap.servers": kafka.bootstrap, "queue.buffering.max.messages": 500}
    ids = [str(number) for number in range(2500)]
    Sender(properties, "queued", Codec()).send_file("s", "f", ids, {})
    *records, marker = (Codec().decode("input", one.value()) for one in kafka.read("queued"))
    assert [record["message"]["id"] for record in records] == ids
    assert marker["message"]["count"] == 2500


@pytest.mark.parametrize("size", [5000, 2_000_000], ids=["broker's limit", "client's limit"])
def test_a_file_that_lost_a_record_is_not_closed(kafka, size):
    topic = f"small-{size}"
    kafka.create_topic(topic, config={"max.message.bytes": "1000"})
    sender = Sender({"bootstrap.servers": kafka.bootstrap}, topic, Codec())
    with pytest.raises(SendError, match=r"'f' was not delivered whole.*too large") as caught:
        sender.send_file("s", "f", ["1"], {"name": [random.Random(1).randbytes(size).hex()]})
    assert not caught.value.retriable
    assert kafka.read(topic) == []


def test_a_file_over_a_limit_sends_nothing(kafka, configure, send):
    config = configure(top={"limits": {"value_length": 3}})
    kafka.create_topic(config.kafka.topics.input)
    result = send("jan.csv")
    assert result.returncode == 2
    assert "limits.value_length" in result.stderr
    assert arrived(kafka, config) == []


def test_a_stream_that_the_service_would_not_keep_apart_is_refused(configure, send):
    configure(input={"stream_from_key": False})
    result = send("--stream", "other", "jan.csv")
    assert result.returncode == 2
    assert "stream_from_key" in result.stderr


def test_a_missing_topic_names_the_command_that_makes_it(configure, send):
    configure()
    result = send("jan.csv")
    assert result.returncode == 2
    assert "`linkstream topics`" in result.stderr


def test_an_unknown_property_is_named(configure, send):
    configure(properties={"colour": "red"})
    result = send("jan.csv")
    assert result.returncode == 2
    assert "colour" in result.stderr


def test_no_broker_is_worth_another_try(configure, send, monkeypatch):
    monkeypatch.setattr(broker, "_CONNECT_SECONDS", 0)
    address = f"127.0.0.1:{free_port()}"
    configure(bootstrap_servers=address)
    result = send("jan.csv")
    assert result.returncode == 1
    assert f"cannot connect to Kafka at {address}" in result.stderr


def test_no_registry_is_worth_another_try(kafka, registry, configure, send):
    config = configure(input={"format": "registry"}, registry={"url": registry.url})
    kafka.create_topic(config.kafka.topics.input)
    registry.stop()
    result = send("jan.csv")
    assert result.returncode == 1
    assert "Schema Registry" in result.stderr


def test_sasl_over_tls_with_a_wrong_password_and_then_the_right_one(
    kafka, configure, send, monkeypatch
):
    properties = kafka.secure_properties | {"sasl.password": {"env": "PASSWORD"}}
    address = properties.pop("bootstrap.servers")
    config = configure(bootstrap_servers=address, properties=properties)
    kafka.create_topic(config.kafka.topics.input)
    monkeypatch.setenv("PASSWORD", "not-the-password")
    refused = send("jan.csv")
    assert refused.returncode == 2
    assert "Authentication failed" in refused.stderr
    assert "not-the-password" not in refused.stderr
    monkeypatch.setenv("PASSWORD", kafka.secure_properties["sasl.password"])
    assert send("jan.csv").returncode == 0
    assert len(arrived(kafka, config)) == 3
