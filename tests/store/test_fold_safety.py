"""Wherever a writer stalls or dies, a fold lets it neither commit twice nor lose anything."""

import itertools
import time
from types import SimpleNamespace

import pytest

from linkstream.errors import ConflictError, StoreError
from linkstream.store.reading import verify
from linkstream.store.salvage import Salvage
from linkstream.stream import stream as stream_module
from tests.store.trickle import Watched, age, change, erasure, held, opened, publish, serve
from tests.support.streams import versions_kept
from tests.support.traces import traces_in

pytestmark = pytest.mark.slow

SECRETS = ("Quetzalxochitl", "Ypsilanti")


class Overtaking:
    """At one of a writer's requests, another takes over, erases its record and folds twice."""

    def __init__(self, store, name, at):
        self.store, self.name, self.at = store, name, at
        self.seconds, self.requests, self.sent, self.other = 0, [], [], None

    def __call__(self, number, kind, key, *_):
        if number == self.at:
            self.seconds += 60
            self.other = other = opened(self.store, self.name)
            self.sent += publish(other)
            self.sent += serve(other, erasure("crm", "secret"))
            for turn in range(2):
                self.sent += serve(other, change({"other": f"Other the {turn}th"}))
        elif number < self.at:
            self.requests.append((kind, str(key).removeprefix(f"streams/{self.name}/")[:5]))


@pytest.mark.parametrize("is_fold", [False, True], ids=["a delta", "a fold of its own"])
def test_a_writer_that_stalls_across_a_fold_at_any_request(store, monkeypatch, is_fold):
    stalls = set()
    for at in itertools.count():
        watched, name = Watched(store), f"s{at}"
        writer, stall = opened(watched, name), Overtaking(store, name, at)
        clock = SimpleNamespace(time=lambda stall=stall: stall.seconds)
        monkeypatch.setattr(stream_module, "time", clock)
        serve(writer, change({"secret": SECRETS[0]} | {str(n): f"Name {n}" for n in range(30)}))
        version = age(writer, is_fold, served=True).version + 1
        watched.before, sent = stall, []
        try:
            writer.add(change({"secret": SECRETS[1], "new": "Newcomer"}), {"offset": version})
            is_refused = False
            was_overtaken = stall.other is not None
            sent = publish(writer)
        except ConflictError:
            is_refused = True
        if stall.other is None:
            break

        requests, folder = stall.requests, stall.other.folder
        has_created = ("create", "manif") in requests
        has_seen_floor = has_created and requests[-1][0] != "create"
        stalls.add((has_created, has_seen_floor))
        assert is_refused == (not has_seen_floor)
        assert not (sent and was_overtaken), "it published after it was overtaken"
        assert [one.summary.version for one in stall.sent][-3:] == [
            version + has_created + step for step in range(3)
        ]
        assert version in {one.summary.version for one in (*sent, *stall.sent)}
        restarted = opened(store, name)
        assert restarted.manifest == stall.other.manifest
        assert ("crm:new" in held(restarted)) == has_created
        assert folder.floor() == restarted.manifest.floor > version
        assert folder.published() == restarted.version
        assert min(versions_kept(restarted, "manifests")) == folder.floor()
        assert not traces_in(folder, *SECRETS)
        verify(folder)
    assert stalls == {(False, False), (True, False), (True, True)}


def test_a_writer_that_stalls_before_publishing_has_nothing_to_publish(store, monkeypatch):
    writer = age(opened(store, history=2), 2, served=True)
    writer.add(change({"new": "Newcomer"}), {"offset": 3})
    successor = opened(store, history=2)
    assert [one.summary.version for one in publish(successor)] == [3]
    age(successor, 6, served=True)
    monkeypatch.setattr(stream_module, "time", SimpleNamespace(time=lambda: time.time() + 60))
    assert not list(writer.unpublished())
    with pytest.raises(ConflictError, match="superseded"):
        writer.outbox(3)


def test_no_reader_takes_what_a_stalled_writer_left_for_a_version(store):
    watched = Watched(store)
    writer = age(opened(watched, history=2), 2)
    follower, current = opened(store, history=2), age(opened(store, history=2), 7)

    def die_after_creating(number, kind, key, *_):
        if key.endswith("marks"):
            raise StoreError("the power is cut")

    watched.before = die_after_creating
    with pytest.raises(StoreError):
        writer.add(change({"new": "Newcomer"}))
    assert current.folder.manifest(3).parent == follower.manifest.commit
    assert follower.next_step() is None
    assert [one.version for one in current.folder.history(current.manifest)] == [8, 9]
    follower.refresh()
    assert held(follower) == held(current)
    assert len(Salvage(current.folder).catalog()[0]) == 1
    age(follower, 1)
    assert not traces_in(current.folder, "Newcomer")


@pytest.mark.parametrize("is_erasure", [False, True], ids=["a fold", "an erasure"])
def test_a_kill_at_any_step_of_a_fold_loses_nothing(store, is_erasure):
    steps = []
    for at in itertools.count():
        watched, name, writes = Watched(store), f"s{at}", itertools.count()
        writer = opened(watched, name)
        serve(writer, change({"secret": SECRETS[0], "gone": "Goner", "kept": "Keeper"}))
        age(writer, 2, served=True).add(change({}, deleted=["gone"]), {"offset": 4})
        before = held(writer)
        after = {key: one for key, one in before.items() if key != "crm:secret"}
        request = erasure("crm", "secret") if is_erasure else change({}, deleted=["secret"])

        def die(number, kind, key, *_, at=at, writes=writes):
            if kind in ("put", "create", "delete") and (write := next(writes)) >= at:
                if write == at:
                    steps.append(kind)
                    store.objects.delete(key[::-2] if kind == "delete" else [])
                raise KeyboardInterrupt

        watched.before = die
        try:
            writer.add(request, {"offset": 5})
            break
        except KeyboardInterrupt:
            stream = opened(store, name)
        verify(stream.folder)
        assert held(stream) == {4: before, 5: after}[stream.version]
        salvaged = Salvage(stream.folder).catalog()[0]
        assert len(salvaged) == stream.record_count
        sent = [*publish(stream), *serve(stream, request)]
        assert [one.removed for one in sent] == [(("crm", "gone"),), (("crm", "secret"),)]
        assert held(opened(store, name)) == after
        assert min(versions_kept(stream, "manifests")) == stream.manifest.floor > 3
        assert len(versions_kept(stream, "segments")) == 1 + (not is_erasure)
        assert not (is_erasure and traces_in(stream.folder, SECRETS[0]))
    assert {"put", "create", "delete"} == set(steps)
