"""A folded store costs what its live records do, and keeps every promise that a whole one did."""

import shutil

import numpy as np
import pytest

from linkstream.config import load_config
from linkstream.errors import CheckpointError, ConflictError, InputError
from linkstream.service.kafka.notes import Committed, Mark, Note
from linkstream.service.recovery.audit import Audit, StoreBehindError
from linkstream.store import folding, history, open_store, writing
from linkstream.store.catalog_blobs import index_blob
from linkstream.store.reading import verify
from linkstream.stream.members import Members
from linkstream.stream.status import status_of
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.store.make_fixture import fixture_folder
from tests.store.trickle import Watched, age, change, erasure, held, opened, publish, rows, serve
from tests.support.lists import rebuild
from tests.support.streams import versions_kept
from tests.support.traces import traces_in

PEOPLE = {str(number): f"Person {number}" for number in range(40)}
# With pairs to rest on, small changes are minor, and leave the gaps of removed records open.
WITH_PAIRS = {"model": {"dependence": "none", "duplicates_within_file": True}}


@pytest.fixture
def memory():
    return open_store(None, "memory://")


@pytest.mark.slow
def test_nothing_grows_with_the_versions_and_few_requests_are_made(memory, monkeypatch):
    monkeypatch.setattr(history, "_NEWEST", 4)
    monkeypatch.setattr(history, "_MOST_OLDER", 4)
    watched, requests, sizes = Watched(memory), [], []
    stream = opened(watched, history=10)
    serve(stream, change(PEOPLE))
    for number in range(40):
        watched.before = lambda *request: requests.append(request)
        serve(stream, change({str(number): f"Renamed {number}"}))
        serve(stream, rows(window := f"window-5-{number}", {"1": f"Passer {number}"}))
        serve(stream, Removal([(window, "1")]))
        watched.before = None
        if stream.manifest.folded_at == stream.version:
            meta = index_blob(stream.catalog, stream.manifest.file.records).meta
            sizes.append((len(memory.objects.sizes("streams")), len(str(meta))))
    assert len(sizes) == 2 and np.less(sizes[1], np.multiply(sizes[0], 1.1)).all()
    assert len(requests) < 4 * 120  # even though folds are ten times as frequent as usual
    assert len(stream.holdings._cache) <= 20
    assert not traces_in(stream.folder, "Person 7", "Passer 7")
    versions = [one.version for one in status_of(stream.folder, verify=True, history=True).history]
    assert versions == [1, 33, 65, 97, *range(112, 122)]
    assert stream.manifest.windowed == ("crm",)


def test_small_files_share_a_segment_and_each_comes_back_as_it_came(memory):
    stream, files = opened(memory), []
    for number in range(9):
        columns = {"name": [f"Person {number}", None], "town": ["", "Ély"]}
        files.append(Batch(f"f{number}", ["a", "b"], columns | {f"extra{number % 3}": ["x", "y"]}))
        stream.add(files[-1])
    stream.add(Removal([("f1", "a")]))
    stream = opened(age(stream, 3) and memory)
    assert len(stream.catalog.inventory.stored) == 1
    assert [stream.stored_file(file.name) for file in files] == files
    assert not any(stream.add(file).applied for file in files)


def test_a_full_segment_is_left_alone_until_enough_of_it_is_superseded(memory, monkeypatch):
    monkeypatch.setattr(folding, "_SEGMENT_BYTES", 1)
    stream = opened(memory)
    stream.add(change(PEOPLE))
    first = stream.catalog.inventory.stored[0]
    for number, is_rewritten in enumerate([False, False, True]):
        stream.add(change({str(number): "Renamed"}))
        assert (age(stream, 1).catalog.inventory.stored[0] != first) == is_rewritten
    assert stream.catalog.inventory.stored[0].rows == 37


def test_a_follower_steps_through_folds_and_one_that_is_left_behind_loads_again(memory):
    writer = opened(memory, history=2, **WITH_PAIRS)
    writer.add(change(PEOPLE | {f"x{number}": "Somebody" for number in range(100)}))
    follower, laggard = opened(memory, **WITH_PAIRS), opened(memory, **WITH_PAIRS)
    engine = follower.engine
    for _ in range(9):
        age(writer, 1)
        assert len(held(follower)) >= 140, "what a fold replaced is there for a while"
        follower.refresh()
        assert follower.catalog.inventory == writer.catalog.inventory
    assert follower.engine is engine
    assert not laggard.folder.is_newest(laggard.manifest)
    laggard.refresh()
    assert held(laggard) == held(follower) == held(writer)


def test_a_row_that_a_fold_has_dropped_is_never_read_as_blank(memory):
    stream = opened(memory, **WITH_PAIRS)
    stream.add(change(PEOPLE))
    age(stream, 3).add(change({}, deleted=["7"]))
    assert stream.catalog.is_removed[7]
    with pytest.raises(ConflictError):
        stream.holdings.columns(np.array([6, 7]))


@pytest.mark.parametrize("also_lost", [("pool", "catalog", "history"), ("index",)])
def test_salvage_needs_no_manifest(local, tmp_path, also_lost):
    stream = opened(local, history=2)
    serve(stream, change({"1": "Annabel", "2": "Bartholomew", "3": "Cyrus"}))
    serve(stream, rows("f", {"x": "Dolores", "y": "Eustace"}))
    serve(stream, Ruling([Decision(RecordName("crm", "1"), RecordName("f", "x"), "same")]))
    serve(stream, erasure("crm", "3"))
    age(stream, 5, served=True)
    serve(stream, change({"4": "Fenella"}, deleted=["2"]))
    assert stream.version > stream.manifest.folded_at and not versions_kept(stream, "records")
    for kind in ("manifests", *also_lost):
        shutil.rmtree(tmp_path / "store/streams/s" / kind)
    with pytest.raises(CheckpointError, match="is missing"):
        opened(local)
    rebuild(stream.config, stream.folder)
    rebuilt = opened(local)
    verify(rebuilt.folder)
    assert held(rebuilt) == held(stream)
    assert [str(rebuilt.holdings.named(one)) for one in rebuilt.engine.decisions()] == [
        "crm:1 and f:x are the same"
    ]
    assert rebuilt.add(change({"3": "Cyrus"})).barred == 1


def test_verify_notices_that_carried_records_have_lost_their_copy(local, tmp_path):
    stream = age(opened(local, history=5), 3, served=True)
    verify(stream.folder)
    (tmp_path / "store" / stream.folder.published_key(2)).write_bytes(b"")
    with pytest.raises(CheckpointError, match=r"published/0+2 has lost its copy"):
        verify(stream.folder)


def test_a_lasting_record_that_left_long_ago_can_still_be_erased(memory):
    stream = opened(memory)
    stream.add(change({"gone": "Goner", "kept": "Keeper"}))
    stream.add(change({}, deleted=["gone"]))
    assert not traces_in(age(stream, 6).folder, "Goner")
    with pytest.raises(InputError, match="no record with id 'typo'"):
        stream.add(erasure("crm", "typo"))
    assert "had left before the history" in stream.add(erasure("crm", "gone")).warnings[0]
    assert not age(stream, 2).add(erasure("crm", "gone")).applied
    assert stream.add(change({"gone": "Another"})).barred == 1
    assert stream.add(rows("window-1-1", {"gone": "Goner"})).barred == 1


@pytest.mark.parametrize("record", ["a", None], ids=["one record", "the whole file"])
def test_a_file_that_was_removed_long_ago_can_still_be_erased(memory, record):
    stream, people = opened(memory), {"a": "Annabel", "b": "Bartholomew"}
    stream.add(rows("jan", people))
    stream.add(Removal([("jan", None)]))
    with pytest.raises(InputError, match="has no file 'feb'"):
        age(stream, 4).add(erasure("feb", record))
    assert [stream.add(erasure("jan", record)).applied for _ in range(2)] == [True, False]
    for name in ("copy", "jan"):
        assert stream.add(rows(name, people)).barred == (1 if record else 2)


def test_an_old_row_number_still_bars_its_values_under_other_fields(memory):
    old = rows("f", {"1": "Annabel", "2": "Bartholomew", "3": "Cyrus", "4": "Dolores"})
    stream = opened(memory)
    stream.add(old)
    stream.add(rows("f", {"1": "Bartholomew", "2": "Cyrus"}, replaces=True))
    fields = {"fields": {"name": {"type": "text"}}}
    rebuild(opened(memory, "other", **fields).config, age(stream, 4).folder)
    stream = opened(memory, **fields)
    with pytest.raises(InputError, match=r"no row 3 any more.* is now f:2"):
        stream.add(erasure("f", "3"))
    assert "an old copy of the file" in " ".join(stream.add(erasure("f", "4")).warnings)
    assert not stream.add(erasure("f", "4")).applied
    stream.add(Batch("f", old.ids, old.columns, replaces=True))
    assert sorted(held(stream).values())[1:] == ["Annabel", "Bartholomew", "Cyrus"]


def test_unpublished_versions_hold_the_floor_until_one_outbox_stands_for_them(memory, monkeypatch):
    monkeypatch.setattr(writing, "_FOLD_VERSIONS", 4)
    stream = opened(memory)
    serve(stream, change({"1": "Annabel", "2": "Bartholomew", "3": "Cyrus"}))
    stream.add(change({}, deleted=["1"]))
    assert age(stream, 3).manifest.floor == 2
    assert [one.summary.version for one in opened(memory).unpublished()] == [2, 3, 4, 5]
    stream.add(erasure("crm", "2"))
    assert not traces_in(stream.folder, "Bartholomew")
    assert age(stream, 14).manifest.floor > 12
    (whole,) = publish(opened(memory))
    assert whole.removed == (("crm", "1"), ("crm", "2"))
    assert len(whole.changes.records) == 2
    assert [event.kind for event in whole.events].count("retire") >= 2


@pytest.mark.parametrize("name", [1, 2, 3, "3_served"])
def test_an_older_store_is_folded_a_part_at_a_time(tmp_path, monkeypatch, name):
    monkeypatch.setattr(folding, "_MOST_READS", 2)
    folder = shutil.copytree(fixture_folder(name), tmp_path / "copy")
    config = load_config(folder / "linkstream.yaml").model_copy(update={"history_versions": 1})

    def state():
        stream = Stream(config, open_store(config, folder / "store"), "default")
        live = np.flatnonzero(stream.engine.entities >= 0)
        decisions = map(stream.holdings.named, stream.engine.decisions())
        return stream, (stream.names(live), stream.holdings.columns(live, True), set(decisions))

    (stream, before), first = state(), None
    for _ in range(8):
        publish(stream)
        stream.add(Batch(f"empty{stream.version}", [], {one: [] for one in config.columns}))
        first = first or stream.catalog.inventory
    assert first.stored[0].ref.kind == "segments" != first.stored[1].ref.kind
    assert not versions_kept(stream, "rewritten")
    assert min(versions_kept(stream, "manifests") + versions_kept(stream, "records")) > 8
    assert state()[1] == before
    assert len(status_of(stream.folder, verify=True, history=True).history) == stream.version
    rebuild(config, stream.folder)
    assert state()[1] == before


def test_recovery_knows_what_it_needs_of_versions_that_were_folded_away(memory):
    stream = age(opened(memory), 2, served=True)
    serve(stream, rows("last-of-kafka", {"1": "Annabel"}))
    note = Note(None, {"s": Mark.of(3, stream.manifest.commit)})
    audit = Audit("s", Committed(1, note), published=None)
    assert age(stream, 2).folder.kept(3) is None
    audit.check(stream)
    assert stream.folder.cursor_file(stream.manifest) == "last-of-kafka"
    with pytest.raises(StoreBehindError, match="another one"):
        audit.check(age(opened(open_store(None, "memory://")), 7))


def test_the_index_of_members_finds_every_record_of_an_entity(memory):
    stream, rng = opened(memory, model={"duplicates_within_file": True}), np.random.default_rng(1)
    members, names = Members(stream), ["Annabel Quist", "Bartholomew Xu", "Cyrus Okafor"]
    serve(stream, change(PEOPLE))
    for _ in range(20):
        (outcome,) = serve(stream, change({str(rng.integers(12)): f"{rng.choice(names)} {_}"}))
        members.note(outcome)
        ids = stream.engine.entities
        for entity in set(ids.tolist()) - {-1}:
            assert set(np.flatnonzero(ids == entity)) <= set(members.candidates(np.array([entity])))
    assert len(members.candidates(ids[-1:])) < len(ids)
