"""Plans an update of a source whose ids are lasting."""

from dataclasses import replace

import numpy as np

from linkstream.containers.stored import union
from linkstream.containers.text_table import ABSENT
from linkstream.engine import Edits, Engine
from linkstream.stream.amendments import Amendments, have_same_fields
from linkstream.stream.carrying import with_carried_values
from linkstream.stream.change_plan import ChangePlan
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.notices import Notice
from linkstream.stream.snapshots import sightings
from linkstream.stream.turns import Turn, split, turn_numbers
from linkstream.values.batch import Batch
from linkstream.values.decisions import Decision
from linkstream.values.source_state import Sources, SourceState


class UpdatePlanner:
    """Works out which of a source's records are new, changed or gone, and changes nothing."""

    def __init__(
        self, engine: Engine, holdings: Holdings, digests: Digests, sources: Sources
    ) -> None:
        self._engine, self._digests, self._sources = engine, digests, sources
        self._holdings, self._catalog = holdings, holdings.catalog

    def plan(self, batch: Batch) -> ChangePlan:
        return self._in_turns(self._update(batch))

    def plan_turn(self, turn: Turn) -> ChangePlan:
        """One of a plan's `later` turns, once those before it are committed."""
        plan = replace(self._update(turn.batch), normalised=turn.normalised)
        position = self._holdings.position
        standing = [Decision(position(one.a), position(one.b), "same") for one in turn.decisions]
        if not (lost := self._engine.new_decisions(standing)):
            return plan
        replaced = self._holdings.find(turn.batch.owner, plan.batch.ids).tolist()
        heirs = {old: len(self._catalog) + row for row, old in enumerate(replaced)}
        decisions = tuple(
            replace(one, a=heirs.get(one.a, one.a), b=heirs.get(one.b, one.b)) for one in lost
        )
        notice = Notice(
            f"{len(lost)} decisions that were dropped while only some of their records had been "
            "updated were made again"
        )
        return replace(plan, edits=plan.edits._replace(decisions=decisions), notices=(notice,))

    def _update(self, batch: Batch) -> ChangePlan:
        """Sorts a source's rows into new or changed, amended outside the fields, and gone."""
        source = batch.owner
        positions = self._holdings.find(source, batch.ids)
        state = self._sources.get(source, SourceState())
        batch = with_carried_values(batch, positions, self._holdings, self._engine, state)
        digests, is_known = self._digests.of_rows(batch), positions != ABSENT
        held = self._catalog.digests[positions]
        is_changed = digests != held
        is_amended = is_changed & (held != 0)
        rows = np.flatnonzero(is_amended)
        is_amended[rows] = have_same_fields(
            batch.take(rows.tolist()), positions[rows], self._holdings, self._digests
        )
        is_news = is_changed & ~is_amended
        amendments = Amendments(
            batch.take(np.flatnonzero(is_changed).tolist()),
            np.where(is_amended, positions, ABSENT)[is_changed],
            digests[is_amended],
        )
        seen = sightings(batch, positions, is_news, self._catalog, state)
        leaving = union([self._holdings.find(source, batch.deleted)])
        if batch.replaces:
            leaving = np.setdiff1d(self._catalog.positions(source), positions)
        leaving = leaving[leaving != ABSENT]
        return ChangePlan(
            "update",
            batch.take(np.flatnonzero(is_news).tolist()),
            Edits(union([leaving, positions[is_known & is_news]]), positions[is_news]),
            departing=tuple(self._catalog.names(leaving)),
            digests=digests[is_news],
            amendments=amendments if is_amended.any() else None,
            heard=seen.times,
            is_needless=not (is_changed.any() or len(leaving) or seen.matter),
        )

    def _in_turns(self, plan: ChangePlan) -> ChangePlan:
        """Leaves for later versions the records that would otherwise lose a decision."""
        removed, replaced = plan.edits.removed, plan.edits.replaced
        if not self._engine.keeps_apart(plan.batch.origin) or replaced is None or len(removed) < 2:
            return plan
        leaving = set(np.setdiff1d(removed, replaced).tolist())
        bonds = [
            one
            for one in self._engine.decisions()
            if one.decision == "same" and leaving.isdisjoint((one.a, one.b))
        ]
        if not (bonds and (turns := turn_numbers(replaced, bonds)).any()):
            return plan
        first, *later, last = split(plan.batch, self._engine.normalise(plan.batch.columns), turns)
        updated = set(replaced.tolist())
        at_risk = (one for one in bonds if not updated.isdisjoint((one.a, one.b)))
        last = last._replace(decisions=list(map(self._holdings.named, at_risk)))
        return replace(
            plan,
            batch=first.batch,
            edits=Edits(np.setdiff1d(removed, replaced[turns > 0]), replaced[turns == 0]),
            digests=self._digests.of_rows(first.batch),
            normalised=first.normalised,
            later=(*later, last),
        )
