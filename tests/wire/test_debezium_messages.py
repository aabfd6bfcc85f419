"""What intake makes of messages that real connectors wrote. See debezium/README.md."""

from pathlib import Path

import pytest

from linkstream.compare.normalise import normalise_column
from linkstream.config import load_config
from linkstream.service.intake.keys import KeyNote
from linkstream.service.intake.rows import RowReader
from linkstream.service.wire.decoding import Decoder, Refusal
from linkstream.values.batch import UNCHANGED
from tests.engine.streams import field_model

FLATTENED = {"envelope": "none", "lasting_ids": True}
OBJECT_ID = "65a000000000000000000007"


def messages(name):
    for line in (Path(__file__).parent / "debezium" / f"{name}.tsv").read_bytes().splitlines():
        connector, key, *value = line.split(b"\t")
        yield key, value[0] if value else None, [("__debezium.context.connectorName", connector)]


def config_of(fields=None, **source):
    fields = {"name": "text", **(fields or {})}
    return load_config(
        {
            "fields": {name: {"type": kind} for name, kind in fields.items()},
            "sources": {"db": {"topic": "t", "envelope": "debezium", **source}},
        }
    )


def read(name, fields=None, has_headers=True, **source):
    reader, note = RowReader(config_of(fields, **source), "db"), KeyNote()
    return [
        reader.read(key, value, headers if has_headers else None, note)
        for key, value, headers in messages(name)
    ]


def changes(name, **settings):
    """For each message: +ID for a record, -ID for a delete, or the reason for refusing it."""
    return [
        rows.reason
        if isinstance(rows, Refusal)
        else " ".join("+-"[row.fields is None] + row.id for row in rows)
        for rows in read(name, **settings)
    ]


def first_record(name, fields=None, **settings):
    return read(name, fields, **settings)[0][-1].fields


def warnings(caplog):
    return [it.error for it in caplog.records if it.message == "a source may be misread"]


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("postgres/people", {}),
        ("postgres/people-flattened", FLATTENED),
        ("postgres/whole-no-schema", {}),
        ("postgres/whole-cloudevents", {}),
        ("postgres/whole-cloudevents", {"envelope": "cloudevents", "lasting_ids": True}),
        ("mysql/people", {}),
        ("mysql/people-no-schema", {}),
    ],
)
@pytest.mark.parametrize("id_column", ["pk", None])
def test_a_table_is_followed_by_its_primary_key(name, source, id_column, caplog):
    followed = changes(name, id=id_column, **source)
    assert followed[:8] == ["+1", "+1", "+1", "-1", "-1", "+2", "-2", "-2"]
    assert warnings(caplog) == []


def test_a_flattened_delete_may_be_the_text_null():
    followed = changes("postgres/people-flattened-tombstones", **FLATTENED)
    assert followed == ["+1", "+1", "+1", "-1", "+2", "-2"]


@pytest.mark.parametrize("name", ["postgres/whole-no-schema", "mysql/people"])
def test_another_column_can_be_the_id_where_old_rows_are_whole(name, caplog):
    assert changes(name, id="no")[:8] == ["+7", "+7", "-7 +8", "-8", "", "+8", "-8", ""]
    assert warnings(caplog) == []


def test_mysql_deletes_a_row_whose_id_really_is_0():
    assert changes("mysql/people", id="no")[8:] == ["+9", "-9 +0", "-0", ""]


@pytest.mark.parametrize(
    ("name", "id_column"),
    [
        *(("postgres/filled", it) for it in ("no", "u", "u2", "code", "n", "n2", "d", "ch")),
        *(("postgres/filled-no-schema", it) for it in ("no", "u", "u2", "n", "n2", "d", "ch")),
        ("postgres/indexed", "pk"),
        ("postgres/indexed", None),
    ],
)
def test_a_delete_whose_id_was_only_filled_in_is_refused(name, id_column):
    (record,), refusal = read(name, id=id_column)
    assert record.fields["name"] == "Ann"
    assert (refusal.reason, "REPLICA IDENTITY" in refusal.detail) == ("tombstone", True)


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("postgres/people-flattened", FLATTENED),
        ("postgres/people-flattened", FLATTENED | {"has_headers": False}),
        ("postgres/people-flattened-tombstones", FLATTENED),
    ],
)
def test_so_is_a_flattened_one(name, source):
    assert "REPLICA IDENTITY" in read(name, id="no", **source)[3].detail


def test_an_update_warns_once_that_deletes_will_lack_the_id(caplog):
    read("postgres/people", id="no")
    assert ["REPLICA IDENTITY" in warning for warning in warnings(caplog)] == [True]


def test_the_column_of_a_replica_identitys_index_can_be_the_id():
    assert changes("postgres/indexed", id="no") == ["+7", "-8"]


@pytest.mark.parametrize("name", ["postgres/filled", "postgres/filled-no-schema"])
def test_a_delete_is_not_routed_by_a_columns_default(name):
    snapshot, delete = read(name, route={"column": "land", "streams": ["de", "fr"]})
    assert (snapshot[-1].stream, ("fr", "1", None) in delete) == ("fr", True)


@pytest.mark.parametrize("name", ["postgres/amounts", "postgres/amounts-no-schema"])
def test_a_decimal_of_variable_scale_can_be_the_id(name):
    assert changes(name, id="no") == ["+7", "-7", "-7"]


@pytest.mark.parametrize("name", ["postgres/people", "mysql/people"])
def test_a_decimal_is_read_by_its_schema(name):
    assert first_record(name, {"height": "number"})["height"] == "172.5"


def test_a_decimal_with_no_schema_gets_a_warning(caplog):
    read("mysql/people-no-schema", {"height": "number"})
    (warning,) = warnings(caplog)
    assert ("'height'" in warning, "decimal.handling.mode" in warning) == (True, True)


@pytest.mark.parametrize("kind", ["date", "year"])
@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("postgres/people", {}),
        ("postgres/people-flattened", FLATTENED | {"has_headers": False}),
        ("postgres/people-flattened-tombstones", FLATTENED),
        ("postgres/whole-no-schema", {}),
        ("postgres/whole-cloudevents", {}),
        ("postgres/whole-structured", {}),
        ("postgres/whole-structured-no-schema", {}),
        ("mysql/people", {}),
        ("mysql/people-no-schema", {}),
        ("mysql/people-structured", {}),
        ("mongodb/people-no-schema", {}),
        ("mongodb/people-cloudevents", {}),
    ],
)
def test_a_date_is_the_same_in_every_form(name, source, kind):
    assert first_record(name, {"born": kind}, **source)["born"] == "1997-01-01"


@pytest.mark.parametrize("kind", ["date", "year"])
def test_a_field_reads_an_iso_string_as_the_date_that_it_is(kind):
    record = first_record("postgres/whole-isostring")
    texts = [record["born"], record["seen"], "1997-01-01"]
    column = normalise_column("born", texts, field_model(type=kind), {})
    assert (record["born"], len(set(column.values))) == ("1997-01-01Z", 1)


def test_a_year_stays_a_year_and_only_days_get_a_warning(caplog):
    record = first_record("mysql/people-no-schema", {"joined": "year", "born": "year"})
    (warning,) = warnings(caplog)
    assert (record["joined"], "'born'" in warning) == ("1997", True)


@pytest.mark.parametrize(
    "name", ["postgres/whole-structured", "postgres/whole-structured-no-schema"]
)
def test_structured_times_are_read_and_infinity_is_missing(name):
    (ann,), (endless,) = read(name)
    assert [ann.fields[column] for column in ("seen", "seen_tz", "wakes")] == [
        "1997-01-01T10:30:00.250000",
        "1997-01-01T08:30:00+00:00",
        "06:30:00",
    ]
    assert (endless.fields["born"], endless.fields["seen"]) == (None, None)


def test_mysqls_structured_zero_date_is_missing():
    record = first_record("mysql/people-structured")
    assert (record["zero"], record["zerotime"]) == (None, None)


def test_a_config_may_still_read_one_part_of_a_structured_date():
    record = first_record(
        "postgres/whole-structured", {"year": "year"}, columns={"year": "born.year"}
    )
    assert record["born.year"] == "1997"


def test_the_input_topic_reads_typed_objects_too():
    settings = {"fields": {"born": {"type": "date"}}, "kafka": {"input": {"format": "json"}}}
    record = Decoder(load_config(settings)).decode(None, b'{"born": {"$date": 852076800000}}')
    assert record.values == ("1997-01-01",)


@pytest.mark.parametrize("name", ["postgres/large", "postgres/large-no-schema"])
def test_an_unchanged_large_value_of_any_type_is_marked_so(name):
    record = first_record(name)
    # Text, bytea, jsonb, xml, hstore, and arrays of text, int, bigint, uuid, bytea, date and jsonb.
    columns = ["t", "b", "j", "x", "h", "ta", "ia", "la", "ua", "ba", "da", "ja"]
    assert {column: record[column] for column in columns} == dict.fromkeys(columns, UNCHANGED)
    assert record["name"] == "Anne"


def test_so_is_a_field_inside_an_unchanged_hstore():
    record = first_record("postgres/large-isostring", {"town": "text"}, columns={"town": "h.town"})
    assert {name: text for name, text in record.items() if name[0] == "h"} == {"h.town": UNCHANGED}


def test_debeziums_cloud_events_are_not_taken_for_new_records(caplog):
    snapshot, update, *_ = read("postgres/whole-cloudevents", envelope="cloudevents", id="pk")
    assert (snapshot[0].id, "sources.db.lasting_ids" in update.detail) == ("1", True)
    assert warnings(caplog) == [update.detail]
    meant = changes(
        "postgres/whole-cloudevents", envelope="cloudevents", id="pk", lasting_ids=False
    )
    assert meant[:2] == ["+1", "+1"]
    assert "envelope: debezium" in read("postgres/whole-cloudevents", **FLATTENED)[0].detail


@pytest.mark.parametrize(
    ("name", "source", "record_id"),
    [
        ("mongodb/people-no-schema", {"id": "_id.$oid"}, OBJECT_ID),
        ("mongodb/people-no-schema", {"id": "_id"}, f'{{"$oid": "{OBJECT_ID}"}}'),
        ("mongodb/people-no-schema", {}, f'{{"$oid": "{OBJECT_ID}"}}'),
        ("mongodb/people-cloudevents", {"id": "_id.$oid"}, OBJECT_ID),
        ("mongodb/people-flattened", FLATTENED | {"id": "_id"}, OBJECT_ID),
    ],
)
def test_a_document_is_deleted_under_the_id_that_it_was_given(name, source, record_id):
    assert changes(name, **source)[:4] == [sign + record_id for sign in "++--"]


@pytest.mark.parametrize("id_column", [None, "_id"])
def test_so_is_one_with_any_other_kind_of_id(id_column):
    others = changes("mongodb/people-no-schema", id=id_column)[4:]
    assert len(others) == 3 * 7
    for insert, delete in zip(others[::3], others[1::3], strict=True):
        assert (insert[0], delete) == ("+", f"-{insert[1:]}")


def test_an_id_of_text_loses_the_quotes_that_its_key_has():
    assert changes("mongodb/people-no-schema", id="_id")[10:13] == ["+a7", "-a7", "-a7"]


def test_a_delete_by_another_field_than_mongodbs_id_needs_pre_images():
    assert "pre_image" in read("mongodb/people-no-schema", id="no")[2].detail
    # The key calls `_id` "id", and so seems to hold a document's own field of that name.
    insert, delete = read("mongodb/people-no-schema", id="id")[7:9]
    assert (insert[0].id, "pre_image" in delete.detail) == ("99", True)


def test_mongodbs_types_are_read_or_refused_by_name():
    record = first_record("mongodb/people-no-schema")
    assert [record[it] for it in ("old", "big", "height", "nan", "address.since", "friends")] == [
        "1950-02-03T10:30:00+00:00",
        "12",
        "172.5",
        None,
        "2001-01-01",
        "65a000000000000000000008",
    ]
    assert "$timestamp" in read("mongodb/people-no-schema", {"ts": "date"})[0].detail
    assert "capture.mode" in read("mongodb/people-no-lookup")[0].detail


def test_a_whole_number_from_mongodb_is_no_count_of_days():
    assert first_record("mongodb/people-no-schema", {"no": "year"})["no"] == "7"
