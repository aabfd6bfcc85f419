"""What the page can ask for: one method for each request, and the body that each takes."""

from collections.abc import Sequence
from http import HTTPStatus
from typing import Annotated, Literal

from pydantic import BaseModel, Field, StringConstraints

from linkstream.api.answers import RequestError
from linkstream.errors import InputError
from linkstream.review import mending, searching
from linkstream.review.board import Board
from linkstream.review.modes import Auditing, Mode, Reply, Reviewing
from linkstream.review.shared_stream import SharedStream
from linkstream.review.showing import Json
from linkstream.review.upkeep import Upkeep
from linkstream.stream.answer_queue import decisions_in
from linkstream.values.decisions import Decision

_MOST_WAITING = 300

_Serial = Annotated[int, Field(ge=0, lt=2**62)]
_Name = Annotated[str, Field(max_length=200)]


class Visit(BaseModel):
    """Every request has these. A reviewer is one tab."""

    reviewer: _Name
    stream_id: _Name = ""  # as the first status gave it; any request that writes must have it
    mode: Literal["review", "audit"] | None = None


class Next(Visit):
    preferred: _Name | None = None


class PairAnswer(Visit):
    key: _Name
    reply: Reply


class Search(Visit):
    text: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=500)]
    start: _Serial = 0


class Look(Visit):
    serial: _Serial


class Split(Visit):
    leaving: list[_Serial]
    staying: list[_Serial]


class Merge(Visit):
    serials: list[_Serial]


class Decide(Visit):
    rows: Annotated[list[object], Field(min_length=1, max_length=mending.MOST_DECISIONS)]


class Dismiss(Visit):
    name: _Name


class StartAudit(Visit):
    size: Annotated[int, Field(ge=1, le=mending.MOST_DECISIONS)]


class Desk:
    """Any thread may call it. `status`, `next` and `answer` never wait for the stream."""

    def __init__(self, shared: SharedStream, board: Board) -> None:
        self._shared, self._board = shared, board
        self._reviewing, self._auditing = Reviewing(shared, board), Auditing(shared, board)
        self.upkeep = Upkeep(shared, board, [self._reviewing, self._auditing])
        self.upkeep.renew(self._reviewing)

    def status(self, visit: Visit) -> Json:
        """The page asks every two seconds, which also keeps its pair from being given away."""
        card = self._mode(visit).dealer.held_by(visit.reviewer) if visit.mode else None
        if visit.mode and not self.upkeep.trouble:
            self.upkeep.claim()
        return {
            "stream": self._shared.name,
            "stream_id": self._board.stream_id,
            "version": self._shared.version,
            "waiting": len(self._shared.waiting),
            "refusals": list(self.upkeep.refusals.items()),
            "trouble": self.upkeep.trouble,
            "held": card and card.key,
            "audit": self._auditing.progress(),
        }

    def next(self, visit: Next) -> Json:
        return self._dealt(visit, visit.preferred)

    def answer(self, visit: PairAnswer) -> Json:
        mode = self._mode(visit)
        self._check_write(visit)
        mode.save(visit.key, visit.reply)
        mode.dealer.note_answer(visit.reviewer, visit.key)
        return self._dealt(visit)

    def undo(self, visit: PairAnswer) -> Json:
        """The pair is claimed first, or another server could deal it as soon as it is open."""
        mode = self._mode(visit)
        self._check_write(visit)
        if (card := mode.dealer.answered_by(visit.reviewer, visit.key)) is None:
            with self._shared.view() as view:
                cards = mode.cards(view, {visit.key: "Your answer was taken back."})
            if not cards:
                raise InputError(
                    "one of its records has been changed or removed since. If the decision "
                    "stands, clear it under Search"
                )
            card = cards[0]
        mode.dealer.deal_again(visit.reviewer, card)
        self.upkeep.claim()
        mode.take_back(visit.key, visit.reply)
        return self._dealt(visit)

    def search(self, visit: Search) -> Json:
        with self._shared.newest() as stream:
            return searching.search(stream, visit.text, visit.start)

    def entity(self, visit: Look) -> Json:
        with self._shared.view() as view:
            return searching.entity_of(view, visit.serial)

    def split(self, visit: Split) -> Json:
        return self._decide(visit, mending.split(visit.leaving, visit.staying))

    def merge(self, visit: Merge) -> Json:
        return self._decide(visit, mending.merge(visit.serials))

    def decide(self, visit: Decide) -> Json:
        """Takes back a decision, or a whole split or merge."""
        try:
            decisions = decisions_in(visit.rows)
        except ValueError as error:
            raise InputError(str(error)) from None
        return self._decide(visit, decisions)

    def dismiss(self, visit: Dismiss) -> Json:
        self._board.check_stream(visit.stream_id)
        if visit.name in (refusals := self.upkeep.refusals):
            self._shared.queue.dismiss([visit.name])
            self.upkeep.refusals = {name: refusals[name] for name in refusals if name != visit.name}
        return {}

    def start_audit(self, visit: StartAudit) -> Json:
        self._board.check_stream(visit.stream_id)
        self._auditing.start(visit.size)
        return {}

    def audit_result(self, visit: Visit) -> Json:
        self._board.read()
        return self._auditing.result()

    def keep_audit(self, visit: Visit) -> Json:
        """Makes decisions of the audit's answers, but for those that contradict others."""
        self._check_write(visit)
        with self._shared.view() as view:
            decisions, refused = mending.consistent(view, self._auditing.as_decisions(view))
            if decisions:
                self._put(decisions)
        return {"kept": len(decisions), "refused": refused}

    def _decide(self, visit: Visit, decisions: Sequence[Decision[int]]) -> Json:
        self._check_write(visit)
        with self._shared.view() as view:
            undo = mending.undoing(view, decisions)
            self._put(decisions)
        return {"undo": [(one.a, one.b, one.decision) for one in undo]}

    def _put(self, decisions: Sequence[Decision[int]]) -> None:
        """A pair that shows one of their records is out of date, and may be settled now."""
        self._shared.put(decisions)
        decided = {serial for one in decisions for serial in (one.a, one.b)}
        self._reviewing.dealer.keep_only(lambda card: decided.isdisjoint(card.serials))
        self.upkeep.wake()

    def _check_write(self, visit: Visit) -> None:
        self._board.check_stream(visit.stream_id)
        if (count := len(self._shared.waiting)) >= _MOST_WAITING:
            cause = f"{count} earlier answers are not applied yet; try again once they are"
            raise RequestError(HTTPStatus.SERVICE_UNAVAILABLE, cause)

    def _dealt(self, visit: Visit, preferred: str | None = None) -> Json:
        dealer = self._mode(visit).dealer
        if self._board.has_lapsed:
            self.upkeep.claim()
        card = dealer.deal(visit.reviewer, preferred)
        self.upkeep.wake()
        return {
            "card": card and card.body,
            "is_exhausted": dealer.is_exhausted,
            "audit": self._auditing.progress(),
        }

    def _mode(self, visit: Visit) -> Mode:
        if visit.mode is None:
            raise InputError("say which mode the request is for: review or audit")
        return self._reviewing if visit.mode == "review" else self._auditing
