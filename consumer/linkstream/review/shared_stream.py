"""The one loaded copy of the stream, which the page's threads take turns to use."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from linkstream.config import load_config
from linkstream.errors import ConfigError
from linkstream.store import Store
from linkstream.stream.answer_queue import Answer, AnswerQueue
from linkstream.stream.stream import Stream
from linkstream.values.decisions import Decision


class View(NamedTuple):
    """The stream, and the answers that it may not have taken yet. No answer is in neither."""

    stream: Stream
    waiting: list[Answer]


class SharedStream:
    """Any thread may call it. `newest` and `view` block while another thread has the stream."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._in_use = stream, threading.Lock()
        self.name, self.folder, self.queue = stream.name, stream.folder, AnswerQueue(stream.folder)
        self.waiting: frozenset[str] = frozenset()  # the names in the queue, as last seen
        self.has_answers, self._counting = False, threading.Lock()

    @property
    def version(self) -> int:
        return self._stream.version

    def put(self, decisions: Sequence[Decision[int]]) -> None:
        """Saves one answer."""
        name = self.queue.put(decisions).name
        with self._counting:
            self.waiting, self.has_answers = self.waiting | {name}, True

    def look_at_queue(self) -> list[Answer]:
        before, answers = self.waiting, self.queue.waiting()
        with self._counting:  # an answer that was put meanwhile may not have been listed
            self.waiting = (self.waiting - before) | {answer.name for answer in answers}
        return answers

    @contextmanager
    def newest(self) -> Iterator[Stream]:
        with self._in_use:
            try:
                self._stream.refresh()
            except ConfigError:  # it has been rebuilt with another model
                if (newest := self.folder.newest()) is None:
                    raise
                config = load_config(newest.settings)
                self._stream = Stream(config, Store(self.folder.objects), self.name)
            yield self._stream

    @contextmanager
    def view(self) -> Iterator[View]:
        waiting = self.queue.waiting()
        with self.newest() as stream:
            yield View(stream, waiting)
