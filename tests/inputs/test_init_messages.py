"""What `init --topic` makes of a topic's messages, with no broker."""

import io
import json
from datetime import date

import fastavro
import pytest
import yaml

from linkstream.config import load_config
from linkstream.drafting import render
from linkstream.drafting.carrying import before_fields, without_secrets
from linkstream.drafting.headers import is_named_like_id
from linkstream.drafting.sources import draft_sources
from linkstream.errors import ConfigError, InputError
from linkstream.service.sampling.messages import Message
from linkstream.service.sampling.topic import sample_of_messages
from tests.inputs.test_init import people
from tests.inputs.test_init_sources import FIELDS, renamed
from tests.wire.test_debezium_messages import OBJECT_ID, messages

ROWS, OTHERS = ([{key: row[key] for key in ("id", *FIELDS)} for row in it] for it in people(2))


def sample(messages, topic="db.public.people", **settings):
    messages = [Message(*message) for message in messages]
    return sample_of_messages(before_fields(settings), topic, messages, is_named_like_id)


def as_json(value):
    return json.dumps(value).encode()


def moved(rows):
    return [row | {"address": "1 new road"} for row in rows]


def without_id(row):
    return {name: row[name] for name in FIELDS}


def reading(found):
    """Its settings, less those that every JSON topic with lasting ids has."""
    usual = {"topic": "db.public.people", "format": "json", "envelope": "none", "lasting_ids": True}
    return {key: value for key, value in found.settings.items() if usual.get(key) != value}


@pytest.mark.parametrize(
    ("name", "envelope", "id_column", "record_id"),
    [
        ("postgres/people", "debezium", "pk", "1"),
        ("postgres/people-flattened", "none", "pk", "1"),
        ("postgres/people-flattened-tombstones", "none", "pk", "1"),
        ("postgres/whole-no-schema", "debezium", "pk", "1"),
        ("postgres/whole-cloudevents", "debezium", "pk", "1"),
        ("mysql/people", "debezium", "pk", "1"),
        ("mysql/people-no-schema", "debezium", "pk", "1"),
        ("mongodb/people-no-schema", "debezium", "_id.$oid", OBJECT_ID),
        ("mongodb/people-cloudevents", "debezium", "_id.$oid", OBJECT_ID),
        ("mongodb/people-flattened", "none", "_id", OBJECT_ID),
    ],
)
def test_a_recorded_row_and_its_update_are_one_record(name, envelope, id_column, record_id):
    found = sample(list(messages(name))[:2])
    assert (found.name, found.settings["envelope"]) == ("people", envelope)
    assert (found.settings["id"], found.settings["lasting_ids"]) == (id_column, True)
    assert (found.table.columns[id_column], found.table.columns["name"]) == ([record_id], ["Anne"])
    assert found.table.warnings == ()
    assert {"op", "source.connector", "__deleted"}.isdisjoint(found.table.columns)


def test_deletes_and_changed_keys_are_applied():
    recorded = list(messages("postgres/people"))
    assert sample(recorded[:6]).table.columns["pk"] == ["2"]
    with pytest.raises(InputError, match="no records that were not deleted"):
        sample(recorded)


def test_a_large_value_that_an_update_leaves_out_is_no_value():
    columns = sample(messages("postgres/large")).table.columns
    assert "debezium_unavailable" not in str(columns)


def keyed(key, value=lambda row: row, rows=None):
    return [(key(row), as_json(value(row))) for row in rows or ROWS + moved(ROWS[:60])]


def number(row):
    return int(row["id"].split("-")[1])


def connect(row):
    return {"schema": {"type": "struct", "fields": []}, "payload": row}


def event(row):
    return {
        "specversion": "1.0",
        "type": "t",
        "source": "s",
        "subject": row["id"],
        "data": without_id(row),
    }


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        (keyed(lambda row: row["id"].encode()), {"id": "id"}),
        (keyed(lambda row: None), {"id": "id"}),
        (keyed(lambda row: (row["city"] or "none").encode()), {"id": "id"}),
        (keyed(lambda row: row["id"].encode(), without_id), {}),
        (keyed(lambda row: as_json({"a": 1, "b": row["id"]}), without_id), {}),
        (keyed(lambda row: number(row).to_bytes(4), without_id), {"key_format": "integer"}),
        (keyed(lambda row: None, connect), {"envelope": "connect", "id": "id"}),
        (keyed(lambda row: None, event), {"envelope": "cloudevents"}),
        (keyed(lambda row: None, lambda row: {"shop_id": number(row) % 7} | row), {"id": "id"}),
    ],
)
def test_the_envelope_and_the_id_are_found(messages, expected):
    found = sample(messages)
    assert (reading(found), found.table.row_count) == (expected, len(ROWS))
    assert found.table.columns["address"].count("1 new road") == 60


def test_a_key_that_only_partitions_is_no_id():
    found = sample(keyed(lambda row: str(number(row) % 40).encode(), without_id, ROWS))
    assert (reading(found), found.table.row_count) == ({"lasting_ids": False}, len(ROWS))


def test_a_few_bad_messages_are_counted_and_many_are_refused():
    bad = [(None, b"\xff"), (None, b'{"ping": 1}'), (None, b"[]")]
    found = sample(bad + keyed(lambda row: row["id"].encode()))
    assert reading(found) == {"id": "id"}
    assert found.table.warnings[0].startswith("3 of 363 messages cannot be read")
    with pytest.raises(InputError, match=r"2 of 2 messages cannot be read.*not UTF-8 JSON"):
        sample([(None, b"ann,lee")] * 2)


def test_one_id_on_two_partitions_is_warned_of():
    found = sample((None, value, None, at % 7) for at, (_, value) in enumerate(keyed(number)))
    assert "several partitions" in found.table.warnings[0]


def test_avro_is_read_through_the_registry(registry):
    fields = [{"name": name, "type": ["null", "string"]} for name in ROWS[0]]
    schema = {"type": "record", "name": "Person", "fields": fields}
    registry.answer("/subjects/people-value/versions", {"schema": json.dumps(schema)})

    def framed(row):
        fastavro.schemaless_writer(body := io.BytesIO(), schema, row)
        return row["id"].encode(), b"\0\0\0\0\1" + body.getvalue()

    found = sample(map(framed, ROWS), kafka={"registry": {"url": registry.url}})
    assert (reading(found), found.table.row_count) == ({"format": "registry", "id": "id"}, 300)
    with pytest.raises(ConfigError, match=r"set kafka\.registry\.url"):
        sample(map(framed, ROWS))


def test_an_array_of_objects_is_drafted_by_its_paths():
    found = sample([(None, as_json({"name": [{"family": "Lee"}, {"family": "Roy"}]}))])
    assert found.table.columns["name.1.family"] == ["Roy"]


def test_flattened_changes_without_a_schema_give_dates_and_no_metadata():
    def change(row):
        try:
            days = (date.fromisoformat(row["birth_date"] or "") - date(1970, 1, 1)).days
        except ValueError:
            days = None
        stamps = {"__deleted": "false", "__op": "rc"[number(row) % 2], "__table": row["city"]}
        return row | stamps | {"birth_date": days, "start_date": 852114600250000 + number(row)}

    first = sample(keyed(lambda row: as_json({"id": row["id"]}), change))
    second = sample(keyed(lambda row: None, rows=renamed(OTHERS, {"birth_date": "dob"})), "web")
    draft = draft_sources([first, second])
    config = load_config(yaml.safe_load(render(draft)))
    assert (list(config.fields), config.fields["birth_date"].type) == (FIELDS, "date")
    assert config.sources["web"].columns == {"birth_date": "dob"}
    assert [source.duplicates for source in config.sources.values()] == [False, False]
    assert "without a schema" in draft.left_out["start_date"]


def test_no_secret_is_carried_into_a_draft():
    kept = {
        "security.protocol": "SASL_SSL",
        "ssl.key.location": "k.pem",
        "ssl.key.password": {"file": "p"},
    }
    settings = {
        "store_options": {"aws_secret_access_key": "hush", "aws_region": "eu-west-1"},
        "api": {"token": "hush"},
        "kafka": {
            "properties": kept | {"sasl.password": "hush", "ssl.key.pem": "hush"},
            "consumer_properties": {"sasl.oauthbearer.client.secret": "hush"},
            "registry": {"url": "https://me:hush@127.0.0.1:1"},
        },
    }
    carried, variables = without_secrets(settings)
    assert "hush" not in str(carried)
    assert kept.items() <= carried["kafka"]["properties"].items()
    assert carried["store_options"]["aws_region"] == "eu-west-1"
    login = before_fields(carried).kafka.registry.properties["basic.auth.user.info"]
    assert login.env == variables["kafka.registry.properties.basic.auth.user.info"]
