"""Changes as the service makes them, and in older stores, where nothing says what an id is."""

from dataclasses import replace

import pytest

from linkstream.config import load_config
from linkstream.errors import StoreError
from linkstream.store import open_store, writing
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.support.lists import FIELDS, A, B, C, D, rebuild, settings
from tests.support.traces import traces

MISSPELT = B | {"name": "Bartolomeus Xu"}


def opened(folder, **changes):
    config = load_config(settings(**changes))
    return Stream(config, open_store(config, folder), "s")


def batch(name, ids, *rows, **options):
    return Batch(name, list(ids), {one: [row[one] for row in rows] for one in FIELDS}, **options)


def erase(stream, file, record_id):
    return stream.add(Removal([(file, record_id)], erases=True))


def decide(stream, verdict, *names):
    a, b = (RecordName(*name.split(":")) for name in names)
    stream.add(Ruling([Decision(a, b, verdict)]))


def standing(stream):
    return sorted(str(stream.holdings.named(one)) for one in stream.engine.decisions())


@pytest.fixture
def as_format_3(monkeypatch):
    """Until it is undone, blobs say nothing of numbering, or of what a rebuild dropped."""
    encode = writing.records_blob

    def older(change):
        arrays = {} if change.kind == "rebuild" else change.arrays
        return encode(replace(change, numbering=None, arrays=arrays))

    monkeypatch.setattr(writing, "records_blob", older)
    return monkeypatch


@pytest.mark.parametrize("ids", ["xyz", "124"])
def test_ids_in_messages_are_ids_unless_they_count_the_rows(tmp_path, ids):
    stream = opened(tmp_path)
    stream.add(old := batch("f", ids, A, MISSPELT, C))
    stream.add(batch("f", ids[:2], A, B, replaces=True))
    erase(stream, "f", ids[1])
    assert not traces(tmp_path, B["name"], MISSPELT["name"])
    assert stream.are_erased(old).tolist() == [False, True, False]
    assert stream.add(replace(old, replaces=True)).barred == 1


def test_a_window_of_a_source_with_ids_bars_only_that_id(tmp_path):
    stream = opened(tmp_path, sources={"hr": {"id": "staff", "topic": "staff"}})
    stream.add(batch("hr-window-5-0", "12", A, B))
    erase(stream, "hr-window-5-0", "2")
    stream.add(batch("hr-window-6-1", "23", B, B))
    assert stream.stored_file("hr-window-6-1").ids == ["3"]


def test_a_window_without_ids_bars_the_values(tmp_path):
    stream = opened(tmp_path)
    stream.add(batch("window-5-0", "12", A, B))
    erase(stream, "window-5-0", "2")
    assert stream.add(batch("window-6-1", "12", B, C)).barred == 1


@pytest.mark.parametrize("later", [{}, {"id": "id"}], ids=["as it was", "rebuilt with an id"])
def test_row_numbers_in_an_older_store(tmp_path, as_format_3, later):
    stream = opened(tmp_path)
    stream.add(batch("f", "1234", A, B, C, D))
    erase(stream, "f", "1")
    stream.add(batch("f", "123", A, D, B, replaces=True))
    as_format_3.undo()
    rebuild(load_config(settings(**later)), stream.folder)
    stream = opened(tmp_path, **later)
    assert [erase(stream, "f", "3").applied for _ in range(2)] == [True, False]
    assert not traces(tmp_path, B["name"])
    assert stream.add(batch("f", "123", B, C, D, replaces=True)).barred == 1


def test_ids_in_an_older_store(tmp_path, as_format_3):
    stream = opened(tmp_path)
    stream.add(old := batch("f", ["e1", "e2"], A, MISSPELT))
    stream.add(batch("f", ["e1", "e2"], A, B, replaces=True))
    as_format_3.undo()
    erase(stream, "f", "e2")
    assert not traces(tmp_path, B["name"], MISSPELT["name"])
    assert not stream.add(replace(old, replaces=True)).applied


def test_a_decision_that_an_older_rebuild_dropped_stays_away(tmp_path, as_format_3):
    stream, by_town = opened(tmp_path), {"candidates": {"must_agree": ["town"]}}
    for file, row in zip("xyz", (A, B, C), strict=True):
        stream.add(batch(file, "1", row))
    decide(stream, "different", "x:1", "z:1")
    decide(stream, "same", "x:1", "y:1")
    rebuild(load_config(settings(**by_town)), stream.folder)
    as_format_3.undo()
    rebuild(stream.config, stream.folder)
    assert standing(opened(tmp_path)) == ["x:1 and z:1 are different"]


def test_an_update_that_fails_between_its_versions_can_be_read_again(tmp_path):
    stream = opened(tmp_path)
    for record_id, row in (("1", A), ("2", B)):
        stream.add(batch("w", record_id, row, source="crm"), {"offset": 1})
    decide(stream, "same", "crm:1", "crm:2")

    def fail_at_the_second(summary):
        if summary.version == 5:
            raise StoreError("the power is cut")

    update = batch("w", "12", C, D, source="crm")
    with pytest.raises(StoreError):
        stream.add(update, {"offset": 2}, approve=fail_at_the_second)
    stream = opened(tmp_path)
    assert (stream.version, stream.cursor) == (4, {"offset": 1})
    stream.add(update, {"offset": 2})
    assert (stream.version, standing(stream)) == (5, ["crm:1 and crm:2 are the same"])


def test_a_file_can_be_sent_again_with_or_without_its_removed_rows(tmp_path):
    stream = opened(tmp_path, id="id")
    stream.add(whole := batch("f", "12", A, B))
    stream.add(Removal([("f", "2")]))
    rest = whole.take([0])
    assert not any(stream.add(one).applied for one in (whole, replace(rest, replaces=True), rest))
