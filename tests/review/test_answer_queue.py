"""Answers that are saved but not yet applied, and the writers that find them."""

from functools import partial

import pytest
import yaml

from linkstream import ConflictError, Linker
from linkstream.store import open_store
from linkstream.stream.answer_queue import AnswerQueue, apply_answers, take_answers
from linkstream.values.batch import Removal
from linkstream.values.decisions import Decision
from tests.support import people
from tests.support.cli import run_cli
from tests.support.streams import filled, open_stream

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")


@pytest.fixture
def store(tmp_path):
    return open_store(None, tmp_path / "linkstream-store")


@pytest.fixture
def stream(store):
    return filled(store, people.batches()[:3], "default")


@pytest.fixture
def queue(stream):
    return AnswerQueue(stream.folder)


def test_one_version_takes_the_sound_answers_and_sets_the_others_aside(stream, queue):
    queue.put([Decision(1, 31, "same")])
    queue.put([Decision(31, 61, "same")])
    contradictory = queue.put([Decision(2, 32, "same"), Decision(1, 61, "different")])
    erased = queue.put([Decision(0, 33, "same")])
    damaged = queue.put([Decision(4, 4, "same")])
    queue.put([Decision(5, 35, "different")])
    queue.put([Decision(5, 35, "clear")])
    a, b, c = map(stream.holdings.name, (1, 31, 61))
    stream.add(Removal([stream.holdings.name(0)], erases=True))  # which renumbers every record
    assert "3 saved answers were refused" in take_answers(stream)[0]
    standing = list(map(stream.holdings.named, stream.engine.decisions()))
    assert (standing, stream.version) == ([Decision(a, b, "same"), Decision(b, c, "same")], 5)
    assert queue.refused() == [contradictory, erased, damaged._replace(decisions=())]
    assert queue.waiting() == []


def test_a_slow_writer_neither_brings_back_an_undone_answer_nor_drops_the_undo(
    store, stream, queue
):
    slow, slower = open_stream(store, "default"), open_stream(store, "default")
    answer = queue.put([Decision(1, 31, "same")])
    take_answers(stream)
    undo = queue.put([Decision(1, 31, "clear")])
    apply_answers(slow, queue.waiting(), slow.add)  # as it stands, it has nothing to clear
    assert queue.waiting() == [undo]
    take_answers(stream)
    with pytest.raises(ConflictError):
        apply_answers(slower, [answer], slower.add)
    assert (stream.engine.decisions(), queue.waiting()) == ([], [])


def test_refused_answers_do_not_pile_up(stream, queue):
    answers = [queue.put([Decision(1, 1000 + number, "same")]) for number in range(55)]
    take_answers(stream)
    assert queue.refused() == answers[-50:]


def test_readers_tell_of_waiting_answers_and_writers_apply_them_first(stream, queue, tmp_path):
    (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(people.settings(), sort_keys=False))
    run, (a, b) = partial(run_cli, cwd=tmp_path), map(stream.holdings.name, (1, 31))
    queue.put([Decision(1, 31, "same")])
    assert f"{a.id},{b.file},{b.id},same" in run("decide", "--list").stdout
    assert "leaves out 1 answer" in run("export").stderr
    assert "1 decision recorded" in run("decide", "clear", a, b).stdout
    queue.put([Decision(1, 31, "different")])
    linker = Linker(people.settings(), tmp_path / "linkstream-store")
    linker.add_file(people.files()[3].rows())
    assert (queue.waiting(), linker.explain(a, b).decisions[0].decision) == ([], "different")
