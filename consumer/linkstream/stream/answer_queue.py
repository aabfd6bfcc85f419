"""Answers from the review page, kept in the store until a writer makes decisions of them.

Saving one is a single small put, which races with nobody. So an answer is safe at once, however
long the stream takes to update, and a running service can commit it between two of its versions.
"""

import json
import secrets
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from linkstream.errors import ConflictError, InputError
from linkstream.store.catalog import Catalog
from linkstream.store.folder import StreamFolder
from linkstream.stream.stream import Stream, Update
from linkstream.values.batch import Ruling
from linkstream.values.decisions import VERDICTS, Decision

_MOST_REFUSED = 50
_ATTEMPTS = 3


class Answer(NamedTuple):
    """Decisions that stand or fall together. They name records by serial, so outlast an erasure."""

    name: str  # of its object; names sort by age
    decisions: tuple[Decision[int], ...]  # none, if the object is damaged


class AnswerQueue:
    """The objects under one stream's `review/waiting` and `review/refused`. Thread-safe."""

    def __init__(self, folder: StreamFolder) -> None:
        self._objects, self._prefix = folder.objects, f"{folder.prefix}/review"
        self._newest, self._naming = 0, threading.Lock()

    def put(self, decisions: Sequence[Decision[int]]) -> Answer:
        with self._naming:
            self._newest = max(time.time_ns(), self._newest + 1)
            answer = Answer(f"{self._newest:020d}-{secrets.token_hex(4)}.json", tuple(decisions))
        self._write("waiting", answer)
        return answer

    def waiting(self) -> list[Answer]:
        """Oldest first."""
        return self._read("waiting")

    def refused(self) -> list[Answer]:
        """Those that a writer could not take, until a reviewer has seen why."""
        return self._read("refused")

    def settle(self, answers: Sequence[Answer], refused: Sequence[Answer]) -> None:
        """Oldest first, so that an answer is never found without the one that undoes it."""
        for answer in refused:
            self._write("refused", answer)
        for answer in answers:  # a bulk delete keeps no order
            self._objects.delete([self._key("waiting", answer.name)])
        if refused:
            self.dismiss(self._names("refused")[:-_MOST_REFUSED])

    def dismiss(self, names: Sequence[str]) -> None:
        self._objects.delete([self._key("refused", name) for name in names])

    def _key(self, state: str, name: str) -> str:
        return f"{self._prefix}/{state}/{name}"

    def _names(self, state: str) -> list[str]:
        keys = self._objects.sizes(f"{self._prefix}/{state}")
        return sorted(key.rpartition("/")[2] for key in keys if key.endswith(".json"))

    def _write(self, state: str, answer: Answer) -> None:
        rows = [(one.a, one.b, one.decision) for one in answer.decisions]
        self._objects.put(self._key(state, answer.name), json.dumps(rows).encode())

    def _read(self, state: str) -> list[Answer]:
        while True:
            found = {name: self._objects.get(self._key(state, name)) for name in self._names(state)}
            if None not in found.values():  # or another writer is settling them
                return [Answer(name, _decoded(data or b"")) for name, data in found.items()]


def decisions_in(rows: object) -> tuple[Decision[int], ...]:
    """From JSON rows of two serials and a verdict. It raises ValueError for anything else."""
    if not isinstance(rows, list):
        raise ValueError("the decisions are not a list")
    return tuple(map(_decision_in, rows))


def _decision_in(row: object) -> Decision[int]:
    match row:
        case [int(a), int(b), verdict] if (
            verdict in VERDICTS and 0 <= min(a, b) < max(a, b) < 2**62
        ):
            return Decision(a, b, verdict)
    raise ValueError("a decision is two different serials, and same, different or clear")


def _decoded(data: bytes) -> tuple[Decision[int], ...]:
    try:
        return decisions_in(json.loads(data))
    except ValueError:
        return ()


def live_positions(catalog: Catalog, serials: Sequence[int]) -> list[int]:
    """With -1 for a record that has been replaced or removed."""
    positions: list[int] = catalog.live_positions_of(np.array(serials, np.int64)).tolist()
    return positions


def by_position(catalog: Catalog, decisions: Sequence[Decision[int]]) -> list[Decision[int]] | None:
    """None if one of their records has been replaced or removed."""
    ends = live_positions(catalog, [end for one in decisions for end in (one.a, one.b)])
    if -1 in ends:
        return None
    placed = zip(ends[::2], ends[1::2], decisions, strict=True)
    return [Decision(a, b, one.decision) for a, b, one in placed]


def sort_out(stream: Stream, answers: Sequence[Answer]) -> tuple[list[Decision[int]], list[Answer]]:
    """The decisions, by position, of the answers that the stream can take; and the others."""
    placed = {answer.name: by_position(stream.catalog, answer.decisions) for answer in answers}
    taken = {name: decisions for name, decisions in placed.items() if decisions}
    while taken:
        if not (clash := stream.engine.first_clash([one for own in taken.values() for one in own])):
            break
        del taken[next(name for name, own in taken.items() if any(one is clash[0] for one in own))]
    refused = [answer for answer in answers if answer.name not in taken]
    return [one for own in taken.values() for one in own], refused


def standing_decisions(stream: Stream, waiting: Sequence[Answer]) -> list[Decision[int]]:
    """By position, as they will stand once the waiting answers are applied."""
    last = {
        (min(one.a, one.b), max(one.a, one.b)): one.decision
        for one in (*stream.engine.decisions(), *sort_out(stream, waiting)[0])
    }
    return [Decision(a, b, verdict) for (a, b), verdict in last.items() if verdict != "clear"]


def apply_answers(
    stream: Stream, answers: Sequence[Answer], add: Callable[[Ruling], Update]
) -> list[Answer]:
    """Makes one version of them through `add`, and returns those that were refused.

    Read them after the stream's last refresh. Then, if another writer has applied and deleted
    one meanwhile, this one cannot commit, and they stay where they are.
    """
    decisions, refused = sort_out(stream, answers)
    ruling = Ruling(list(map(stream.holdings.named, decisions)))
    try:
        is_committed = bool(decisions) and add(ruling).applied
    except InputError:
        is_committed, refused = False, list(answers)
    if not (is_committed or stream.folder.is_newest(stream.manifest)):
        return []
    AnswerQueue(stream.folder).settle(answers, refused)
    return refused


def take_answers(stream: Stream) -> list[str]:
    """For a caller that is about to write, so that older answers go first. It returns warnings."""
    for attempts_left in reversed(range(_ATTEMPTS)):
        stream.refresh()
        if not (answers := AnswerQueue(stream.folder).waiting()):
            break
        try:
            if refused := apply_answers(stream, answers, stream.add):
                return [f"{len(refused)} saved answers were refused; `linkstream review` says why"]
        except ConflictError:
            if not attempts_left:
                raise
    return []
