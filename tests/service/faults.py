"""Faults for a service process. They wrap its functions from outside: the product has no hooks."""

import os
import signal
import threading
import time
from dataclasses import dataclass
from pkgutil import resolve_name

ADD = "linkstream.stream.stream:Stream.add"
COMPUTE = "linkstream.engine:Engine.add"
WRITE_BLOB = "linkstream.store.folder:StreamFolder.write_blob"
CREATE_MANIFEST = "linkstream.store.folder:StreamFolder._create_once"
FENCE = "linkstream.service.publishing.publisher:Publisher.fence"
DELIVER = "linkstream.service.publishing.publisher:Publisher._deliver"
AWAIT_DELIVERY = "linkstream.service.publishing.publisher:Publisher._flush"
COMMIT_TRANSACTION = "linkstream.service.publishing.publisher:Publisher._commit"
MARK_PUBLISHED = "linkstream.stream.stream:Stream.mark_published"
READ_SOURCE_MESSAGE = "linkstream.service.intake.rows:RowReader.read"
WRITE_INTAKE = "linkstream.service.intake.writer:SourceWriter.write"
COMMIT_INTAKE = "linkstream.service.intake.writer:SourceWriter._commit"
DELETE = "linkstream.store.objects:Objects.delete"
ON_LOST = "linkstream.service.loop:Loop._on_lost"


@dataclass(frozen=True)
class Fault:
    """Strikes once, at the `nth` call of `target` since the first call of `armed_by`."""

    target: str
    when: str = "before"
    nth: int = 1
    armed_by: str | None = ADD
    stream: str | None = None  # counts only calls made on this stream's object

    def install(self):
        armed, calls = threading.Event(), iter(range(1, 10**9))
        if self.armed_by is None:
            armed.set()

        def count(owner):
            wanted = self.stream is None or owner.name == self.stream
            if armed.is_set() and wanted and next(calls) == self.nth:
                self.strike()

        _wrap(self.target, self.when, count)
        if self.armed_by:
            _wrap(self.armed_by, "before", lambda _: armed.set())


class Kill(Fault):
    def strike(self):
        os.kill(os.getpid(), signal.SIGKILL)


class Freeze(Fault):
    """Once woken, it goes on for a while before it learns that it has been replaced."""

    def install(self):
        super().install()
        _wrap(ON_LOST, "before", lambda _: time.sleep(2))

    def strike(self):
        print('{"message": "freezing"}', flush=True)
        signal.pthread_kill(threading.get_ident(), signal.SIGSTOP)


@dataclass(frozen=True)
class Stall(Fault):
    """Like a kernel that never looks up: it blocks until the file `until` exists."""

    until: str = "never"

    def strike(self):
        print('{"message": "stalled"}', flush=True)
        while not os.access(self.until, os.F_OK):
            time.sleep(0.05)


def _wrap(target, when, action):
    path, _, name = target.rpartition(".")
    owner = resolve_name(path)
    original = getattr(owner, name)

    def wrapped(self, *arguments, **keywords):
        if when == "before":
            action(self)
        result = original(self, *arguments, **keywords)
        if when == "after":
            action(self)
        return result

    setattr(owner, name, wrapped)
