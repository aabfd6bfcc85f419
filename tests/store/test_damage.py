import json
import shutil
from dataclasses import replace

import pytest

from linkstream.errors import CheckpointError, ConfigError, ConflictError
from linkstream.store.reading import verify
from linkstream.stream.rebuild import Rebuild
from tests.support import people
from tests.support.streams import filled, open_stream, state, undisturbed

BATCHES = people.batches(5, 12)


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    middle = data.index(b"version") if path.suffix == ".json" else len(data) // 2
    data[middle] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "flipped": flip_a_bit,
}


@pytest.fixture
def folder(tmp_path, local, frequent_snapshots, blobs_apart):
    """A served stream of five versions, whose newest snapshot is version 4."""
    filled(local, BATCHES, served=True)
    return tmp_path / "store/streams/s"


def one(folder, kind, version):
    (path,) = folder.glob(f"{kind}/{version:012d}*")
    return path


def rebuild(store, **changes):
    job = Rebuild(people.config(**changes), store.stream("s"))
    for _ in job.replay(lambda phase: None):
        pass
    return job.commit()


def links(stream):
    """The result, with entities numbered in order of appearance."""
    results, numbers = stream.everything().changes, {}
    entities = [numbers.setdefault(entity, len(numbers)) for entity in results.entities.tolist()]
    return entities, [column.tolist() for column in results[2:]]


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize(
    ("kind", "version"),
    [("manifests", 4), ("manifests", 5), ("pool", 4), ("pool", 5), ("catalog", 4)],
)
def test_damage_is_refused_and_a_rebuild_mends_it(local, folder, kind, version, damage):
    path = one(folder, kind, version)
    DAMAGE[damage](path)
    with pytest.raises(CheckpointError, match=f"{path.name}.*linkstream rebuild"):
        open_stream(local)
    rebuild(local)
    verify(local.stream("s"))
    assert links(open_stream(local)) == links(undisturbed(BATCHES))


@pytest.mark.parametrize("damage", DAMAGE)
def test_no_damage_anywhere_is_ever_loaded(local, folder, damage):
    expected = state(open_stream(local))
    for path in [path for path in folder.rglob("*") if path.is_file()]:
        whole = path.read_bytes()
        DAMAGE[damage](path)
        try:
            assert state(open_stream(local)) == expected
        except CheckpointError as refusal:
            assert path.name in str(refusal)
        path.write_bytes(whole)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", ["manifests", "segments", "index", "history", "outbox"])
def test_verify_finds_damage_that_a_restart_does_not_read(local, folder, kind, damage):
    verify(local.stream("s"))
    path = one(folder, kind, 2 if kind in ("manifests", "outbox") else 4)
    DAMAGE[damage](path)
    with pytest.raises(CheckpointError, match=path.name):
        verify(local.stream("s"))


def test_a_damaged_outbox_is_not_skipped(local, folder):
    flip_a_bit(one(folder, "outbox", 2))
    with pytest.raises(CheckpointError, match="checksum"):
        list(open_stream(local).unpublished())


def test_lost_records_cannot_be_rebuilt_and_nothing_is_changed(local, folder):
    one(folder, "segments", 4).unlink()
    for attempt in (open_stream, rebuild):
        with pytest.raises(CheckpointError, match="link the original files into a new stream"):
            attempt(local)
    assert local.stream("s").newest().version == 5


def test_a_stream_that_lost_every_manifest_is_not_taken_for_empty(local, folder):
    shutil.rmtree(folder / "manifests")
    with pytest.raises(CheckpointError, match="is missing"):
        open_stream(local)
    rebuild(local)
    assert links(open_stream(local)) == links(undisturbed(BATCHES))


def test_a_store_that_vanishes_under_an_open_stream_is_noticed(local, folder):
    stream = open_stream(local)
    shutil.rmtree(folder)
    with pytest.raises(CheckpointError):
        stream.refresh()


def test_a_manifest_from_another_history_is_refused(local, folder):
    other = undisturbed(BATCHES).folder
    one(folder, "manifests", 4).write_bytes(other.objects.get(other.manifest_key(4)))
    with pytest.raises(CheckpointError, match="not the one that version 5 was built on"):
        open_stream(local)


def test_a_newer_format_is_refused_even_by_rebuild(local, folder):
    one(folder, "manifests", 5).write_text(json.dumps({"format": 99}))
    for attempt in (open_stream, rebuild):
        with pytest.raises(CheckpointError, match=r"format 99.*upgrade linkstream"):
            attempt(local)


def test_a_rebuild_takes_a_new_model_and_a_column_that_was_no_field(store):
    fields = people.settings()["fields"]
    fewer = {name: field for name, field in fields.items() if name != "surname"}
    shouted = [
        replace(
            batch,
            columns={
                name.replace("surname", "SURNAME"): values for name, values in batch.columns.items()
            },
        )
        for batch in BATCHES
    ]
    filled(store, shouted, served=True, fields=fewer).mark_published(5)
    model = {"m_prior": "flat"}
    assert rebuild(store, model=model).version == 6
    rebuilt = open_stream(store, model=model)
    assert links(rebuilt) == links(undisturbed(BATCHES, model=model))
    assert rebuilt.cursor == {"offset": 5}
    (whole,) = rebuilt.unpublished()
    assert whole.summary.version == 6
    assert len(whole.changes.records) == whole.summary.changed_records < 60
    assert not rebuilt.add(BATCHES[0]).applied


def test_entities_keep_their_ids_through_rebuilds_and_none_is_reused(local):
    def entities(**changes):
        stream = open_stream(local, **changes)
        (whole,) = stream.unpublished()
        return whole.changes.entities.tolist(), whole.events

    strict = {"candidates": {"must_agree": ["given_name", "surname"]}}
    filled(local, BATCHES)
    first, _ = entities()
    rebuild(local, **strict)
    split, events = entities(**strict)
    new_ids = set(split) - set(first)
    assert new_ids and min(new_ids) > max(first)
    assert new_ids == {one for event in events if event.kind == "split" for one in event.others}
    rebuild(local)
    assert entities()[0] == first
    stream = open_stream(local)
    stream.add(replace(people.batches(6, 12)[5], name="later"))
    assert new_ids.isdisjoint(stream.everything().changes.entities.tolist())


def test_a_rebuild_fences_a_writer_that_has_the_old_model(local):
    old = filled(local, BATCHES[:2])
    rebuild(local, model={"m_prior": "flat"})
    with pytest.raises(ConflictError):
        old.add(BATCHES[2])
    with pytest.raises(ConfigError, match="another model"):
        old.refresh()


def test_a_rebuild_that_is_overtaken_catches_up(local):
    stream = filled(local, BATCHES[:2])
    job = Rebuild(people.config(model={"m_prior": "flat"}), local.stream("s"))
    list(job.replay(lambda phase: None))
    stream.add(BATCHES[2])
    assert state(open_stream(local)) == state(undisturbed(BATCHES[:3]))
    summary = job.commit()
    assert (summary.version, summary.records) == (4, 36)
    assert open_stream(local, model={"m_prior": "flat"}).has_file(BATCHES[2].name)


def test_a_rebuild_closes_the_gap_that_a_stale_writer_could_commit_into(local, tmp_path):
    stale = filled(local, BATCHES[:1])
    filled(local, BATCHES[1:3])
    one(tmp_path / "store/streams/s", "manifests", 2).unlink()
    rebuild(local)
    rebuild(local)
    with pytest.raises(ConflictError):
        stale.add(BATCHES[3])
