"""One update, step by step: take out, admit, compare, survey, plan, search, draw and summarise."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from linkstream.compare.recount import equal_and_unequal
from linkstream.compare.vetoes import veto_codes
from linkstream.config.tuning import Tuning
from linkstream.containers.stored import union
from linkstream.dependence.learnt import Shift
from linkstream.engine.admission import Admission, Arrival, admit
from linkstream.engine.counting import Evidence, compare, extrapolate
from linkstream.engine.crowds import tie_exact_repeats
from linkstream.engine.departure import Disturbance, take_out
from linkstream.engine.drawing import draw
from linkstream.engine.learning import revise_dependence
from linkstream.engine.plan import Sizes, UpdatePlan, Upheaval, is_minor, plan_update
from linkstream.engine.searching import search, search_again
from linkstream.engine.state import State
from linkstream.engine.summary import Work, summarise
from linkstream.posterior.estimate import Revision
from linkstream.posterior.grouping import Limits
from linkstream.posterior.told import Tolerance
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.methods import pool_size
from linkstream.values.arrays import no_positions
from linkstream.values.decisions import Decision
from linkstream.values.update import Outcome


class Update(NamedTuple):
    """What an update publishes, and what the store must know of its compaction and decisions."""

    outcome: Outcome
    has_compacted: bool
    decided: list[Decision[int]]


class _Phases:
    """Tells a watcher the present phase: on entering it, and at each pulse of the threads."""

    def __init__(self, watch: Callable[[str], None]) -> None:
        self._watch, self._phase = watch, "compare"

    def enter(self, phase: str) -> None:
        self._phase = phase
        self.pulse()

    def pulse(self) -> None:
        self._watch(self._phase)


def update(state: State, arrival: Arrival, watch: Callable[[str], None]) -> Update:
    """Applies one arrival to the state, and returns what is to be stored and published."""
    edits, origins, phases = arrival.edits, arrival.origins.counts(), _Phases(watch)
    changed = max(origins.total(), len(edits.removed)) + len(edits.decisions)
    is_small = _is_small(state, changed)
    tuning = _tuning_for(state, origins.total())
    with _threads(state, phases, is_small) as threads:
        departure = take_out(state, edits, origins, is_small, threads)
    changed += state.notes.minor_changes
    minor = is_small and _is_small(state, changed)
    minor &= not (departure.has_compacted or departure.is_survey_due or edits.compacts)
    state.notes.minor_changes = changed * minor
    with _threads(state, phases, minor) as threads:
        pairs = equal_and_unequal(state.corpus, no_positions())
        admission = admit(state, arrival, departure, threads)
        sampled, work = no_positions(), Work()
        if state.corpus.live and (origins.total() or admission.has_loosened):
            evidence = extrapolate(state, pairs) if minor else compare(state, tuning, threads)
            phases.enter("candidates")
            shift, work.warnings = revise_dependence(state, departure, evidence, threads)
            is_window = any(origin.is_unit for origin in origins)
            upheaval = Upheaval(
                shift, departure.has_compacted, admission.has_loosened, is_window, is_small, minor
            )
            plan = _plan(state, upheaval, tuning)
            sampled = _learn(state, plan, evidence, admission.disturbance, work, phases, threads)
        phases.enter("summarise")
        events, changes, entities = _revise(state, sampled, admission, threads)
    warnings = arrival.warnings + admission.warnings
    summary = summarise(state, arrival.name, work, len(changes.records), warnings, minor)
    outcome = Outcome(summary, tuple(events), changes, entities)
    return Update(outcome, departure.has_compacted, admission.decided)


def _is_small(state: State, changed: int) -> bool:
    """Whether so few records change that the update may be minor.

    A stream from an earlier release has a full update first, which leaves its notes.
    """
    is_ready = state.takes_shortcuts and bool(state.notes.variety) and not state.is_pairless
    # Beside one large file without duplicates, m and u rest on the other records alone.
    live, pairs = state.corpus.live, state.totals.rows.sum(axis=1).max()
    return is_ready and is_minor(changed, min(live, 4 * pairs / max(live, 1)), state.tuning.revisit)


def _threads(state: State, phases: _Phases, is_small: bool) -> Threads:
    """The threads for an update.

    Handing the steps of a small change to other threads would cost more than they do.
    """
    return Threads(1) if is_small else Threads(state.config.sampler.threads, phases.pulse)


def _tuning_for(state: State, arriving: int) -> Tuning:
    if not (state.takes_shortcuts and state.version):
        return state.tuning
    return state.tuning.for_file(arriving, state.corpus.live, float(state.pool.links().mean()))


def _learn(
    state: State,
    plan: UpdatePlan,
    evidence: Evidence,
    disturbance: Disturbance,
    work: Work,
    phases: _Phases,
    threads: Threads,
) -> Array:
    """Brings the pool up to date, and returns the records whose posterior may have changed."""
    if plan.sweep_all_because or plan.search_all_because:
        state.notes.live_at_sweep = state.corpus.live
    if plan.relink_because:
        _drop_links(state)
    found = search(state, plan, evidence, disturbance, threads)
    if state.takes_shortcuts:
        tie_exact_repeats(state, plan.first_new, threads)
    work.warnings, loose = [*work.warnings, *found.warnings], disturbance.loose
    if not len(found.visited):  # only records that were alone have left
        return found.visited
    phases.enter("sample")
    drawn = draw(state, plan, found.visited, loose, evidence.earlier_totals, threads)
    work.add(drawn.sample, drawn.visits)
    if plan.is_young and state.pool.links().mean() > 2 * state.notes.links_at_overhaul + 2:
        # m has changed much since the old records were searched.
        phases.enter("candidates")
        everyone, plan = search_again(state, threads), _second_pass(state, plan)
        phases.enter("sample")
        drawn = draw(state, plan, everyone, loose, evidence.earlier_totals, threads, is_placed=True)
        work.add(drawn.sample, drawn.visits)
    return drawn.positions


def _plan(state: State, upheaval: Upheaval, tuning: Tuning) -> UpdatePlan:
    corpus = state.corpus
    return plan_update(
        Sizes(
            len(corpus),
            corpus.live,
            corpus.newest_start,
            len(state.pool),
            state.notes.links_at_overhaul,
            state.notes.live_at_sweep,
        ),
        upheaval,
        state.config.sampler,
        state.takes_shortcuts,
        tuning if upheaval.shift == Shift.NONE else state.tuning,
    )


def _second_pass(state: State, plan: UpdatePlan) -> UpdatePlan:
    """The plan for the second pass. The first may have halved the pool to keep to its budget."""
    members = pool_size(
        state.config.sampler, state.corpus.live, len(state.pool), plan.tuning.sweeps
    )
    return replace(plan, members=members, is_first_lesson=False)


def _drop_links(state: State) -> None:
    """Leaves every record alone, in every member.

    Links made under another model may have run away, and sweeps would not undo that.
    """
    state.pool.unlink(state.m_contexts)
    state.candidates.forget_plan()
    state.notes.links_at_overhaul = 0.0


def _revise(state: State, sampled: Array, admission: Admission, threads: Threads) -> Revision:
    records = sampled
    if len(touched := admission.disturbance.touched):
        records = state.pool.closure(union([sampled, touched]))
    _, bonds, _, bar_starts, bars, _ = state.decisions.constraints(records)
    return state.estimate.revise(
        state.pool.rings.cells,
        records,
        Limits(
            state.units.slots(records), bonds, bar_starts, bars, veto_codes(state.corpus, records)
        ),
        admission.bereft,
        state.version,
        Tolerance(state.config.min_change, admission.bound),
        threads,
    )
