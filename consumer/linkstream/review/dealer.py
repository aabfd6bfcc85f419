"""Hands out prepared pairs, one reviewer to a pair, with no I/O and no use of the stream."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Set
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_SEAT_SECONDS = 150.0  # a tab in the background may be heard from only once a minute
_KEPT_FOR_UNDO = 20


class Card(NamedTuple):
    """One pair, ready to be shown."""

    key: str  # names it to the page and on the board, and holds nothing personal
    serials: tuple[int, ...]  # of every record whose values it shows
    body: dict[str, Any]


@dataclass
class _Seat:
    heard_at: float = 0.0
    card: Card | None = None
    put_off: list[Card] = field(default_factory=list)  # by an undo; the last comes back first
    answered: deque[Card] = field(default_factory=lambda: deque(maxlen=_KEPT_FOR_UNDO))


class Dealer:
    """Any thread may call it, but only one may renew the stock."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._seats: dict[str, _Seat] = {}
        self._stock: list[Card] = []
        self._reserved: frozenset[str] = frozenset()
        self._answered: set[str] = set()  # since the renewal began, which cannot know of them
        self.asked = 0
        self.is_exhausted = False  # the last renewal found no pair to reserve

    def __len__(self) -> int:
        return len(self._stock)

    def held_by(self, reviewer: str) -> Card | None:
        with self._lock:
            return self._seat(reviewer).card

    def deal(self, reviewer: str, preferred: str | None = None) -> Card | None:
        """The reviewer's pair, which stays theirs until they answer it or go away."""
        with self._lock:
            seat = self._seat(reviewer)
            if seat.card is None and seat.put_off:
                seat.card = seat.put_off.pop()
            if seat.card is None and self._stock:
                keys = [card.key for card in self._stock]
                seat.card = self._stock.pop(keys.index(preferred) if preferred in keys else 0)
                self.asked += 1
            return seat.card

    def note_answer(self, reviewer: str, key: str) -> None:
        with self._lock:
            seat = self._seat(reviewer)
            if seat.card and seat.card.key == key:
                seat.answered.append(seat.card)
                seat.card = None
            self._answered.add(key)
            self._stock = [card for card in self._stock if card.key != key]

    def answered_by(self, reviewer: str, key: str) -> Card | None:
        with self._lock:
            return next((card for card in self._seat(reviewer).answered if card.key == key), None)

    def deal_again(self, reviewer: str, card: Card) -> None:
        """After an undo. The pair that the reviewer was on comes next."""
        with self._lock:
            seat = self._seat(reviewer)
            self._stock = [one for one in self._stock if one.key != card.key]
            seat.put_off = [
                one for one in (*seat.put_off, seat.card) if one and one.key != card.key
            ]
            seat.card = card

    def reviewers(self) -> int:
        with self._lock:
            oldest = time.monotonic() - _SEAT_SECONDS
            self._seats = {who: one for who, one in self._seats.items() if one.heard_at > oldest}
            return len(self._seats)

    def shown(self) -> set[str]:
        with self._lock:
            return self._shown()

    def claims(self) -> set[str]:
        with self._lock:
            return self._shown() | {card.key for card in self._stock} | self._reserved

    def begin_renewal(self) -> None:
        with self._lock:
            self._answered.clear()

    def reserve(self, keys: Set[str]) -> None:
        self._reserved = frozenset(keys)

    def end_renewal(self, cards: Iterable[Card]) -> None:
        with self._lock:
            taken = self._shown() | self._answered
            self._stock = [card for card in cards if card.key not in taken]
            self._reserved, self.is_exhausted = frozenset(), not self._reserved

    def drop_stock(self) -> None:
        with self._lock:
            self._stock, self.is_exhausted = [], False

    def keep_only(self, is_kept: Callable[[Card], bool]) -> None:
        """Also takes the others away from their reviewers."""
        with self._lock:
            self._stock = list(filter(is_kept, self._stock))
            for seat in self._seats.values():
                seat.card = seat.card if seat.card and is_kept(seat.card) else None
                seat.put_off = list(filter(is_kept, seat.put_off))
                seat.answered = deque(filter(is_kept, seat.answered), _KEPT_FOR_UNDO)

    def _shown(self) -> set[str]:
        cards = (card for seat in self._seats.values() for card in (seat.card, *seat.put_off))
        return {card.key for card in cards if card}

    def _seat(self, reviewer: str) -> _Seat:
        seat = self._seats.setdefault(reviewer, _Seat())
        seat.heard_at = time.monotonic()
        return seat
