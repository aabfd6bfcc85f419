"""The step of an update that finds candidates for the new records, and for some old ones."""

from typing import NamedTuple

import numpy as np

from linkstream.candidates.shortlists import Found
from linkstream.containers.stored import union
from linkstream.engine.counting import Evidence, add_totals
from linkstream.engine.departure import Disturbance
from linkstream.engine.learning import weigh_kin
from linkstream.engine.plan import UpdatePlan
from linkstream.engine.state import State
from linkstream.engine.twins import twin_warnings
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads


class Searched(NamedTuple):
    """What the search leaves for the sampler and the summary."""

    visited: Array  # the records to sweep
    warnings: list[str]  # of plain duplicates where there should be none


def search(
    state: State, plan: UpdatePlan, evidence: Evidence, disturbance: Disturbance, threads: Threads
) -> Searched:
    """Finds candidates as the plan says, and chooses the records to sweep.

    It also fixes the kin factors and the level totals, which need the pairs that it finds.
    """
    start, end, rough = state.corpus.newest_start, len(state.corpus), evidence.rough_totals
    if plan.search_all_because:
        searched = affected = np.arange(end)
    else:
        affected = union([disturbance.loose, disturbance.rivals, np.arange(start, end)])
        searched = union([_take_turns(state, plan.turns), affected])
    found = _refresh(state, searched, rough, "search", threads)
    if plan.sweep_all_because:
        visited = state.corpus.remaining()
    else:
        visited = union([searched, _touched(state, plan, found)])
    if len(newest := state.units.newest_units) and newest[0] + 1 < len(state.units):
        # The model has the new records before these, which may now have more kin.
        affected = union([affected, visited[state.units.of[visited] > newest[0]]])
    weigh_kin(state, affected, rough, threads)
    warnings = list(twin_warnings(state, found.twins, bool(plan.search_all_because), rough))
    add_totals(state, evidence, found, threads)
    return Searched(visited, warnings)


def _touched(state: State, plan: UpdatePlan, found: Found) -> Array:
    """The records that a new one may well repeat, and those of its source that are in its way."""
    units, is_new = state.units, found.queries >= state.corpus.newest_start
    least = np.log(plan.tuning.revisit.touch_odds * len(state.corpus))
    touched: Array = found.partners[is_new & (found.scores > least)]
    clean = units.continued[~units.duplicates[units.continued]]
    if not len(clean):
        return touched
    linked = state.pool.closure(touched)
    return union([touched, linked[np.isin(units.of[linked], clean)]])


def search_again(state: State, threads: Threads) -> Array:
    """Every record searches with the m just learnt. Returns them."""
    state.notes.links_at_overhaul = float(state.pool.links().mean())
    everyone = state.corpus.remaining()
    _refresh(state, everyone, state.totals.rows, "search again", threads)
    return everyone


def _refresh(state: State, records: Array, totals: Array, purpose: str, threads: Threads) -> Found:
    threads.pulse()
    return state.candidates.refresh(records, state.guide(totals), state.generator(purpose), threads)


def _take_turns(state: State, count: int) -> Array:
    """The old records whose turn it is. It depends on no member's links."""
    start, first = state.corpus.newest_start, state.notes.rotation
    if count == start:
        return state.corpus.remaining(np.arange(start))
    state.notes.rotation = (first + count) % start
    return state.corpus.remaining(np.arange(first, first + count) % start)
