"""The thread that does all that is slow, so that no answer has to wait for it."""

import logging
import threading
import time
import traceback
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from linkstream.api.answers import RequestError
from linkstream.errors import LinkstreamError
from linkstream.review.applying import Applier
from linkstream.review.board import Board
from linkstream.review.dealer import Card
from linkstream.review.mending import late_refusal
from linkstream.review.modes import Mode
from linkstream.review.shared_stream import SharedStream, View
from linkstream.store.catalog import Catalog
from linkstream.stream.answer_queue import live_positions

log = logging.getLogger(__name__)

_BUSY_SECONDS, _IDLE_SECONDS = 1.0, 10.0  # between rounds, with and without a reviewer
_LEAST_STOCK, _MOST_STOCK = 24, 200
_FASTEST_PACE = 10  # answers a second that the stock should last through a round
_REST = 4  # a stock that is only out of date waits so many times what it cost


class _Renewal(NamedTuple):
    basis: object  # what the stock was chosen from
    due_at: float
    size: int


class Upkeep:
    """Other threads may call `wake` and `claim`, and read the public attributes."""

    def __init__(self, shared: SharedStream, board: Board, modes: Sequence[Mode]) -> None:
        self._shared, self._board, self._modes = shared, board, modes
        self._applier, self._renewals = Applier(shared), dict[Mode, _Renewal]()
        self._woken, self._stopped = threading.Event(), threading.Event()
        self._claiming = threading.Lock()
        self._thread = threading.Thread(target=self._run, name="upkeep", daemon=True)
        self._longest_round = 0.0
        self.refusals: dict[str, str] = {}  # each refused answer's cause, by its name
        self.trouble: str | None = None  # why the last round failed

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        self._woken.set()

    def stop(self) -> None:
        """Waits for the round in hand."""
        self._stopped.set()
        self._woken.set()
        self._thread.join()

    def claim(self) -> None:
        """Writes down all that the dealers hold. Stock whose claims have lapsed is given up."""
        with self._claiming:
            for mode in self._modes if self._board.has_lapsed else ():
                if len(mode.dealer):
                    mode.dealer.drop_stock()
            self._board.claim(set().union(*(mode.dealer.claims() for mode in self._modes)))

    def apply(self) -> None:
        self._board.check_stream(self._board.stream_id)
        if waiting := self._shared.look_at_queue():
            self._applier.apply(waiting[0])
            self._shared.look_at_queue()

    def renew(self, mode: Mode) -> None:
        """A pair goes from a claim to the queue to the stream, so they are read in that order."""
        dealer, board, started = mode.dealer, self._board, time.monotonic()
        limit = min(_LEAST_STOCK + round(_FASTEST_PACE * self._longest_round), _MOST_STOCK)
        dealer.begin_renewal()
        basis = self._basis(mode)
        with self._shared.view() as view:
            reasons = mode.propose(view, limit, dealer.shown() | board.others_claims)
        dealer.reserve(reasons.keys())
        self.claim()
        board.read()
        with self._shared.view() as view:
            own = mode.still_open(view, reasons.keys() - board.others_claims)
            dealer.end_renewal(
                mode.cards(view, {key: reasons[key] for key in reasons if key in own})
            )
        ended = time.monotonic()
        self._longest_round = max(self._longest_round, ended - started)
        self._renewals[mode] = _Renewal(basis, ended + _REST * (ended - started), len(dealer))

    def _run(self) -> None:
        while not self._stopped.is_set():
            self._woken.clear()
            started = time.monotonic()
            try:
                self.round()
                self.trouble = None
            except (LinkstreamError, RequestError) as error:
                self._report(str(error))
            except Exception as error:  # its text may quote a value, so only its place is logged
                where = "".join(traceback.format_tb(error.__traceback__))
                self._report(f"unforeseen {type(error).__name__}", f"\n{where}")
            # One slow round, such as a reload, should not keep the stock large for good.
            self._longest_round = max(0.95 * self._longest_round, time.monotonic() - started)
            is_busy = self._shared.waiting or self._has_reviewers()
            self._woken.wait(_BUSY_SECONDS if is_busy else _IDLE_SECONDS)

    def _report(self, trouble: str, where: str = "") -> None:
        if trouble != self.trouble:
            log.warning("warning: %s; trying again%s", trouble, where)
        self.trouble = trouble
        self._stopped.wait(_BUSY_SECONDS)

    def round(self) -> None:
        self.apply()
        self._board.read()
        refused = self._shared.queue.refused()
        with self._shared.view() as view:
            self.refusals = {answer.name: late_refusal(view, answer) for answer in refused}
            self._drop_departed(view)
        for mode in self._modes:
            if mode.dealer.reviewers() and self._is_due(mode):
                self.renew(mode)
        if self._has_reviewers():
            self.claim()

    def _has_reviewers(self) -> bool:
        return any(mode.dealer.reviewers() for mode in self._modes)

    def _drop_departed(self, view: View) -> None:
        """No card may go on showing a record that has been corrected or erased."""
        for mode in self._modes:
            mode.dealer.keep_only(partial(_is_current, mode, view.stream.catalog))

    def _is_due(self, mode: Mode) -> bool:
        last, dealer = self._renewals.get(mode), mode.dealer
        if last is None or (not dealer.is_exhausted and len(dealer) <= last.size // 2):
            return True
        return last.basis != self._basis(mode) and time.monotonic() >= last.due_at

    def _basis(self, mode: Mode) -> object:
        taken = mode.dealer.shown() | self._board.others_claims
        return self._shared.version, self._shared.waiting, self._board.notes, taken


def _is_current(mode: Mode, catalog: Catalog, card: Card) -> bool:
    return mode.is_current(card.key) and -1 not in live_positions(catalog, card.serials)
