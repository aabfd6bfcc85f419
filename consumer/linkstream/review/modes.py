"""The two runs of questions, review and audit: which pairs each asks, and where its answers go."""

import re
import secrets
from collections.abc import Mapping, Set
from dataclasses import asdict
from typing import Literal, Protocol, cast

from linkstream.audit import Answer, Draw, assess, draw_audit, stored_draws
from linkstream.errors import InputError
from linkstream.library.review import Question, SettledPairs, next_questions
from linkstream.review.board import Board
from linkstream.review.dealer import Card, Dealer
from linkstream.review.shared_stream import SharedStream, View
from linkstream.review.showing import Json, blind_cards, full_cards
from linkstream.stream.answer_queue import live_positions, standing_decisions
from linkstream.values.decisions import Decision

Reply = Literal["same", "different", "unsure"]

_PAIR_KEY = re.compile(r"(\d{1,18})-(\d{1,18})", re.ASCII)
_CURRENT_AUDIT = "audit"  # the subject of the note that names its draw


class Mode(Protocol):
    """A pair is named by a key, which holds nothing personal and outlasts any version."""

    dealer: Dealer

    def propose(self, view: View, limit: int, taken: Set[str]) -> dict[str, str]:
        """The next pairs, in order, each with the reason for asking it."""

    def still_open(self, view: View, keys: Set[str]) -> set[str]:
        """Those that nobody has answered."""

    def cards(self, view: View, reasons: Mapping[str, str]) -> list[Card]:
        """Of those whose records are still in the stream."""

    def is_current(self, key: str) -> bool:
        """False once its run of questions has given way to another."""

    def save(self, key: str, reply: Reply) -> None:
        """It does not use the stream. The answer is in the store when this returns."""

    def take_back(self, key: str, reply: Reply) -> None: ...


class Reviewing:
    """Asks what will mend the result most. An answer becomes a decision."""

    def __init__(self, shared: SharedStream, board: Board) -> None:
        self._shared, self._board, self.dealer = shared, board, Dealer()

    def propose(self, view: View, limit: int, taken: Set[str]) -> dict[str, str]:
        left_out = set(self._positions(view, {*taken, *self._board.notes}).values())
        decisions, serials = standing_decisions(*view), view.stream.catalog.serials
        questions = next_questions(view.stream, limit, decisions, left_out, self.dealer.asked)
        return {f"{serials[one.a]}-{serials[one.b]}": one.reason for one in questions}

    def still_open(self, view: View, keys: Set[str]) -> set[str]:
        settled = SettledPairs(standing_decisions(*view))
        pairs = self._positions(view, keys - self._board.notes.keys())
        return {key for key, pair in pairs.items() if pair not in settled}

    def cards(self, view: View, reasons: Mapping[str, str]) -> list[Card]:
        pairs = self._positions(view, reasons.keys())
        questions = {key: Question(*pair, reasons[key]) for key, pair in pairs.items()}
        return full_cards(view.stream, questions)

    def is_current(self, key: str) -> bool:
        return True

    def save(self, key: str, reply: Reply) -> None:
        a, b = self._serials(key)
        if reply == "unsure":
            self._board.note(key, reply)
        else:
            self._shared.put([Decision(a, b, reply)])

    def take_back(self, key: str, reply: Reply) -> None:
        a, b = self._serials(key)
        if reply == "unsure":
            self._board.note(key, "")
        else:
            self._shared.put([Decision(a, b, "clear")])

    @staticmethod
    def _serials(key: str) -> tuple[int, int]:
        if not (found := _PAIR_KEY.fullmatch(key)) or int(found[1]) >= int(found[2]):
            raise InputError("that is no pair of this review")
        return int(found[1]), int(found[2])

    def _positions(self, view: View, keys: Set[str]) -> dict[str, tuple[int, int]]:
        own = list(filter(_PAIR_KEY.fullmatch, keys))
        serials = [serial for key in own for serial in self._serials(key)]
        ends = live_positions(view.stream.catalog, serials)
        pairs = zip(own, zip(ends[::2], ends[1::2], strict=True), strict=True)
        return {key: pair for key, pair in pairs if -1 not in pair}


class Auditing:
    """Asks a random draw, blind. Its answers are notes, and change nothing until they are kept."""

    def __init__(self, shared: SharedStream, board: Board) -> None:
        self._shared, self._board, self.dealer = shared, board, Dealer()
        self._found: tuple[str, Draw | None] = ("", None)

    def start(self, size: int) -> None:
        with self._shared.newest() as stream:
            draw = draw_audit(stream, size=size, seed=secrets.randbelow(2**31))
        self._found = draw.id, draw
        self._board.note(_CURRENT_AUDIT, draw.id)
        self.dealer.drop_stock()
        self.dealer.keep_only(lambda card: self.is_current(card.key))

    def progress(self) -> Json | None:
        if (draw := self._draw()) is None:
            return None
        return {"pairs": len(draw), "answered": len(self._answers(draw))}

    def result(self) -> Json:
        draw = self._required_draw()
        return asdict(assess(draw, self._answers(draw), self._shared.version)) | {"draw": draw.id}

    def as_decisions(self, view: View) -> list[Decision[int]]:
        """By position, for the records that are still as they were."""
        draw = self._required_draw()
        pairs = draw.positions(view.stream.catalog).tolist()
        return [
            Decision(min(pairs[index]), max(pairs[index]), answer)
            for index, answer in self._answers(draw).items()
            if answer != "unsure" and -1 not in pairs[index]
        ]

    def propose(self, view: View, limit: int, taken: Set[str]) -> dict[str, str]:
        closed = {*taken, *self._board.notes}
        return dict.fromkeys([key for key in self._pairs(view) if key not in closed][:limit], "")

    def still_open(self, view: View, keys: Set[str]) -> set[str]:
        return (self._pairs(view).keys() & keys) - self._board.notes.keys()

    def cards(self, view: View, reasons: Mapping[str, str]) -> list[Card]:
        pairs = self._pairs(view)
        return blind_cards(view.stream, {key: pairs[key] for key in reasons if key in pairs})

    def is_current(self, key: str) -> bool:
        return (draw := self._draw()) is not None and key.rpartition(":")[0] == draw.id

    def save(self, key: str, reply: Reply) -> None:
        self._board.note(self._checked(key), reply)

    def take_back(self, key: str, reply: Reply) -> None:
        self._board.note(self._checked(key), "")

    def _draw(self) -> Draw | None:
        if (wanted := self._board.notes.get(_CURRENT_AUDIT, "")) != self._found[0]:
            draws = stored_draws(self._shared.folder)
            self._found = wanted, next((draw for draw in draws if draw.id == wanted), None)
        return self._found[1]

    def _required_draw(self) -> Draw:
        if (draw := self._draw()) is None:
            raise InputError("no audit has been started")
        return draw

    def _checked(self, key: str) -> str:
        if key not in _keys_of(self._required_draw()):
            raise InputError("that pair belongs to an earlier audit")
        return key

    def _pairs(self, view: View) -> dict[str, list[int]]:
        if (draw := self._draw()) is None:
            return {}
        pairs = zip(_keys_of(draw), draw.positions(view.stream.catalog).tolist(), strict=True)
        return {key: pair for key, pair in pairs if -1 not in pair}

    def _answers(self, draw: Draw) -> dict[int, Answer]:
        notes, keys = self._board.notes, enumerate(_keys_of(draw))
        return {index: cast(Answer, notes[key]) for index, key in keys if key in notes}


def _keys_of(draw: Draw) -> list[str]:
    return [f"{draw.id}:{index}" for index in range(len(draw))]
