"""The steps of an update that count the new file's pairs and find its records' candidates."""

from typing import NamedTuple

import numpy as np

from linkstream.candidates.shortlists import Found
from linkstream.compare.totals import FileTotals
from linkstream.config.tuning import Tuning
from linkstream.containers.stored import union
from linkstream.engine.departure import Disturbance
from linkstream.engine.learning import weigh_kin
from linkstream.engine.plan import UpdatePlan
from linkstream.engine.state import State
from linkstream.engine.twins import twin_warnings
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import no_positions


class Evidence(NamedTuple):
    """How many pairs fall on each level of each field."""

    earlier_totals: Array  # without the new file
    rough_totals: Array  # with it, before the search has found its close pairs
    file_totals: FileTotals
    is_counted: bool  # the new file's pairs go into the totals


class Searched(NamedTuple):
    visited: Array  # the records to sweep
    warnings: list[str]  # of plain duplicates where there should be none


def compare(state: State, tuning: Tuning, threads: Threads) -> Evidence:
    # A lone first file has no pairs. Its own give the search a u with which to spot duplicates.
    newest = state.units.newest
    counts_inside = newest is not None and bool(state.units.layout().counts_inside[newest])
    totals = FileTotals(
        state.corpus,
        within=counts_inside or state.is_pairless,
        exact=not state.config.candidates.prune,
        tuning=tuning.totals.deepened(tuning.effort(len(state.corpus)).depth),
        rng=state.generator("totals"),
        threads=threads,
    )
    earlier = state.totals.rows.copy()
    rough = totals.estimate(no_positions(), no_positions(), state.notes.sampled_pairs)
    return Evidence(earlier, rough + earlier, totals, counts_inside or not state.is_pairless)


def search(
    state: State, plan: UpdatePlan, evidence: Evidence, disturbance: Disturbance, threads: Threads
) -> Searched:
    """Also fixes the kin factors and the level totals, which need the pairs that it finds."""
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
    if (newest := state.units.newest) is not None and newest + 1 < len(state.units):
        # The model has the new records before these, which may now have more kin.
        affected = union([affected, visited[state.units.of[visited] > newest]])
    weigh_kin(state, affected, rough, threads)
    warnings = list(twin_warnings(state, found.twins, bool(plan.search_all_because), rough))
    if evidence.is_counted:
        _add_totals(state, evidence, found)
    return Searched(visited, warnings)


def _touched(state: State, plan: UpdatePlan, found: Found) -> Array:
    """The records that a new one may well repeat, and those of its source that are in its way."""
    units, is_new = state.units, found.queries >= state.corpus.newest_start
    least = np.log(plan.tuning.revisit.touch_odds * len(state.corpus))
    touched: Array = found.partners[is_new & (found.scores > least)]
    if not units.has_continued or units.duplicates[units.of[-1]]:
        return touched
    linked = state.pool.closure(touched)
    return union([touched, linked[units.of[linked] == units.of[-1]]])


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


def _add_totals(state: State, evidence: Evidence, found: Found) -> None:
    is_new = (found.queries >= state.corpus.newest_start) & (found.partners < found.queries)
    added = evidence.file_totals.estimate(
        found.queries[is_new], found.partners[is_new], state.notes.sampled_pairs
    )
    state.totals.replace(evidence.earlier_totals + added)
    state.notes.sampled_pairs += evidence.file_totals.sample_size
