"""Decides who makes decisions of the waiting answers: this server, or a running service."""

import time

from linkstream.errors import ConflictError
from linkstream.review.shared_stream import SharedStream
from linkstream.stream.answer_queue import Answer, apply_answers
from linkstream.stream.stream import Stream

_GRACE_SECONDS = 5.0


class Applier:
    """A stream that a service has written is left to it, as losing a race costs it a restart.

    If answers wait too long, the service is taken to be stopped, and they are committed here.
    Should it then publish that version, it was only slow. So the next wait is twice as long, and
    no update of the service's can be overtaken for ever.
    """

    def __init__(self, shared: SharedStream) -> None:
        self._shared = shared
        self._oldest: tuple[str, float] = ("", 0.0)  # a waiting answer, and when it was first seen
        self._unpublished: int | None = None  # the first version that was committed in its place
        self._times_overtaken = 0

    def apply(self, oldest: Answer) -> None:
        """Commits all the waiting answers, if it is time to."""
        with self._shared.newest() as stream:
            if self._is_left_to_service(stream, oldest):
                return
            before = stream.version
            try:
                apply_answers(stream, self._shared.queue.waiting(), stream.add)
            except ConflictError:  # they stay in the queue
                self._oldest = ("", 0.0)
                return
            if stream.cursor is not None and stream.version > before:
                self._unpublished = self._unpublished or stream.version

    def _is_left_to_service(self, stream: Stream, oldest: Answer) -> bool:
        if stream.cursor is None:
            return False
        if self._unpublished is not None:
            if stream.published() < self._unpublished:
                return False
            self._unpublished, self._times_overtaken = None, self._times_overtaken + 1
        if oldest.name != self._oldest[0]:
            self._oldest = oldest.name, time.monotonic()
        patience = stream.config.kafka.store_check_seconds + _GRACE_SECONDS
        return bool(time.monotonic() < self._oldest[1] + patience * 2**self._times_overtaken)
