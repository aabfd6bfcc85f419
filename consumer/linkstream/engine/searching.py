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
from linkstream.engine.twins import count_twins
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import no_positions


class Evidence(NamedTuple):
    """How many pairs fall on each level of each field."""

    earlier_totals: Array  # without the new file
    rough_totals: Array  # with it, before the search has found its close pairs
    file_totals: FileTotals


class Searched(NamedTuple):
    visited: Array  # the records to sweep
    twins: int  # plain duplicates in a file that should hold none


def compare(state: State, tuning: Tuning, threads: Threads) -> Evidence:
    # A lone first file has no pairs. Its own give the search a u with which to spot duplicates.
    totals = FileTotals(
        state.corpus,
        within=state.duplicates or state.is_pairless,
        exact=not state.config.candidates.prune,
        tuning=tuning.totals.deepened(tuning.effort(len(state.corpus)).depth),
        rng=state.generator("totals"),
        threads=threads,
    )
    earlier = state.totals.rows.copy()
    rough = totals.estimate(no_positions(), no_positions(), state.notes.sampled_pairs)
    return Evidence(earlier, rough + earlier, totals)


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
    weigh_kin(state, affected, rough, threads)
    twins = count_twins(state, found.twins[found.twins >> 32 >= start], rough)
    if not state.is_pairless:
        _add_totals(state, evidence, found)
    if plan.sweep_all_because:
        return Searched(state.corpus.remaining(), twins)
    is_touched = found.queries >= start
    is_touched &= found.scores > np.log(plan.tuning.revisit.touch_odds * end)
    return Searched(union([searched, found.partners[is_touched]]), twins)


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
