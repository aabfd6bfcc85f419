import json
from dataclasses import replace

import pytest

from linkstream.errors import ConfigError, ConflictError, InputError, StoreError, UpdateStoppedError
from linkstream.store.objects import Objects
from linkstream.stream import stream as stream_module
from linkstream.values.batch import Batch
from tests.support import people
from tests.support.streams import filled, open_stream, plain, state, undisturbed, versions_kept

A, B, C, D = people.batches()
MANY = people.batches(11, 8)


def blobs(stream):
    history = stream.folder.history(stream.manifest)
    return [(one.file, one.pool, one.catalog, one.outbox) for one in history]


def test_a_restart_after_every_file_changes_nothing(store, frequent_snapshots):
    for batch in MANY:
        open_stream(store).add(batch)
    restarted, expected = open_stream(store), undisturbed(MANY)
    assert state(restarted) == state(expected)
    assert blobs(restarted) == blobs(expected)
    assert restarted.stored_file(MANY[2].name) == MANY[2]


def test_the_same_file_again_changes_nothing_whatever_its_order(local):
    stream = filled(local, [A, B])
    backwards = Batch(A.name, A.ids[::-1], {name: one[::-1] for name, one in A.columns.items()})
    assert not stream.add(backwards).applied
    assert open_stream(local).version == 2


def test_another_file_under_the_same_name_is_refused(local):
    with_note = replace(A, columns={**A.columns, "note": ["old"] * len(A.ids)})
    stream = filled(local, [with_note])
    other_note = replace(A, columns={**A.columns, "Note": ["new"] * len(A.ids)})
    for batch in (replace(B, name=A.name), other_note):
        with pytest.raises(InputError, match="already has a different file"):
            stream.add(batch)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"value_length": 3}, r"record \d+: id has .* over limits.value_length"),
        ({"columns": 2}, "over limits.columns"),
        ({"file_records": 29}, "30 records, over limits.file_records"),
    ],
)
def test_a_file_past_a_limit_is_refused(local, limits, message):
    with pytest.raises(InputError, match=message):
        open_stream(local, limits=limits).add(A)
    assert local.streams() == []


def test_the_loser_of_a_race_keeps_nothing_and_can_go_on(store):
    first = filled(store, [A])
    second = open_stream(store)
    first.add(B)
    with pytest.raises(ConflictError, match="version 2"):
        second.add(C)
    second.add(C)
    assert state(open_stream(store)) == state(second) == state(undisturbed([A, B, C]))


def test_a_cursor_is_never_committed_over_versions_its_writer_has_not_seen(local):
    first = filled(local, [A], served=True)
    second = open_stream(local)
    first.add(B, {"offset": 2})
    for _ in range(2):
        with pytest.raises(ConflictError):
            second.add(B, {"offset": 2})
    second.refresh()
    assert second.add(C, {"offset": 3}).summary.version == 3


@pytest.mark.parametrize("phase", ["compare", "sample", "checkpoint"])
def test_a_stopped_update_leaves_no_trace(local, phase):
    def stop(running):
        if running == phase:
            raise UpdateStoppedError

    stream = filled(local, [A, B])
    with pytest.raises(UpdateStoppedError):
        stream.add(D, watch=stop)
    assert not stream.has_file(D.name)
    stream.add(C)
    assert state(stream) == state(undisturbed([A, B, C]))


@pytest.mark.parametrize("kind", ["records", "pool", "outbox", "manifests"])
def test_a_failed_write_commits_nothing(local, monkeypatch, blobs_apart, kind):
    def failing(write):
        def attempt(key, data):
            if f"/{kind}/" in key:
                raise StoreError("down")
            return write(key, data)

        return attempt

    stream = filled(local, [A])
    with monkeypatch.context() as outage:
        outage.setattr(local.objects, "put", failing(local.objects.put))
        outage.setattr(local.objects, "create", failing(local.objects.create))
        with pytest.raises(StoreError):
            stream.add(C)
    assert open_stream(local).version == 1
    stream.add(B)
    assert state(open_stream(local)) == state(undisturbed([A, B]))


@pytest.mark.parametrize("answer", ["lost", "retried"])
def test_a_commit_that_landed_is_recognised_though_its_answer_was_lost(store, monkeypatch, answer):
    create = store.objects.create

    def ambiguous(key, data):
        create(key, data)
        if answer == "lost":
            raise StoreError("timed out")
        return create(key, data)

    monkeypatch.setattr(store.objects, "create", ambiguous)
    assert open_stream(store).add(A).applied
    assert open_stream(store).version == 1


def test_an_update_asks_the_same_of_the_store_however_long_the_history(local, monkeypatch):
    stream = filled(local, MANY[:1], served=True)
    stream.mark_published(1)
    calls = []
    for kind in ("get", "put", "create", "sizes", "names", "delete"):
        method = getattr(local.objects, kind)
        monkeypatch.setattr(
            local.objects, kind, lambda *given, k=kind, m=method: calls.append(k) or m(*given)
        )
    monkeypatch.setattr(stream_module, "_STALL_SECONDS", float("inf"))
    for batch in MANY[1:]:
        calls.clear()
        stream.add(batch, {"offset": 1})
        (outcome,) = stream.unpublished()
        stream.mark_published(outcome.summary.version)
        assert calls == ["create", "names", "put"]
    documents = (local.objects.get(stream.folder.manifest_key(n)) for n in range(2, 12))
    sizes = [len(json.dumps(json.loads(one)["manifest"])) for one in documents]
    assert max(sizes) < 1.2 * min(sizes)


def test_a_fold_deletes_old_blobs_but_keeps_the_history(store, frequent_snapshots, blobs_apart):
    stream = filled(store, MANY, history_versions=5)
    assert versions_kept(stream, "pool") == [7, 8, 9, 10, 11]
    assert versions_kept(stream, "outbox") == [10, 11]
    assert versions_kept(stream, "catalog") == versions_kept(stream, "segments") == [7, 10]
    assert versions_kept(stream, "records") == [8, 9, 10, 11]
    assert versions_kept(stream, "manifests") == [*range(6, 12)]


def test_a_losing_writers_blobs_are_pruned_and_a_running_writers_are_not(local, frequent_snapshots):
    stale = open_stream(local)
    stream = filled(local, MANY[:9])
    with pytest.raises(ConflictError):
        stale.add(A)
    in_flight = f"{stream.folder.prefix}/records/{11:012d}-{'0' * 64}"
    crashed = f"{stream.folder.manifest_key(2)}.0.partial"
    for key in (in_flight, crashed):
        local.objects.put(key, b"x")
    stream.add(MANY[9])
    assert versions_kept(stream, "records") == [11]
    assert local.objects.get(crashed) is None


def test_a_reader_that_is_overtaken_by_pruning_starts_again(local, frequent_snapshots, monkeypatch):
    writer, waiting, get = filled(local, MANY[:2]), MANY[2:], Objects.get

    def get_late(objects, key):
        while "/catalog/" in key and waiting:
            writer.add(waiting.pop(0))
        return get(objects, key)

    monkeypatch.setattr(Objects, "get", get_late)
    assert state(open_stream(local)) == state(undisturbed(MANY))


def test_outboxes_stay_until_they_are_published(store, frequent_snapshots, blobs_apart):
    stream, sent = open_stream(store), []
    for batch in MANY:
        stream.add(batch, {"offset": 1})
        sent.append(plain(stream.outbox(stream.version)))
        if stream.version == 2:
            stream.mark_published(2)
    restarted = open_stream(store)
    assert [plain(outcome) for outcome in restarted.unpublished()] == sent[2:]
    with pytest.raises(ConflictError, match="superseded"):
        restarted.outbox(1)


def test_a_late_mark_does_not_lower_what_is_published(store):
    stream = open_stream(store)
    for version in (1, 2, 3, 4, 2):
        stream.mark_published(version)
    assert stream.published() == 4


def test_a_stream_that_no_service_wrote_is_published_whole_and_then_by_outbox(local):
    stream = filled(local, [A, B])
    (whole,) = stream.unpublished()
    assert (whole.summary.version, len(whole.changes.records)) == (2, 60)
    stream.mark_published(2)
    stream.add(C)
    stream.add(D)
    assert [outcome.summary.version for outcome in open_stream(local).unpublished()] == [3, 4]


def test_the_cursor_outlives_versions_that_have_none(local):
    filled(local, [A], served=True).add(B)
    assert local.cursor("s") == open_stream(local).cursor == {"offset": 1}
    assert local.cursor("other") is None


def test_a_changed_model_is_refused_with_the_way_forward(local):
    filled(local, [A])
    with pytest.raises(ConfigError, match=r"model\.m_prior was .*linkstream rebuild"):
        open_stream(local, model={"m_prior": "flat"})
    assert open_stream(local, seed=5, sampler={"method": "smcmc", "members": 8}).add(B).applied


def test_no_name_leaves_the_prefix_or_meets_another(tmp_path, local):
    names = ["../x", "..", ".", "/x", "x", "X", "x/", "a\\..\\b", "%2e%2e", "\0", "é", "長" * 255]
    for name in names:
        filled(local, [replace(MANY[0], name=name)], name=name)
    assert local.streams() == sorted(names)
    assert all(open_stream(local, name).has_file(name) for name in names)
    assert [path.name for path in (*tmp_path.iterdir(), *tmp_path.glob("*/*"))] == [
        "store",
        "streams",
    ]
    assert len(list(tmp_path.glob("store/streams/*/manifests/*"))) == len(names)


@pytest.mark.parametrize("name", ["", "x" * 256, "\ud800"])
def test_an_unusable_name_is_refused(local, name):
    with pytest.raises(InputError, match="name"):
        open_stream(local, name)
    with pytest.raises(InputError, match="name"):
        open_stream(local).add(replace(A, name=name))
