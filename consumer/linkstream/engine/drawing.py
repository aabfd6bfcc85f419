"""The step of an update that samples: it cuts a region out of the pool, and writes it back."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkstream.engine.crowds import grouping_of, join_spellings
from linkstream.engine.plan import UpdatePlan
from linkstream.engine.region import Region
from linkstream.engine.state import State
from linkstream.model.problem import Members
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.auto import auto, minor, sweep_until_steady, within_budget
from linkstream.samplers.dask_workers import cluster_workers
from linkstream.samplers.methods import prior_draws, resized, run_fixed
from linkstream.samplers.run import Run, Sample
from linkstream.samplers.screening import screened


class Drawn(NamedTuple):
    """The result of one pass of sampling."""

    positions: Array  # the records whose posterior may have changed
    sample: Sample
    visits: Array  # as places among the sample's records


def draw(
    state: State,
    plan: UpdatePlan,
    visited: Array,
    loose: Array,
    earlier_totals: Array,
    threads: Threads,
    is_placed: bool = False,
) -> Drawn:
    """Samples the region around the `visited` records, and writes it back to the pool.

    `is_placed` says that an earlier pass has already given the new records their seats.
    """
    pool, is_auto = state.pool, state.config.sampler.method == "auto"
    # The paper's samplers take the old pool as it is.
    size = plan.members if is_auto else len(pool)
    region = Region(state, visited, plan.first_new, threads, size, loose)
    run, members = region.run("again" if is_placed else "sample", earlier_totals), region.members
    if is_auto:
        run, members = _economise(state, plan, replace(run, tuning=plan.tuning), members, threads)
    with _on_cluster(state, run) as run:
        sample = _sample(state, plan, run, members, is_placed)
    pool.lineages.replace(
        np.arange(len(sample.members.before))
        if sample.ancestors is None
        else pool.lineages.rows[sample.ancestors]
    )
    region.save(sample.members)
    if not plan.is_minor:  # they would be most of its delta, and the next update draws them again
        pool.m.replace(sample.members.m)
        pool.u.replace(sample.members.u)
    if state.takes_shortcuts:
        grouping = grouping_of(region.positions, sample.members.before)
        join_spellings(state, grouping, plan.first_new, threads)
    return Drawn(np.sort(region.positions), sample, region.task.graph.visits)


def _economise(
    state: State, plan: UpdatePlan, run: Run, members: Members, threads: Threads
) -> tuple[Run, Members]:
    """Auto's savings: it screens out what is sure, and keeps to its budget."""
    config = state.config.sampler
    if not state.takes_shortcuts:
        run = replace(run, budget=np.inf)
    elif len(run.task.graph.visits) >= state.tuning.screening.fewest_visits:
        run = screened(run, members, threads)
    if config.sweeps:
        effort = replace(run.effort, fewest_sweeps=config.sweeps)
        return replace(run, effort=effort, budget=np.inf), members
    if plan.is_minor:
        sweeps = replace(run.tuning.sweeps, fewest_sweeps=(0, *run.tuning.sweeps.fewest_sweeps[1:]))
        effort = replace(run.effort, fewest_sweeps=0)
        return replace(run, effort=effort, tuning=replace(run.tuning, sweeps=sweeps)), members
    # Only a whole stream can change its number of members.
    may_shrink = members.before.shape[1] == state.corpus.live and not config.members
    fewest = state.tuning.sweeps.fewest_auto_members if may_shrink else len(members.before)
    run, members = within_budget(run, members, fewest)
    if plan.is_first_lesson:
        run = replace(run, effort=replace(run.effort, fewest_sweeps=0), budget=run.budget / 4)
    return run, members


def _sample(state: State, plan: UpdatePlan, run: Run, members: Members, is_placed: bool) -> Sample:
    config = state.config.sampler
    if state.is_pairless:
        return prior_draws(run, resized(members, plan.members))
    if config.method != "auto":
        return run_fixed(run, config, members, plan.members, plan.has_moved_target)
    if plan.is_minor:
        members.m[:], members.u[:] = state.expected_m_and_u(members.counts)
        return minor(run, members)
    return sweep_until_steady(run, members) if is_placed else auto(run, members)


@contextmanager
def _on_cluster(state: State, run: Run) -> Iterator[Run]:
    if address := state.config.sampler.scheduler:
        with cluster_workers(address, run.task, run.pulse) as remote:
            yield replace(run, workers=remote)
    else:
        yield run
