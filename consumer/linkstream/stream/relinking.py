"""Keeps a rebuild's engine holding the records and decisions that the stream holds.

It compares the two by serial, and never replays a version: those may have been folded away.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import is_in_sorted
from linkstream.engine import Edits, Engine, Run
from linkstream.errors import ConflictError
from linkstream.stream.former import Former, decisions_by_serial
from linkstream.stream.planning import no_records
from linkstream.stream.stored_runs import RunReader, parts_of
from linkstream.values.decisions import Decision, as_decisions, as_rows
from linkstream.values.phases import Watch
from linkstream.values.update import Outcome, Summary

_LINKED = np.dtype(
    [
        ("serial", np.int64),
        ("digest", np.uint64),  # of its stored row, when that was last looked at
        ("field_digest", np.uint64),  # of what was linked
        ("is_reread", np.bool_),  # a field of it reads otherwise than it did
        ("is_outdated", np.bool_),  # see `_check_amended`
    ]
)


class Relinking:
    """`linked` has a row for each record in `engine`. After `catch_up` they are `former`'s."""

    def __init__(self, config: Config, stream: str, former: Former) -> None:
        self._config, self._former = config, former
        self.engine = Engine(config, stream)
        self.rows = RunReader(config, stream, self.engine.model.fields, former)
        self.linked = np.empty(0, _LINKED)
        self._standing: list[Decision[int]] = []
        self.dropped: list[Decision[int]] = []  # by serial: those that the new model forbids
        self._was_interrupted = False

    def backlog(self) -> int:
        """How many records have come or gone since the last `catch_up`."""
        serials = self._former.remaining.serials
        kept = int(np.searchsorted(serials, self.linked["serial"][-1:].sum(), side="right"))
        return len(serials) + len(self.linked) - 2 * min(kept, len(self.linked))

    def catch_up(self, watch: Watch) -> Iterator[Summary]:
        """Yields the summary of each update that adds records."""
        while True:
            self._was_interrupted = False
            self._take_out(watch)
            yield from self.engine.add_bulk(self._runs(), watch)
            if not self._was_interrupted:
                break
            folded_at = self._former.folded_at
            self._former.refresh()
            if self._former.folded_at == folded_at:  # nothing but a fold deletes rows
                self._former.check_rows()
        self._decide(watch)

    def conclude(self, version: int, watch: Watch) -> Outcome:
        """Makes that version, with no gaps and no trace of a record that has left."""
        self.engine.skip_to(version)
        return self._edit(Edits(compacts=True), watch)

    def _take_out(self, watch: Watch) -> None:
        is_kept = is_in_sorted(self.linked["serial"], self._former.remaining.serials)
        if not is_kept.all():
            self._edit(Edits(np.flatnonzero(self.engine.entities >= 0)[~is_kept]), watch)
            self.linked = self.linked[is_kept]

    def _runs(self) -> Iterator[Run]:
        """Serials only rise, so the records that are not linked yet are the last ones."""
        catalog, remaining = self._former.catalog, self._former.remaining
        try:
            self._check_amended()
            for rows in parts_of(catalog.arrivals(remaining.positions), len(self.linked)):
                part, new = self.rows.read(rows), np.zeros(rows.stop - rows.start, _LINKED)
                new["serial"], new["field_digest"] = remaining.serials[rows], part.field_digests
                new["digest"] = catalog.digests[remaining.positions[rows]]
                new["is_reread"] = part.is_reread
                self.linked = np.concatenate([self.linked, new])
                yield from part.runs
        except ConflictError:
            self._was_interrupted = True

    def _check_amended(self) -> None:
        """A change to a column that was no field keeps its serial, but may change a new field.

        The engine can only add at the end, so such a record is linked again after the takeover.
        """
        linked, positions = self.linked, self._former.remaining.positions[: len(self.linked)]
        digests = self._former.catalog.digests[positions]
        if len(rows := np.flatnonzero(digests != linked["digest"])):
            fields = self.rows.field_digests(positions[rows])
            linked["is_outdated"][rows] = fields != linked["field_digest"][rows]
            linked["digest"] = digests

    def _decide(self, watch: Watch) -> None:
        if (standing := self._former.remaining.decisions()) == self._standing:
            return
        held, pairs = self._held(), {(one.a, one.b) for one in standing}
        cleared = [replace(one, decision="clear") for one in held if (one.a, one.b) not in pairs]
        cleared.sort(key=lambda one: (one.a, one.b))
        self._record([*cleared, *(one for one in standing if one not in held)], watch)
        if held and not self._held().issuperset(standing):
            self._record(standing, watch)  # of several that cannot all hold, the newest stay
        held = self._held()
        self._standing, self.dropped = standing, [one for one in standing if one not in held]

    def _held(self) -> set[Decision[int]]:
        return set(decisions_by_serial(self.engine, self.linked["serial"]))

    def _record(self, decisions: list[Decision[int]], watch: Watch) -> None:
        if len(rows := as_rows(decisions)):
            positions = np.flatnonzero(self.engine.entities >= 0)
            rows[:, :2] = positions[np.searchsorted(self.linked["serial"], rows[:, :2])]
            self._edit(Edits(decisions=tuple(as_decisions(rows))), watch)

    def _edit(self, edits: Edits, watch: Watch) -> Outcome:
        batch, reader = (
            no_records("rebuild", self.engine.version + 1, self._config),
            self.rows.reader,
        )
        outcome = self.engine.add(batch, watch, edits, reader.conclusion())
        reader.resume(self.engine.normalise(batch.columns))  # less any value that has just gone
        return outcome
