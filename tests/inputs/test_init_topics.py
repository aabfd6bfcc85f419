"""`init --topic` on a real broker."""

import pytest
import yaml
from confluent_kafka import Producer

from linkstream.config import load_config
from linkstream.config.service import KafkaConfig
from linkstream.service.sampling.messages import fetch_messages
from tests.inputs.test_init_messages import OTHERS, ROWS, as_json, moved
from tests.inputs.test_init_sources import FIELDS
from tests.service.deployment import new_topic
from tests.support.cli import run_cli
from tests.support.kafka_client import SILENT


def send(producer, topic, rows):
    for row in rows:
        producer.produce(topic, as_json(row), row["id"])
    assert producer.flush(60) == 0


def filled(kafka, rows, partitions=3):
    topic = new_topic(kafka, partitions)
    send(Producer({"bootstrap.servers": kafka.bootstrap}, logger=SILENT), topic, rows)
    return topic


@pytest.fixture
def init(kafka, tmp_path):
    def init(*topics, options=("-c", "broker.yaml"), **settings):
        broker = {
            "kafka": {"bootstrap_servers": kafka.bootstrap, "group": tmp_path.name} | settings
        }
        (tmp_path / "broker.yaml").write_text(yaml.safe_dump(broker))
        return run_cli("init", *(f"--topic={topic}" for topic in topics), *options, cwd=tmp_path)

    return init


def test_only_what_is_committed_is_sampled_and_no_trace_is_left(init, kafka, tmp_path):
    first, second = new_topic(kafka, 3), filled(kafka, OTHERS)
    properties = {"bootstrap.servers": kafka.bootstrap, "transactional.id": first}
    producer, copies = (
        Producer(properties, logger=SILENT),
        [row | {"id": f"x{row['id']}"} for row in ROWS],
    )
    producer.init_transactions(60)
    for rows, end in [
        (ROWS + moved(ROWS[:60]), producer.commit_transaction),
        (copies, producer.abort_transaction),
        (copies, lambda: None),
    ]:
        producer.begin_transaction()
        send(producer, first, rows)
        end()
    done = init(first, second)
    producer.abort_transaction()

    assert done.stdout.splitlines()[2:] == ["  linkstream topics", "  linkstream serve"], (
        done.stderr
    )
    config = load_config(tmp_path / "linkstream.yaml")
    assert "from 600 records of 2 sources" in (tmp_path / "linkstream.yaml").read_text()
    assert (list(config.fields), config.kafka.bootstrap_servers) == (FIELDS, kafka.bootstrap)
    sources = [(one.topic, one.id, one.duplicates) for one in config.sources.values()]
    assert sources == [(first, "id", False), (second, "id", False)]
    admin = kafka.admin()
    assert tmp_path.name not in [
        one.group_id for one in admin.list_consumer_groups().result().valid
    ]
    assert kafka.committed(tmp_path.name, first) == {}


def test_a_sample_is_bounded_but_has_the_last_word_on_its_rows(kafka):
    topic = filled(kafka, ROWS + moved(ROWS) + [row | {"city": "last"} for row in ROWS], 1)
    found, reached_end = fetch_messages(KafkaConfig(bootstrap_servers=kafka.bootstrap), topic, 50)
    expected = ROWS[:50] + [row | {"city": "last"} for row in ROWS[:50]]
    assert ([one.value for one in found], reached_end) == (list(map(as_json, expected)), True)


def test_a_missing_or_empty_topic_is_refused_and_none_is_made(init, kafka):
    topic = new_topic(kafka, 2)
    empty, missing = init(topic), init(f"{topic}x")
    assert (empty.returncode, missing.returncode) == (2, 2)
    assert "has no committed messages" in empty.stderr
    assert f"has no topic {topic}x; did you mean '{topic}'" in missing.stderr
    assert f"{topic}x" not in kafka.topics()


def test_the_login_is_used_and_its_password_is_not_written(init, kafka, tmp_path, monkeypatch):
    topic, login = filled(kafka, ROWS), dict(kafka.secure_properties)
    secure = {"bootstrap_servers": login.pop("bootstrap.servers"), "properties": login}
    done = init(topic, **secure)
    assert done.returncode == 0, done.stderr
    draft = (tmp_path / "linkstream.yaml").read_text()
    assert login["sasl.password"] not in draft + done.stderr + done.stdout
    in_place = init(topic, options=("-c", "broker.yaml", "-o", "broker.yaml", "--force"), **secure)
    assert "would lose kafka.properties.sasl.password" in in_place.stderr

    monkeypatch.setenv(
        variable := "LINKSTREAM_KAFKA_PROPERTIES_SASL_PASSWORD", login["sasl.password"]
    )
    assert variable in done.stderr
    assert init(topic, options=("-o", "-")).stdout == draft
    monkeypatch.setenv(variable, "wrong")
    refused = init(topic, options=("-o", "-"))
    assert (refused.returncode, "Authentication failed" in refused.stderr) == (2, True)
