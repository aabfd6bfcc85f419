"""A stream's point estimate, its history, and what readers were last told."""

from typing import NamedTuple

import numpy as np

from linkstream.containers.consensus import Cells
from linkstream.containers.places import places_among
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Notes, Renumbering, distinct, union
from linkstream.posterior.grouping import Limits, group_records
from linkstream.posterior.identities import assign_ids
from linkstream.posterior.probabilities import LinkCounts, link_counts, membership
from linkstream.posterior.successors import Successors, implied_successors, last_heir
from linkstream.posterior.told import Told, Tolerance
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import Arrays
from linkstream.values.update import EntityEvent, RecordResults


class Identities(NamedTuple):
    """What a rebuild takes over, so that readers' entity ids and results stay good."""

    entities: Array  # of the records that remain
    next_id: int
    successors: Array
    moves: Array
    told: Told


class Revision(NamedTuple):
    events: list[EntityEvent]
    changes: RecordResults
    entities: Array  # those that gained, lost or replaced a record, or were retired


class Estimate(Group):
    """A record that is new, or has been removed, has the entity -1."""

    def __init__(self, hysteresis: float, most_listed: int) -> None:
        self._hysteresis, self._most_listed = hysteresis, most_listed
        self.entities = Rows(np.int64)
        self.moves = Rows(np.int64, 3)  # record, version, the entity that it left
        self._successors, self._has_successors = Successors(), True
        self._told = Told()
        self._notes = Notes(next_id=1, count=0)
        super().__init__(
            entities=self.entities,
            moves=self.moves,
            successors=self._successors,
            told_links=self._told.links,
            told_probabilities=self._told.probabilities,
            notes=self._notes,
        )

    @property
    def count(self) -> int:
        return int(self._notes["count"])

    @property
    def successors(self) -> Array:
        if self._has_successors:
            return self._successors.rows
        return implied_successors(self.entities.rows, self.moves.rows)

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        self._has_successors = "successors.kept" in arrays

    def remove(self, records: Array) -> Array:
        """Returns the others whose published links name them. `revise` must see those next."""
        self._keep_successors()
        self.entities.assign(records, -1)
        return self._told.remove(records)

    def renumber(self, renumbering: Renumbering, awaited: Array) -> Array:
        """Returns more records for `revise`. The `awaited` entities may yet gain a record."""
        self._keep_successors()
        self.entities.replace(self.entities.rows[renumbering.kept])
        self.moves.replace(_renumbered(self.moves.rows, renumbering))
        self._successors.keep_leading_to(np.concatenate([self.entities.rows, awaited]))
        return self._told.renumber(renumbering)

    def add(self, entities: Array) -> None:
        """New records, each with the entity of the record that it replaces, or -1."""
        self._keep_successors()
        self.entities.append(entities)
        self._told.add(len(entities))

    def revise(
        self,
        rings: Cells,
        records: Array,
        limits: Limits,
        bereft: Array,
        version: int,
        tolerance: Tolerance,
        threads: Threads,
    ) -> Revision:
        """Recomputes a sorted closure that holds all new records, and returns what has moved.

        `bereft` are the entities that have lost a record. The closure holds what is left of them.
        """
        members = rings.disputed.shape[1]
        counts = link_counts(rings, records, self._most_listed, threads)
        previous = self.entities.rows[records]
        groups = group_records(
            counts.links._replace(others=places_among(records, counts.links.others)),
            counts.omitted > 0,
            previous,
            limits,
            members,
            self._hysteresis,
        )
        entities, events = assign_ids(groups, previous, self._notes["next_id"])
        emptied = np.setdiff1d(bereft, previous) if len(bereft) else bereft
        events += [EntityEvent("retire", entity, ()) for entity in emptied.tolist()]
        self._successors.note(events)
        self._notes["count"] -= len(emptied)
        changed = self._move(records, previous, entities, version)
        results = self._results(records, counts, members)
        changes = self._told.tell(results, entities != previous, tolerance, members)
        return Revision(events, changes, union([changed, bereft]))

    def results(self, rings: Cells, records: Array, threads: Threads) -> RecordResults:
        """`records` must hold whole entities."""
        counts = link_counts(rings, records, self._most_listed, threads)
        return self._results(records, counts, rings.disputed.shape[1])

    def heir(self, entity: int) -> int | None:
        """The id that a retired one leads to, if any. Any other id leads to itself."""
        heir = last_heir(self.successors, entity)
        is_gone = heir < self._notes["next_id"] and not (self.entities.rows == heir).any()
        return None if is_gone or heir < 0 else heir

    def identities(self) -> Identities:
        remaining = Renumbering.keeping(self.entities.rows >= 0)
        return Identities(
            self.entities.rows[remaining.kept],
            int(self._notes["next_id"]),
            self.successors.copy(),
            _renumbered(self.moves.rows, remaining),
            self._told.copy(remaining),
        )

    def inherit(
        self, former: Identities, rings: Cells, version: int, tolerance: Tolerance, threads: Threads
    ) -> Revision:
        """Takes the place of an earlier estimate of the same records, and returns what differs."""
        everyone = np.arange(len(self.entities))
        groups = np.unique(self.entities.rows, return_inverse=True)[1]
        entities, events = assign_ids(groups, former.entities, former.next_id)
        self.entities.replace(former.entities)
        self.moves.replace(former.moves)
        self._successors.replace(former.successors)
        self._successors.note(events)
        self._told.take_over(former.told)
        self._notes.update(next_id=former.next_id, count=len(distinct(former.entities)))
        changed = self._move(everyone, former.entities, entities, version)
        results, members = self.results(rings, everyone, threads), rings.disputed.shape[1]
        changes = self._told.tell(results, entities != former.entities, tolerance, members)
        return Revision(events, changes, distinct(changed))

    def _results(self, records: Array, counts: LinkCounts, members: int) -> RecordResults:
        records, entities = records.astype(np.int32), self.entities.rows
        probabilities = membership(records, counts, entities, members)
        links = counts.links._replace(numbers=counts.links.numbers / members)
        return RecordResults(records, entities[records], probabilities, *links, counts.omitted)

    def _keep_successors(self) -> None:
        if not self._has_successors:
            self._successors.replace(self.successors)
            self._has_successors = True

    def _move(self, records: Array, previous: Array, entities: Array, version: int) -> Array:
        """Returns the entities that a record has joined or left."""
        changed = entities != previous
        self.entities.assign(records[changed], entities[changed])
        left = changed & (previous >= 0)
        self.moves.append(
            np.stack([records[left], np.full(left.sum(), version), previous[left]], 1)
        )
        self._notes["count"] += len(distinct(entities)) - len(distinct(previous[previous >= 0]))
        self._notes["next_id"] = max(self._notes["next_id"], int(entities.max(initial=0)) + 1)
        return np.concatenate([entities[changed], previous[left]])


def _renumbered(moves: Array, renumbering: Renumbering) -> Array:
    moves = np.column_stack([renumbering.places[moves[:, 0]], moves[:, 1:]])
    return moves[moves[:, 0] >= 0]
