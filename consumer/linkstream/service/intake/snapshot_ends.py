"""Waits, after a snapshot's last row, until its rows on every partition are in the input topic."""

import logging
import time
from dataclasses import dataclass

from linkstream.service.intake.reader import SourceReader
from linkstream.service.intake.snapshot_notes import beginning

log = logging.getLogger(__name__)

_SETTLING_SECONDS = 2.0  # for the connector's writes to the other partitions
_LOOK_SECONDS = 0.5


@dataclass
class _Wait:
    next_look: float
    ends: dict[int, int] | None = None  # the offsets that the group must reach


class SnapshotEnds:
    """Finds when the streams may be told that a table's snapshot is over.

    For the reader's thread. A restart or a new owner begins the wait again, from the note.
    """

    def __init__(self, reader: SourceReader, source: str) -> None:
        self._reader, self._source = reader, source
        self._waits: dict[tuple[int, int], _Wait] = {}  # by partition and `ended_at`

    def take(self) -> dict[int, int | None]:
        """The partitions whose wait is over, and when each one's snapshot began if it is sound.

        Their notes change, and must be committed with the word to the streams.
        """
        now, notes = time.monotonic(), self._reader.snapshots
        ended = [(partition, note.ended_at) for partition, note in notes.items() if note.ended_at]
        self._waits = {key: self._waits.get(key, _Wait(now + _SETTLING_SECONDS)) for key in ended}
        over = {}
        for (partition, ended_at), wait in self._waits.items():
            if now < wait.next_look:
                continue
            wait.next_look, wait.ends = now + _LOOK_SECONDS, wait.ends or self._reader.ends()
            if (committed := self._reader.notes_from(wait.ends)) is not None:
                notes[partition].ended_at = 0
                over[partition] = self._sound(beginning(ended_at, committed))
        return over

    def _sound(self, began_at: int | str) -> int | None:
        if isinstance(began_at, int):
            return began_at
        details = {"source": self._source, "error": began_at}
        log.warning("a snapshot cannot show which records are stale", extra=details)
        return None
