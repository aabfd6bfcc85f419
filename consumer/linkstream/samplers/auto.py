"""The default sampler: SMCMC that places the new file, then sweeps until the pool is steady.

Every choice rests on counts and not on clocks, so the result does not depend on the machine.
"""

from dataclasses import replace

import numpy as np

from linkstream.model.problem import Members
from linkstream.samplers.diagnostics import has_stopped_drifting, monitored
from linkstream.samplers.moves.proposals import RESEAT, WORK
from linkstream.samplers.run import Run, Sample
from linkstream.samplers.sweeps import Plan


def auto(run: Run, members: Members) -> Sample:
    placing = Plan(RESEAT, run.tuning.sweeps.placing_sweeps, new_only=True)
    tallies = run.sweep(members, placing)
    sample = sweep_until_steady(run, members)
    return sample._replace(sweeps=sample.sweeps + placing.sweeps, tallies=sample.tallies + tallies)


def minor(run: Run, members: Members) -> Sample:
    """As `auto`, for members whose m and u are the means given their counts. It draws them once.

    Placed under a draw of m, a record on a rare level would be linked too seldom: the members
    whose m suits it should count for more. The mean allows for that.
    """
    fixed = replace(run, draws_m_and_u=False)
    tallies = fixed.sweep(members, Plan(RESEAT, 1, new_only=True))
    tallies += run.sweep(members, Plan(RESEAT, 1))
    sample = sweep_until_steady(fixed, members)
    return sample._replace(sweeps=sample.sweeps + 2, tallies=sample.tallies + tallies)


def sweep_until_steady(run: Run, members: Members) -> Sample:
    """Doubles the number of sweeps until the later half of them shows no drift."""
    tuning, visits = run.tuning.sweeps, max(1, len(run.task.graph.visits))
    fewest, most = (
        int(np.clip(budget // visits, low, high))
        for budget, low, high in (tuning.fewest_sweeps, tuning.most_sweeps)
    )
    done = -(-max(fewest // 2 * 2, run.effort.fewest_sweeps) // 2)
    tallies = run.sweep(members, Plan(RESEAT, done, thorough=run.effort.thorough))
    while True:
        halfway = monitored(members)
        tallies += run.sweep(members, Plan(RESEAT, done, thorough=run.effort.thorough))
        done *= 2
        converged = has_stopped_drifting(halfway, monitored(members), tuning)
        if converged or 2 * done > most or 2 * tallies[WORK] > run.budget:
            return Sample(members, "smcmc", done, tallies, converged)


def within_budget(run: Run, members: Members, fewest_members: int) -> tuple[Run, Members]:
    """Gives up a small stream's extras until they fit: members, then merges, then sweeps."""
    size, effort, tuning = len(members.before), run.effort, run.tuning.sweeps
    if size <= fewest_members and not effort.thorough:
        return run, members
    probe, seed = members.take(np.zeros(1, int)), np.zeros(1, np.uint32)
    run.workers.sweep(probe, seed, Plan(RESEAT, tuning.placing_sweeps, new_only=True))
    plain, thorough = (
        run.workers.sweep(probe, seed, Plan(RESEAT, 1, thorough=is_thorough))[WORK]
        for is_thorough in (False, effort.thorough)
    )
    sweeps = max(effort.fewest_sweeps, tuning.fewest_sweeps[1])
    while size // 2 >= fewest_members and size * sweeps * thorough > run.budget:
        size //= 2
    if size * sweeps * thorough > run.budget:
        affordable = min(effort.fewest_sweeps, int(run.budget / max(size * plain, 1)))
        effort = replace(effort, thorough=False, fewest_sweeps=affordable)
    return replace(run, effort=effort), members.take(slice(size))
