"""One update, step by step: take out, admit, compare, survey, plan, search, draw and summarise."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from linkstream.compare.corpus import Columns
from linkstream.compare.units import Origin
from linkstream.compare.vetoes import veto_codes
from linkstream.config.tuning import Tuning
from linkstream.containers.stored import union
from linkstream.dependence.learnt import Shift
from linkstream.engine.admission import Admission, admit
from linkstream.engine.crowds import tie_exact_repeats
from linkstream.engine.departure import Edits, take_out
from linkstream.engine.drawing import draw
from linkstream.engine.learning import revise_dependence
from linkstream.engine.plan import Sizes, UpdatePlan, Upheaval, plan_update
from linkstream.engine.searching import compare, search, search_again
from linkstream.engine.state import State
from linkstream.engine.summary import Work, summarise
from linkstream.posterior.estimate import Revision
from linkstream.posterior.grouping import Limits
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.methods import pool_size
from linkstream.values.arrays import no_positions
from linkstream.values.decisions import Decision
from linkstream.values.update import Outcome


class Arrival(NamedTuple):
    """What an update is given."""

    name: str
    columns: Columns
    origin: Origin
    edits: Edits
    warnings: list[str]  # from reading the values


class Update(NamedTuple):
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
    arriving, phases = len(arrival.columns[0]), _Phases(watch)
    tuning = _tuning_for(state, arriving)
    with Threads(state.config.sampler.threads, phases.pulse) as threads:
        departure = take_out(state, arrival.edits, arrival.origin, arriving, threads)
        admission = admit(state, arrival.columns, arrival.origin, departure, threads)
        sampled, work = no_positions(), Work()
        if state.corpus.live and (arriving or admission.has_loosened):
            sampled, work = _learn(state, arrival.origin, admission, tuning, phases, threads)
        phases.enter("summarise")
        events, changes, entities = _revise(state, sampled, admission, threads)
    warnings = arrival.warnings + admission.warnings
    summary = summarise(state, arrival.name, work, len(changes.records), warnings)
    outcome = Outcome(summary, tuple(events), changes, entities)
    return Update(outcome, departure.has_compacted, admission.decided)


def _tuning_for(state: State, arriving: int) -> Tuning:
    if not (state.takes_shortcuts and state.version):
        return state.tuning
    return state.tuning.for_file(arriving, state.corpus.live, float(state.pool.links().mean()))


def _learn(
    state: State,
    origin: Origin,
    admission: Admission,
    tuning: Tuning,
    phases: _Phases,
    threads: Threads,
) -> tuple[Array, Work]:
    """Brings the pool up to date, and returns the records whose posterior may have changed."""
    evidence = compare(state, tuning, threads)
    phases.enter("candidates")
    shift, warnings = revise_dependence(
        state, origin, admission.has_reweighed, evidence.rough_totals, threads
    )
    state.notes.unswept += len(state.corpus) - state.corpus.newest_start
    plan = _plan(state, origin, admission, shift, tuning)
    if plan.sweep_all_because or plan.search_all_because:
        state.notes.unswept = 0
    if plan.relink_because:
        _drop_links(state)
    found = search(state, plan, evidence, admission.disturbance, threads)
    if state.takes_shortcuts:
        tie_exact_repeats(state, plan.first_new, threads)
    work, loose = Work([*warnings, *found.warnings]), admission.disturbance.loose
    if not len(found.visited):  # only records that were alone have left
        return found.visited, work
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
    return drawn.positions, work


def _plan(
    state: State, origin: Origin, admission: Admission, shift: Shift, tuning: Tuning
) -> UpdatePlan:
    corpus = state.corpus
    return plan_update(
        Sizes(
            len(corpus),
            corpus.live,
            corpus.newest_start,
            len(state.pool),
            state.notes.links_at_overhaul,
            state.notes.unswept,
        ),
        Upheaval(shift, admission.has_compacted, admission.has_loosened, origin.is_unit),
        state.config.sampler,
        state.takes_shortcuts,
        tuning if shift == Shift.NONE else state.tuning,
    )


def _second_pass(state: State, plan: UpdatePlan) -> UpdatePlan:
    """The first may have halved the pool to keep to its budget."""
    members = pool_size(
        state.config.sampler, state.corpus.live, len(state.pool), plan.tuning.sweeps
    )
    return replace(plan, members=members, is_first_lesson=False)


def _drop_links(state: State) -> None:
    """Links made under another model may have run away, and sweeps would not undo that."""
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
        state.config.min_change,
        threads,
    )
