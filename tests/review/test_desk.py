"""What the page's server deals, saves and refuses."""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from linkstream.api.answers import RequestError
from linkstream.errors import InputError
from linkstream.library.review import next_questions
from linkstream.review import applying, searching
from linkstream.review.dealer import Card, Dealer
from linkstream.review.desk import Dismiss, Merge, Search, Split, StartAudit, Visit
from linkstream.review.differences import marked
from linkstream.store import open_store
from linkstream.values.batch import Batch, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.review.desks import Reviewer, Server
from tests.support import people
from tests.support.streams import filled, open_stream
from tests.support.traces import traces


@pytest.fixture
def store(tmp_path):
    return open_store(None, tmp_path / "store")


@pytest.fixture
def stream(store):
    """Another writer's copy."""
    return filled(store, people.batches()[:3])


@pytest.fixture
def start(store, stream):
    return lambda name="one": Server(open_stream(store), name)


def decided(stream):
    stream.refresh()
    serials = stream.catalog.serials
    return {f"{serials[one.a]}-{serials[one.b]}": one.decision for one in stream.engine.decisions()}


def later(monkeypatch, seconds):
    for clock in ("time", "monotonic"):
        now = getattr(time, clock)
        monkeypatch.setattr(time, clock, lambda now=now: now() + seconds)


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        ("Tom Lindqvist", "LINDQUIST, Tom", ("Tom Lindq[v]ist", "LINDQ[U]IST, Tom")),
        ("12 Mill Lane", "12 Mill Lane East", ("12 Mill Lane", "12 Mill Lane [East]")),
        ("03/04/1990", "04/03/1990", ("0[3]/0[4]/1990", "0[4]/0[3]/1990")),
        ("İpek Ann Ann", "İpek Ann", ("İpek Ann [Ann]", "İpek Ann")),
        ("1980-03-07", "1980-07-19", ("1980-0[3]-[07]", "1980-0[7]-[19]")),
        ("1984-03-27", "27/03/1984", ("1984-03-27", "27/03/1984")),
        ("-5", "5", ("[-]5", "5")),
        ("Leeds", "", ("Leeds", "")),
    ],
)
def test_differences_are_marked(a, b, expected):
    shown = ("".join(f"[{text}]" if mark else text for text, mark in one) for one in marked(a, b))
    assert tuple(shown) == expected


def test_a_confident_result_is_asked_about_its_links_and_near_misses(store):
    file = people.batches()[0]
    clean = filled(store, [file, Batch("again", file.ids, file.columns)])
    assert set(clean.engine.results().link_probabilities) == {1.0}
    questions, entities = next_questions(clean, 10, []), clean.engine.entities
    assert [entities[one.a] == entities[one.b] for one in questions] == [True, False] * 5
    settled = [Decision(one.a, one.b, "different") for one in questions]
    assert set(next_questions(clean, 100, settled)).isdisjoint(questions)


def test_an_answer_needs_no_turn_with_the_stream_and_outlasts_its_server(start, stream):
    ann = Reviewer(server := start())
    with ThreadPoolExecutor(1) as thread, server.shared.newest():  # as in a long update
        replies = ("different", "unsure", "different")
        first, unsure, undone = thread.submit(lambda: list(map(ann.answer, replies))).result(30)
        assert thread.submit(ann.undo, undone, "different").result(30)["key"] == undone
    assert (decided(stream), ann.status()["waiting"]) == ({}, 3)
    ann = Reviewer(server := start())
    server.round()
    assert decided(stream) == {first: "different"}
    asked = [ann.answer("unsure") for _ in range(15)]
    assert undone in asked and {first, unsure}.isdisjoint(asked)
    assert ann.undo(unsure, "unsure")["key"] == unsure


@pytest.mark.parametrize("mode", ["review", "audit"])
def test_no_pair_goes_to_two_reviewers_on_one_server_or_two(start, mode):
    one, two = start("one"), start("two")
    reviewers = [Reviewer(one, "ann", mode), Reviewer(one, "bo", mode), Reviewer(two, "cy", mode)]
    one.desk.start_audit(StartAudit(**reviewers[0].visit, size=70))
    asked = []
    for turn in range(27):
        asked.append(reviewers[turn % 3].answer("unsure" if turn % 2 else "different"))
        if turn % 4 == 0:
            (one, two)[turn % 8 // 4].round()
    asked += [reviewer.pair()["key"] for reviewer in reviewers]
    assert len(set(asked)) == 30


def test_a_reviewer_who_outruns_a_renewal_is_not_told_that_no_pair_is_left():
    dealer, card = Dealer(), Card("0-1", (0, 1), {})
    dealer.end_renewal([card])
    dealer.begin_renewal()
    dealer.reserve({card.key})
    dealer.note_answer("ann", dealer.deal("ann").key)
    dealer.end_renewal([card])
    assert (dealer.deal("bo"), dealer.is_exhausted) == (None, False)


def test_a_dead_servers_pairs_return_and_its_object_goes(start, stream, monkeypatch):
    unsure = (ann := Reviewer(start("one"))).answer("unsure")
    held = ann.pair()["key"]
    later(monkeypatch, 200)
    bo = Reviewer(start("two"))
    asked = [bo.answer("unsure") for _ in range(8)]
    assert held in asked and unsure not in asked
    assert len(stream.folder.objects.sizes(f"{stream.folder.prefix}/review/servers")) == 1


def test_a_refused_answer_is_shown_with_its_cause_until_it_is_dismissed(start, stream):
    ann = Reviewer(start())
    a, b = map(stream.holdings.name, map(int, ann.answer("different").split("-")))
    stream.add(Ruling([Decision(a, b, "same")]))
    ann = Reviewer(server := start())
    server.round()
    ((name, cause),) = ann.status()["refusals"]
    assert f"different is refused, as {a} and {b} are the same" in cause
    server.desk.dismiss(Dismiss(**ann.visit, name=name))
    server.round()
    assert ann.status()["refusals"] == []


def test_a_split_or_merge_that_cannot_be_is_refused_at_once(start, stream):
    ann = Reviewer(start())
    ann.desk.merge(Merge(**ann.visit, serials=[1, 31, 61]))
    stream.add(Removal([stream.holdings.name(5)]))
    with pytest.raises(InputError, match="are the same"):  # though the merge is still waiting
        ann.desk.split(Split(**ann.visit, leaving=[31], staying=[1, 61]))
    with pytest.raises(InputError, match="one file"):
        ann.desk.merge(Merge(**ann.visit, serials=[2, 3]))
    with pytest.raises(InputError, match="changed or removed"):
        ann.desk.merge(Merge(**ann.visit, serials=[5, 35]))
    assert ann.status()["waiting"] == 1


def test_a_pair_that_a_split_settles_is_not_asked(start):
    key = (ann := Reviewer(start())).pair()["key"]
    a, b = map(int, key.split("-"))
    ann.desk.split(Split(**ann.visit, leaving=[a], staying=[b]))
    assert ann.pair()["key"] != key


def test_an_erased_record_leaves_the_page_and_was_never_in_its_objects(start, stream, tmp_path):
    ann = Reviewer(server := start())
    cards = [ann.pair()]
    for reply in ("unsure", "different"):
        ann.answer(reply)
        cards.append(ann.pair())
    names = [name.split(":")[1] for card in cards for name in card["names"]]
    values = ["".join(text for text, _ in card["fields"][1]["values"][0]) for card in cards]
    assert traces(tmp_path / "store" / stream.folder.prefix / "review", *names, *values) == []
    erased = cards[-1]["names"][0]
    stream.add(Removal([tuple(erased.split(":"))], erases=True))
    server.round()
    for _ in range(5):
        assert f'"{erased}"' not in json.dumps(ann.pair())
        ann.answer("unsure")


def test_an_answer_is_not_saved_to_another_stream_of_the_same_name(start, store, tmp_path):
    (ann := Reviewer(start())).pair()
    shutil.rmtree(tmp_path / "store")
    filled(store, people.batches()[1:])
    with pytest.raises(RequestError, match="deleted or replaced"):
        ann.answer("same")
    ann.desk = start().desk
    with pytest.raises(RequestError, match="reload"):
        ann.answer("same")


def test_a_served_stream_is_left_to_its_service_unless_that_seems_stopped(store, monkeypatch):
    service = filled(store, people.batches()[:3], served=True)
    ann = Reviewer(server := Server(open_stream(store)))
    patience = service.config.kafka.store_check_seconds + applying._GRACE_SECONDS

    def decisions_after(*pauses):
        ann.answer("different")
        for seconds in (0, *pauses):
            later(monkeypatch, seconds)
            server.desk.upkeep.apply()
        return len(decided(service))

    assert decisions_after() == 0
    assert decisions_after(patience) == 2
    assert decisions_after() == 3
    service.mark_published(service.version)  # so it was only slow
    assert decisions_after(patience) == 3
    assert decisions_after(patience) == 5


def test_a_search_goes_on_where_it_stopped(start, stream, monkeypatch):
    monkeypatch.setattr(searching, "_RECORDS_AT_ONCE", 7)
    ann = Reviewer(start())

    def found(text, start=0):
        part = ann.desk.search(Search(**ann.visit, text=text, start=start))
        rest = [] if part["next"] is None else found(text, part["next"])
        return [record["serial"] for record in part["records"]] + rest

    given, family, *_ = stream.holdings.values([40])[40].values()
    assert 40 in found(f"{family.upper()} {given[:3]}")
    assert found("F") == list(range(90))  # it is in every id
    assert (found("file1:f1-1"), found("nobody at all")) == ([0], [])
    entities = stream.engine.entities.tolist()
    assert found("entity 3") == [at for at, entity in enumerate(entities) if entity == 3]


def test_an_audits_answers_change_nothing_until_they_are_kept(start, stream):
    ann = Reviewer(start(), mode="audit")
    ann.desk.start_audit(StartAudit(**ann.visit, size=12))
    assert ann.pair().keys() == {"key", "names", "fields", "others"}
    assert all(field.keys() == {"name", "values"} for field in ann.card["fields"])
    ann.answer("unsure")
    while ann.pair():
        ann.answer("different")
    ann = Reviewer(server := start("two"), mode="audit")
    result = ann.desk.audit_result(Visit(**ann.visit))
    assert (result["answered"], result["unsure"], decided(stream)) == (result["pairs"], 1, {})
    assert ann.desk.keep_audit(Visit(**ann.visit)) == {"kept": result["pairs"] - 1, "refused": 0}
    server.round()
    assert list(decided(stream).values()) == ["different"] * (result["pairs"] - 1)
