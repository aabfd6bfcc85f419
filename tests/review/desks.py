"""The review page's server with no HTTP and no thread, so that a test says when it works."""

from linkstream.review.board import Board
from linkstream.review.desk import Desk, Next, PairAnswer, Visit
from linkstream.review.shared_stream import SharedStream


class Reviewer:
    def __init__(self, server, name="ann", mode="review"):
        self.server, self.desk, self.card = server, server.desk, None
        self.visit = {"reviewer": name, "stream_id": server.board.stream_id, "mode": mode}

    def status(self):
        return self.desk.status(Visit(**self.visit))

    def pair(self):
        """None once there are no more."""
        while not ((dealt := self.desk.next(Next(**self.visit)))["card"] or dealt["is_exhausted"]):
            self.desk.upkeep.round()
        self.card = dealt["card"]
        return self.card

    def answer(self, reply):
        key = self.pair()["key"]
        self.desk.answer(PairAnswer(**self.visit, key=key, reply=reply))
        return key

    def undo(self, key, reply):
        return self.desk.undo(PairAnswer(**self.visit, key=key, reply=reply))["card"]


class Server:
    def __init__(self, stream, name="one"):
        self.shared, self.board = SharedStream(stream), Board(stream.folder, name)
        self.desk = Desk(self.shared, self.board)
        self.round = self.desk.upkeep.round
