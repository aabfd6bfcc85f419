"""The service waits for a rebuild that asks, and for no other."""

import threading

import pytest

from linkstream.store import open_store
from linkstream.stream import hold
from linkstream.stream.hold import HoldGranter, take_turn
from tests.support.waiting import wait_until


@pytest.fixture
def folder():
    return open_store(None, "memory://").stream("s")


def test_unasked_it_makes_no_request(folder):
    granter = HoldGranter(folder)
    folder.objects.get = None
    assert not list(granter.pauses())


def test_a_rebuild_that_hangs_is_waited_for_only_once(folder, monkeypatch):
    monkeypatch.setattr(hold, "_LONGEST_SECONDS", 0.3)
    monkeypatch.setattr(hold, "_ANSWER_SECONDS", 60)
    granter, began, released = HoldGranter(folder), threading.Event(), threading.Event()

    def hang():
        began.set()
        return released.wait()

    asking = threading.Thread(target=take_turn, args=(folder, lambda: True, hang), daemon=True)
    asking.start()
    wait_until(lambda: "hold" in folder.marks())
    assert not began.is_set()
    assert list(granter.pauses())
    assert began.wait(60)
    assert not list(granter.pauses())
    released.set()
    asking.join()
    assert not folder.marks()
