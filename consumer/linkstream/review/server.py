"""Puts the review page together, and serves it until a signal."""

import gc
import hashlib
import signal
import socket
import uuid

from linkstream.api.server import Door, http_server
from linkstream.review.board import Board
from linkstream.review.desk import Desk
from linkstream.review.routes import make_app
from linkstream.review.shared_stream import SharedStream
from linkstream.stream.stream import Stream

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class ReviewServer:
    """Once it is made, the first pairs are ready."""

    def __init__(self, stream: Stream, door: Door, body_bytes: int) -> None:
        self._door, self._board = door, Board(stream.folder, _name_of(door))
        self._shared = SharedStream(stream)
        self._desk = Desk(self._shared, self._board)
        self._http = http_server(make_app(self._desk, door.token, body_bytes))
        gc.freeze()  # a full collection would hold up every thread

    @property
    def has_answers(self) -> bool:
        return self._shared.has_answers

    def run(self) -> None:
        """Call on the main thread."""
        # The HTTP server raises the signal again once it has answered what was in hand.
        before = [signal.signal(number, self._leave) for number in _SIGNALS]
        self._desk.upkeep.start()
        try:
            self._http.run([self._door.listener])
        finally:
            for number, handler in zip(_SIGNALS, before, strict=True):
                signal.signal(number, handler)

    def finish(self) -> int:
        """Applies the last answers, and returns how many must still wait."""
        upkeep = self._desk.upkeep
        upkeep.stop()
        if not upkeep.trouble:
            upkeep.apply()
            self._board.claim(set())
        return len(self._shared.waiting)

    def _leave(self, *_: object) -> None:
        self._http.should_exit = True


def _name_of(door: Door) -> str:
    """No two servers can have one machine's port at once."""
    where = f"{socket.gethostname()} {uuid.getnode()} {door.url}"
    return hashlib.sha256(where.encode(errors="replace")).hexdigest()[:16]
