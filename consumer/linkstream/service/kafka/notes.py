"""The note beside each committed offset: which topic and which stored versions it rests on."""

import json
from collections.abc import Mapping
from typing import NamedTuple, Self

_MOST_BYTES = 4096  # the brokers' default offset.metadata.max.bytes
_COMMIT_DIGITS = 8


class Mark(NamedTuple):
    """One version of a stream, told from any other of that number by its manifest's `commit`."""

    version: int
    commit: str

    @classmethod
    def of(cls, version: int, commit: str) -> Self:
        return cls(version, commit[:_COMMIT_DIGITS])


class Note(NamedTuple):
    """The topic and the stored versions that a committed offset rests on.

    `marks` may leave a stream out, but never claims a version that was not stored.
    """

    topic_id: str | None
    marks: Mapping[str, Mark]

    @classmethod
    def read(cls, metadata: str | None) -> Self | None:
        """None for an offset that release 0.1 or an administrator's tool committed."""
        try:
            stored = json.loads(metadata or "")
            marks = {name: Mark(*mark) for name, mark in stored["streams"].items()}
            return cls(stored["topic_id"], marks)
        except (AttributeError, KeyError, TypeError, ValueError):
            return None

    def to_metadata(self) -> str:
        """With as many marks as fit."""
        room = _MOST_BYTES - len(_compact({"topic_id": self.topic_id, "streams": {}}))
        marks = {}
        for name, mark in self.marks.items():
            if (room := room - len(_compact({name: mark}))) < 0:
                break
            marks[name] = mark
        return _compact({"topic_id": self.topic_id, "streams": marks})


class Committed(NamedTuple):
    """A partition's committed offset, with its note if it has one."""

    offset: int
    note: Note | None

    @property
    def is_bare(self) -> bool:
        """It passes over input, and does not say what the store had made of that."""
        return self.offset > 0 and self.note is None


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))
