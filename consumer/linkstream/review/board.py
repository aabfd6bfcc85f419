"""What the review servers of one stream tell each other, and their successors, through the store.

Each server rewrites one object of its own, under `review/servers`. It holds the server's *claims*,
the pairs that it may show, and every *note* that the server knows: what reviewers have said that
is no decision, such as "unsure". A server shows a pair only if, after writing its claim, it reads
no other claim to it. Of two notes on one subject the newer counts, so copies merge in any order,
and the object of a server that has gone quiet is deleted once another has copied its notes.
"""

import secrets
import threading
import time
from collections.abc import Set
from http import HTTPStatus

from pydantic import BaseModel, ValidationError

from linkstream.api.answers import RequestError
from linkstream.store.folder import StreamFolder

CLAIM_SECONDS = 120.0
_MOST_NOTES = 10_000


class _Entry(BaseModel):
    written_at: float
    claims: frozenset[str]
    notes: dict[str, tuple[float, str]]  # by subject: when, and what; "" takes one back


class Board:
    """Any thread may call it. Its methods do I/O, and its properties do not."""

    def __init__(self, folder: StreamFolder, server: str) -> None:
        """A server that starts again under the same name takes over its old claims."""
        self._objects, self._prefix = folder.objects, f"{folder.prefix}/review"
        self._key, self._writing = f"{self._prefix}/servers/{server}.json", threading.Lock()
        self._own = _Entry(written_at=0, claims=frozenset(), notes={})
        self._claimed_at = 0.0
        self.others_claims: frozenset[str] = frozenset()
        self._objects.create(f"{self._prefix}/id", secrets.token_hex(8).encode())
        self.stream_id = self._stored_id()
        self.read()

    @property
    def notes(self) -> dict[str, str]:
        return {subject: text for subject, (_, text) in self._own.notes.items() if text}

    @property
    def has_lapsed(self) -> bool:
        """Whether others may soon take this server's claims for those of a dead one."""
        return time.time() > self._claimed_at + 0.75 * CLAIM_SECONDS

    def check_stream(self, stream_id: str) -> None:
        """In a stream that was deleted and linked again, the same serials name other records."""
        if self._stored_id() != self.stream_id:
            cause = "the stream has been deleted or replaced; start `linkstream review` again"
            raise RequestError(HTTPStatus.CONFLICT, cause)
        if stream_id != self.stream_id:
            cause = "this page was opened on another stream; reload it"
            raise RequestError(HTTPStatus.CONFLICT, cause)

    def claim(self, pairs: Set[str]) -> None:
        """In place of all earlier claims. Call it often: it also keeps them from lapsing."""
        with self._writing:
            now = time.time()
            if pairs != self._own.claims or (pairs and now > self._claimed_at + CLAIM_SECONDS / 4):
                self._write(claims=frozenset(pairs))
                self._claimed_at = now

    def note(self, subject: str, text: str) -> None:
        """It is in the store when this returns."""
        with self._writing:
            at = max(time.time(), self._own.notes.get(subject, (0.0, ""))[0] + 0.001)
            self._write(notes=_merged(self._own.notes, {subject: (at, text)}))

    def read(self) -> None:
        entries, now = self._entries(), time.time()
        others = {key: entry for key, entry in entries.items() if key != self._key}
        quiet = [key for key, entry in others.items() if now > entry.written_at + CLAIM_SECONDS]
        with self._writing:
            notes = _merged(self._own.notes, *(entry.notes for entry in entries.values()))
            self._own = self._own.model_copy(update={"notes": notes})
            if quiet:
                self._write()
        self._objects.delete(quiet)
        self.others_claims = frozenset().union(
            *(entry.claims for key, entry in others.items() if key not in quiet)
        )

    def _write(self, **changes: object) -> None:
        if self.has_lapsed:
            changes.setdefault("claims", frozenset())
        entry = self._own.model_copy(update={**changes, "written_at": time.time()})
        self._objects.put(self._key, entry.model_dump_json().encode())
        self._own = entry

    def _entries(self) -> dict[str, _Entry]:
        keys = (
            key for key in self._objects.sizes(f"{self._prefix}/servers") if key[-5:] == ".json"
        )
        return {key: _decoded(data) for key in keys if (data := self._objects.get(key)) is not None}

    def _stored_id(self) -> str:
        return (self._objects.get(f"{self._prefix}/id") or b"").decode(errors="replace")


def _decoded(data: bytes) -> _Entry:
    """A damaged object costs only some questions that are asked again."""
    try:
        return _Entry.model_validate_json(data)
    except ValidationError:
        return _Entry(written_at=0, claims=frozenset(), notes={})


def _merged(*copies: dict[str, tuple[float, str]]) -> dict[str, tuple[float, str]]:
    by_age = sorted((note, subject) for copy in copies for subject, note in copy.items())
    newest = {subject: note for note, subject in by_age}
    return dict(sorted(newest.items(), key=lambda item: item[1])[-_MOST_NOTES:])
