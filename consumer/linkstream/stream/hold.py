"""How a rebuild asks the service to stop committing for a moment, so that it can take over.

The rebuild keeps rewriting the mark `hold`, and the service answers in `held`. Neither is a lock:
whoever creates the next manifest has won, whatever they say. No two clocks are compared.
"""

import itertools
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Self, TypeVar

from linkstream.errors import ConflictError, StoreError
from linkstream.store.folder import StreamFolder

T = TypeVar("T")

_ATTEMPTS = 20
_ANSWER_SECONDS = 2.0  # a service that commits less often may well leave time enough unasked
_MOST_PATIENCE = 5  # the wait grows with each attempt, up to so many times that
_GLANCE_SECONDS = 0.1  # between two looks at what the other side has written
_BEAT_SECONDS = 0.5
_SILENT_SECONDS = 3.0  # a rebuild that has not rewritten its request for so long has died
_LONGEST_SECONDS = 60.0


def take_turn(
    folder: StreamFolder, prepare: Callable[[], bool], attempt: Callable[[], T | None]
) -> T:
    """Calls `prepare` and `attempt` until that wins. It gives None if another writer came first.

    `prepare` does what needs no hold, and says whether there may be a service to ask for one.
    """
    for number in range(1, _ATTEMPTS + 1):
        with ExitStack() as asking:
            if prepare():
                hold = asking.enter_context(_Hold(folder))
                if not hold.is_granted_within(_ANSWER_SECONDS * min(number, _MOST_PATIENCE)):
                    asking.close()  # or a service that wins would wait for the loser to finish
            if (won := attempt()) is not None:
                return won
    raise ConflictError(
        f"another writer committed to stream {folder.name!r} first, {_ATTEMPTS} times over. "
        "Stop it, and run the rebuild again"
    )


class _Hold:
    """The rebuild's side: it asks for as long as its `with` block runs."""

    def __init__(self, folder: StreamFolder) -> None:
        self._notes, self._token = _Notes(folder), uuid.uuid4().hex
        self._ended = threading.Event()
        self._asking = threading.Thread(target=self._keep_asking, name="hold", daemon=True)

    def __enter__(self) -> Self:
        self._asking.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()
        self._asking.join()
        self._notes.clear()

    def is_granted_within(self, seconds: float) -> bool:
        """The service answers after its next commit."""
        end = time.monotonic() + seconds
        while self._notes.read("held") != self._token:
            if time.monotonic() > end:
                return False
            time.sleep(_GLANCE_SECONDS)
        return True

    def _keep_asking(self) -> None:
        for beat in itertools.count():
            self._notes.write("hold", f"{self._token} {beat}")
            if self._ended.wait(_BEAT_SECONDS):
                return


class HoldGranter:
    """The service's side. Each commit lists the marks anyway, so it costs nothing until asked."""

    def __init__(self, folder: StreamFolder) -> None:
        self._folder, self._notes, self._granted = folder, _Notes(folder), ""

    def pauses(self) -> Iterator[None]:
        """After a commit: yields again and again while a rebuild wants the stream left alone."""
        if "hold" not in self._folder.marks_seen:
            return
        start = heard_at = time.monotonic()
        last = ""
        while request := self._notes.read("hold"):
            now, token = time.monotonic(), request.partition(" ")[0]
            if now - start > _LONGEST_SECONDS or (token == self._granted and not last):
                return  # each request is granted once, so a rebuild that hangs cannot starve us
            if request != last:
                heard_at, last = now, request
            elif now - heard_at > _SILENT_SECONDS:
                self._notes.clear()
                return
            if token != self._granted:
                self._notes.write("held", token)
                self._granted = token
            yield
            time.sleep(_GLANCE_SECONDS)


class _Notes:
    """An outage only costs a turn, and whoever commits next will report it."""

    def __init__(self, folder: StreamFolder) -> None:
        self._objects, self._prefix = folder.objects, f"{folder.prefix}/marks"

    def read(self, name: str) -> str:
        with suppress(StoreError):
            return (self._objects.get(f"{self._prefix}/{name}") or b"").decode(errors="replace")
        return ""

    def write(self, name: str, text: str) -> None:
        with suppress(StoreError):
            self._objects.put(f"{self._prefix}/{name}", text.encode())

    def clear(self) -> None:
        with suppress(StoreError):
            self._objects.delete([f"{self._prefix}/{name}" for name in ("hold", "held")])
