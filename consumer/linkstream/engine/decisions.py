"""The decisions that stand in a stream, and the bonds and bars that they and trusted ids make.

Bonded records share an entity in every member, so a closure of the pool holds whole groups.
A trusted id gives way to a decision, and to the rule of one record per file.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.units import Units
from linkstream.compare.vetoes import GroupVetoes, differ_from
from linkstream.config.stream_model import StreamModel
from linkstream.containers.lists import offsets_of, pack
from linkstream.containers.places import places_among
from linkstream.containers.rows import Rows
from linkstream.containers.stored import distinct, run_starts, union
from linkstream.engine.ties import Clash, Ties
from linkstream.runtime.jit import Array
from linkstream.values.arrays import no_positions
from linkstream.values.decisions import Decision, as_decisions, as_rows


class Constraints(NamedTuple):
    """The bonds and bars among a region's records, which are the last fields of `Problem`."""

    is_constrained: bool = False
    bonds: Array = np.empty(0, np.int32)
    bond_leaders: Array = np.empty(0, np.int32)
    bar_starts: Array = np.zeros(1, np.int64)
    bars: Array = np.empty(0, np.int32)
    bar_rivals: Array = np.empty((0, 2), np.int32)


class Decisions(Rows):
    """The decisions that stand, and what they and trusted ids require of any records.

    Each row has two records, the earlier first, and their verdict's place in VERDICTS.
    """

    def __init__(self, corpus: Corpus, units: Units, model: StreamModel) -> None:
        super().__init__(np.int64, 3)
        self._corpus, self._units = corpus, units
        fields = corpus.fields
        self._must_agree = [fields.names.index(name) for name in model.must_agree]
        self.trusted = [field for field, one in enumerate(fields.models) if one.trusted_id]

    def ties(self, positions: Array, cleared: Sequence[Decision[int]] = ()) -> Ties:
        """All that holds among a closure's records, as if some decisions had been cleared."""
        return self._tie(positions, cleared)[0]

    def untied(self, positions: Array) -> list[Decision[int]]:
        """The pairs with one trusted id that something else keeps apart."""
        return self._tie(positions, ())[1]

    def first_clash(
        self, positions: Array, decisions: Sequence[Decision[int]]
    ) -> tuple[Decision[int], Clash] | None:
        """The first of the decisions that cannot hold, and why.

        `positions` is the closure of the decisions' records.
        """
        last_cleared = {
            _pair(one): at for at, one in enumerate(decisions) if one.decision == "clear"
        }
        ties = self.ties(positions, [one for one in decisions if one.decision == "clear"])
        for at, decision in enumerate(decisions):
            if at > last_cleared.get(_pair(decision), -1) and (clash := ties.add(decision)):
                return decision, clash
        return None

    def news(self, decisions: Sequence[Decision[int]]) -> list[Decision[int]]:
        """The last word on each pair, where that is not what stands."""
        last = {_pair(decision): decision for decision in decisions}
        records = np.array(list(last), np.int64).ravel()
        standing = {_pair(one): one.decision for one in self._among(records)}
        return [one for pair, one in last.items() if one.decision != standing.get(pair, "clear")]

    def record(self, positions: Array, decisions: Sequence[Decision[int]]) -> list[Decision[int]]:
        """Takes one decision for each pair, and returns all but those that clash."""
        self._drop(self._is_about(self.rows, decisions))
        ties = self._standing(positions)
        taken = [one for one in decisions if one.decision == "clear" or not ties.add(one)]
        self.append(as_rows(one for one in taken if one.decision != "clear"))
        return taken

    def remove(self, records: Array) -> list[Decision[int]]:
        """Drops and returns the decisions about those records."""
        is_theirs = np.isin(self.rows[:, 0], records) | np.isin(self.rows[:, 1], records)
        removed = list(as_decisions(self.rows[is_theirs]))
        self._drop(is_theirs)
        return removed

    def renumber(self, places: Array) -> None:
        self.replace(np.column_stack([places[self.rows[:, :2]], self.rows[:, 2]]))

    def holders(self, codes: Array, at_least: int) -> Array:
        """The records with a trusted id of any of these rows, where so many records have it.

        With them come the holders of other ids whose ties depend on theirs.
        """
        found = self._with_an_id_of(codes, at_least)
        return self.holders_near(found) if len(self) or len(self.trusted) > 1 else found

    def holders_near(self, records: Array) -> Array:
        """The holders of shared ids to whom decisions and ids lead from those records.

        A change to the records can let these join, or part them.
        """
        if not (self.trusted and len(records)):
            return no_positions()
        reached, ends = distinct(records), self.rows[:, :2]
        while True:
            holders = self._with_an_id_of(self._corpus.codes.rows[reached], at_least=2)
            wider = union([reached, holders, ends[np.isin(ends, reached).any(axis=1)].ravel()])
            if len(wider) == len(reached):
                return holders
            reached = wider

    def first_to_join(self, codes: Array, taken: int) -> int | None:
        """The record to which a trusted id would tie a newcomer with this row of codes.

        It can be tied to none of the unit `taken`.
        """
        holders = self._with_an_id_of(codes, at_least=1)
        blocks = self._corpus.codes.rows[holders][:, self._must_agree]
        may_join = (blocks == codes[:, self._must_agree]).all(axis=1)
        agreeing, vetoed = holders[may_join].tolist(), differ_from(self._corpus, codes[0], holders)
        vetoed |= self._units.of[holders] == taken
        if vetoed.any():
            ties, others = self.ties(holders), holders[vetoed].tolist()
            agreeing = [one for one in agreeing if not any(ties.are_tied(one, at) for at in others)]
        return int(agreeing[0]) if agreeing else None

    def constraints(self, positions: Array) -> Constraints:
        """The bonds and bars of a closure in any order, in its own numbers."""
        if not (len(self) or self.trusted):
            return Constraints()
        bonds, leaders = np.arange(len(positions), dtype=np.int32), []
        order = np.argsort(positions)
        for group in self.ties(positions[order]).groups():
            places = np.sort(order[np.searchsorted(positions, group, sorter=order)])
            bonds[places] = np.append(places[1:], places[0])
            leaders.append(places[0])
        barred = [(one.a, one.b) for one in self._among(positions) if one.decision == "different"]
        if not (leaders or barred):
            return Constraints()
        pairs = places_among(positions, np.array(barred).reshape(-1, 2))
        owners, others = np.concatenate([pairs, pairs[:, ::-1]]).T
        blocks = self._corpus.codes.rows[positions[pairs]][:, :, self._must_agree]
        return Constraints(
            True,
            bonds,
            np.array(sorted(leaders), np.int32),
            offsets_of(np.bincount(owners, minlength=len(positions))),
            others[np.argsort(owners, kind="stable")],
            pairs[(blocks[:, 0] == blocks[:, 1]).all(axis=1)],
        )

    def _tie(
        self, positions: Array, cleared: Sequence[Decision[int]]
    ) -> tuple[Ties, list[Decision[int]]]:
        ties, untied = self._standing(positions, cleared), []
        for name, records in self._sharing_an_id(positions):
            ties.join(records, name)
            apart = (one for one in records if not ties.are_tied(records[0], one))
            untied += [Decision(records[0], one, "same", name) for one in apart]
        return ties, untied

    def _standing(self, positions: Array, cleared: Sequence[Decision[int]] = ()) -> Ties:
        """The decisions alone, without trusted ids."""
        corpus, records = self._corpus, positions.tolist()
        slots = self._units.slots(positions).tolist()
        blocks = map(tuple, corpus.codes.rows[positions][:, self._must_agree].tolist())
        ties = Ties(
            dict(zip(records, slots, strict=True)),
            dict(zip(records, blocks, strict=True)),
            GroupVetoes(corpus),
            self._units.why_apart,
        )
        gone = set(map(_pair, cleared))
        for decision in self._among(positions):
            if _pair(decision) not in gone:
                ties.add(decision)
        return ties

    def _sharing_an_id(self, positions: Array) -> Iterator[tuple[str, list[int]]]:
        """For each trusted id that several of the records have: its field, and those records."""
        for field in self.trusted:
            codes = self._corpus.codes.rows[positions, field]
            order = np.argsort(codes, kind="stable")[np.count_nonzero(codes < 0) :]
            bounds = np.append(np.flatnonzero(run_starts(codes[order])), len(order))
            records, shared = positions[order].tolist(), np.flatnonzero(np.diff(bounds) > 1)
            for start, end in zip(
                bounds[shared].tolist(), bounds[shared + 1].tolist(), strict=True
            ):
                yield self._corpus.fields.names[field], records[start:end]

    def _with_an_id_of(self, codes: Array, at_least: int) -> Array:
        corpus, found = self._corpus, []
        for field in self.trusted:
            column = codes[:, field]
            values = column[(column >= 0) & (column < len(corpus.counts))]
            if len(values := values[corpus.counts.rows[values] >= at_least]):
                found.append(np.flatnonzero(np.isin(corpus.codes.rows[:, field], values)))
        return union(found)

    def _among(self, positions: Array) -> Iterator[Decision[int]]:
        return as_decisions(self.rows[np.isin(self.rows[:, :2], positions).all(axis=1)])

    @staticmethod
    def _is_about(rows: Array, decisions: Sequence[Decision[int]]) -> Array:
        pairs = np.array(list(map(_pair, decisions)), np.int64).reshape(-1, 2)
        return np.isin(pack(rows[:, 0], rows[:, 1]), pack(*pairs.T))

    def _drop(self, is_dropped: Array) -> None:
        if is_dropped.any():
            self.replace(self.rows[~is_dropped])


def _pair(decision: Decision[int]) -> tuple[int, int]:
    return min(decision.a, decision.b), max(decision.a, decision.b)
