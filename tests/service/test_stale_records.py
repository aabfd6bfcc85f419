"""The records that a table lost unseen are found by its next snapshot, and no live one is."""

import json

import pytest

from linkstream.service.intake.snapshot_notes import SnapshotNote, beginning, stamp_of
from linkstream.service.intake.unwrapping import unwrap
from linkstream.service.wire.decoding import Decoder
from linkstream.service.wire.table_notes import NOTE, REMOVE_STALE, snapshot_end_note
from linkstream.values.batch import Removal, SnapshotGap
from linkstream_schemas import Codec
from tests.service import workload
from tests.service.deployment import STATIC_MEMBER, new_topic
from tests.service.table_driver import Table, change, person
from tests.service.verifier import live_values
from tests.service.workload import Input
from tests.support.cli import run_cli
from tests.support.lists import settings
from tests.support.waiting import wait_until

BEGAN = 50_000


@pytest.fixture
def table(tmp_path):
    """It held 0 to 5, and a second snapshot has had 0 to 2."""
    table = Table(tmp_path)
    table.send(*map(person, range(6)), operation="snapshot")
    table.send_fields(snapshot_end_note(table.clock))
    assert table.stream.version == 1
    table.clock = BEGAN
    table.send(person(0), person(1, name="changed"), person(2, login="1"), operation="snapshot")
    return table


def stale(table):
    return table.stream.sources["crm"].stale


def test_they_are_counted_through_a_restart_and_a_rebuild_and_then_removed(table, tmp_path):
    table.send(person(9), operation="insert")
    assert not table.status.problems, "the snapshot may have been interrupted"
    table.restart()
    table.send_fields(snapshot_end_note(BEGAN))
    table.restart(rebuilds=True)
    shown = run_cli("status", "--store", tmp_path)
    assert "stale records" in shown.stdout
    assert "lacked 3 of its records" in " ".join(shown.stderr.split())
    remove = ("remove", "--store", tmp_path, "--stream", "s", "--stale")
    assert run_cli(*remove, "crm").stdout.startswith("3 records removed")
    assert run_cli(*remove, "crm").stdout == "no record is stale, no change\n"
    for wrong in (["crm:0"], ["crm", "--erase"], ["crn"]):
        assert run_cli(*remove, *wrong).returncode == 2
    assert (sorted(table.born()), table.status.problems) == (["0", "1", "2", "9"], ())


def test_any_later_word_on_a_record_keeps_it(table):
    table.send_fields(snapshot_end_note(BEGAN))
    table.send(person(3), operation="update", at=1)
    table.send(person(4), person(7))  # as from a file
    assert stale(table) == 1
    table.stream.add(Removal([("crm", "0")], erases=True))  # which renumbers the records
    table.send_fields(REMOVE_STALE)
    assert sorted(table.born()) == ["1", "2", "3", "4", "7"]


def test_an_update_that_changes_nothing_makes_no_version_and_hides_no_snapshot(table):
    version = table.stream.version
    table.send(person(0), operation="update")
    assert table.stream.version == version
    notes = (f'["{operation}", {BEGAN}, true]' for operation in ("snapshot", "update"))
    table.send_fields(*(person(3) | {NOTE: note} for note in notes), snapshot_end_note(BEGAN))
    assert stale(table) == 2


def test_a_snapshot_with_a_refused_row_shows_nothing(table):
    table.stream.add(SnapshotGap("crm", BEGAN + 5))
    table.restart()
    table.send_fields(snapshot_end_note(BEGAN), REMOVE_STALE)
    assert (stale(table), len(table.born())) == (0, 6)


@pytest.mark.parametrize("note", ["", "[]", '["snapshot", -1, true]', '["remove_stale"]'])
def test_a_record_with_a_note_that_is_no_stamp_is_refused(table, note):
    value = Codec().encode_row("input", "crm", "1", person(1) | {NOTE: note})
    assert NOTE in Decoder(table.config).decode(b"s", value).detail


def noted(*rows):
    """A partition's note, after rows that each have a time, a mark and perhaps a table."""
    note = SnapshotNote()
    for at, *source in rows:
        event = unwrap(json.loads(change("r", {}, at, *source)), "debezium", "crm", None)
        note.add(event, stamp_of(event, None))
    return note


@pytest.mark.parametrize(
    ("partitions", "expected"),
    [
        ([[(5, "first"), (20, "first_in_data_collection")], [(30, "last")]], 20),
        ([[(5, "first")], [(30, "last_in_data_collection"), (40, "first")]], 5),
        ([[(20, "first"), (15, "true"), (30, "last")]], 15),
        ([[(20, "incremental")], [(30, "last")]], "no row was marked as its first"),
        (
            [[(20, "first"), (25, "true", "other"), (30, "last")]],
            "the topic has rows of several tables",
        ),
        (
            [[(20, "first"), (30, "last")], [(1, "true", "other")]],
            "the topic has rows of several tables",
        ),
    ],
)
def test_when_a_snapshot_began(partitions, expected):
    notes = [noted(*rows) for rows in partitions]
    assert beginning(max(note.ended_at for note in notes), notes) == expected


def test_the_service_finds_them_over_partitions_routes_and_a_crash(deploy, kafka):
    topic = new_topic(kafka, partitions=3)
    source = {"topic": topic, "envelope": "debezium", "id": "id", "columns": {"born": "birth_date"}}
    source |= {"route": {"column": "land", "streams": ["de"]}}
    source |= {"window": {"seconds": 0.1, "grace_seconds": 0.1}}
    fields = {"name": {"type": "text"}, "born": {"type": "date"}}
    linkage = settings(fields=fields, sources={"crm": source}, limits={"value_length": 100})
    run = deploy(STATIC_MEMBER, linkage=linkage)

    def snapshot(numbers, at, marks=("first", "last"), column="birth_date", **changes):
        ends, inputs = dict(zip((numbers[0], numbers[-1]), marks, strict=False)), []
        for step, n in enumerate(numbers):
            row = person(n, column, land="de" * (n % 2), **changes.get(f"row{n}", {}))
            inputs.append(Input(str(n), change("r", row, at + step, ends.get(n, "true")), n % 3))
        workload.send(kafka, topic, sorted(inputs, key=lambda one: -one.partition))

    def wait_for_ids(*numbers):
        def ids():
            return {int(link["id"]) for link in live_values(run, "links", "link")}

        wait_until(lambda: ids() == set(numbers), 60, f"the ids {numbers}; see {run.folder}")

    unsound = "a snapshot cannot show which records are stale"
    snapshot(range(12), 10_000)
    snapshot([0, 1, 2], 20_000, marks=["first"])  # interrupted
    snapshot([0, 1, 3], 30_000, row1={"id": None})
    process = run.start()
    process.wait_for(unsound, error="some of its messages were refused or lost")
    wait_for_ids(*range(12))
    assert process.metric("stale_records") == 0

    snapshot([0, 1, 2, 3, 4, 5, 20], 40_000, column="dob", row3={"name": "x" * 101})
    wait_for_ids(*range(12), 20)
    process.wait_for(unsound, stream="de", error="a row was refused")
    process.kill()  # while it waits for the other partitions
    process = run.start()
    assert "lacked 3" in process.wait_for("a source has stale records", stream="default")["error"]
    process.wait_for("a source has lost a field", stream="de")
    assert process.metric("field_lost", stream="default", source="crm", field="born") == 1
    assert process.metric("stale_records", source="crm") == 3

    for stream in ("de", "default"):
        options = ("-c", run.write_config(), "--send", "--stream", stream)
        assert run_cli("remove", *options, "--stale", "crm").returncode == 0
    wait_for_ids(0, 1, 2, 3, 4, 5, 7, 9, 11, 20)
    assert process.metric("stale_records") == 0
