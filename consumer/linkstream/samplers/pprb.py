"""PPRB-within-Gibbs (the paper's definition 2): one chain that resamples the earlier links.

The earlier files' links are only ever taken from the old pool, so their variety can only shrink.
Under the copy model they include their sources. The pool stands for their old posterior, which
is step 2's proposal and cancels from its target, so a move from member i to member j has the

    Hastings ratio  w(j) / w(i),
    where w = p(new comparisons | links, m, u) p(m, u | earlier links and comparisons).
"""

import math

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import ALONE, by_context
from linkstream.model.likelihood import log_seat_weight
from linkstream.model.links import set_predecessor
from linkstream.model.parameters import draw_m_and_u, load_ratios
from linkstream.model.priors import u_shapes
from linkstream.model.problem import NOBODY, Members, Problem, member_at
from linkstream.model.scratch import Scratch
from linkstream.model.vetoes import are_vetoed
from linkstream.runtime.jit import Array, kernel
from linkstream.runtime.reference import by_reference
from linkstream.samplers.diagnostics import chain_is_steady
from linkstream.samplers.gibbs import thinning
from linkstream.samplers.moves.proposals import PPRB, no_tallies
from linkstream.samplers.run import Run, Sample
from linkstream.samplers.sweeps import Plan, Sweeper


def pprb(run: Run, pool: Members, size: int, plan: Plan, burn_in: int) -> Sample:
    """`pool` must cover the whole stream. Returns `size` new members."""
    chain, tallies = _Chain(run, pool, plan), no_tallies()
    members, ancestors = pool.take(np.zeros(size, int)), np.empty(size, int)
    for _ in range(burn_in):
        tallies += chain.iterate()
    gaps = thinning(plan.sweeps, size)
    for at, gap in enumerate(gaps):
        for _ in range(gap):
            tallies += chain.iterate()
        members.put(slice(at, at + 1), chain.state)
        ancestors[at] = chain.ancestor
    sweeps = burn_in + int(gaps.sum())
    return Sample(members, "pprb", sweeps, tallies, chain_is_steady(members), ancestors)


class _Chain:
    def __init__(self, run: Run, pool: Members, plan: Plan) -> None:
        problem = run.task.problem
        self._run, self._pool, self._sweeper = run, pool, Sweeper(run.task)
        self._problem, self._scratch = problem, self._sweeper.scratch
        self._plan = plan._replace(sweeps=1, new_only=True, draws_m_and_u=False)
        self._cells = problem.m_prior > 0
        self._levels = by_context(self._cells)[:, ALONE]
        self._m_shapes = problem.m_prior + pool.counts
        self._u_shapes = u_shapes(self._levels * problem.u_prior, run.earlier_totals, pool.counts)
        self._log_norms = _log_betas(self._m_shapes.reshape(len(pool.m), -1, LEVEL_SLOTS))
        if len(problem.u):
            # Each member's links were drawn under the u that was given then.
            self._u_shapes = -by_context(pool.counts).sum(axis=2).astype(float)
            self._log_norms += (
                self._u_shapes * np.log(pool.u, where=self._levels, out=0 * pool.u)
            ).sum(axis=(1, 2))
        else:
            self._log_norms += _log_betas(self._u_shapes)
        self.ancestor = int(run.rng.integers(len(pool.before)))
        self.state = pool.take(np.array([self.ancestor]))

    def iterate(self) -> Array:
        """The paper's three steps. Returns their tallies."""
        run = self._run
        # 1. m and u from their full conditionals.
        _draw_parameters(self._problem, self.state, self._scratch, run.seeds(1))
        # 2. The earlier links, proposed from the old pool.
        proposed = int(run.rng.integers(len(self._pool.before)))
        log_ratio = self._log_weight(proposed) - self._log_weight(self.ancestor)
        accepted = -run.rng.standard_exponential() < log_ratio
        if accepted:
            self._adopt(proposed)
        # 3. The new file's links.
        tallies = run.sweep_chain(self._sweeper, self.state, self._plan)
        tallies[PPRB] = 1, accepted
        return tallies

    def _log_weight(self, member: int) -> float:
        """log w: log p(new comparisons | links, m, u) + log p(m, u | earlier links and data)."""
        cells, levels, pool = self._cells, self._levels, self._pool
        new_data = _log_new_links(
            self._problem,
            self._scratch,
            pool.before[member],
            pool.after[member],
            self.state.before[0],
            self._run.first_new,
        )
        density = self._m_shapes[member][cells] @ np.log(self.state.m[0][cells])
        density += self._u_shapes[member][levels] @ np.log(self.state.u[0][levels])
        return float(new_data + density - self._log_norms[member])

    def _adopt(self, member: int) -> None:
        targets = self.state.before[0].copy()
        adopted = self._pool.take(np.array([member]))._replace(m=self.state.m, u=self.state.u)
        _graft(self._problem, adopted, self._scratch, targets, self._run.first_new)
        self.state, self.ancestor = adopted, member


@kernel
def _draw_parameters(problem: Problem, chain: Members, scratch: Scratch, seeds: Array) -> None:
    """Step 1, which also readies the ratios that step 2 reads."""
    np.random.seed(seeds[0])
    problem, member = by_reference(problem), by_reference(member_at(chain, 0))
    draw_m_and_u(problem, member)
    load_ratios(problem, member, by_reference(scratch))


@kernel
def _log_new_links(
    problem: Problem,
    scratch: Scratch,
    old_before: Array,
    old_after: Array,
    targets: Array,
    first_new: int,
) -> float:
    """The new records' log weight with these targets on those earlier links; -inf if invalid."""
    entity = scratch.merged
    problem, scratch = by_reference(problem), by_reference(scratch)
    total = 0.0
    for record in range(first_new, len(targets)):
        earlier, size = targets[record], 0
        if 0 <= earlier < first_new and old_after[earlier] != NOBODY:
            total = -math.inf
        if earlier == NOBODY:
            continue
        while earlier != NOBODY:
            entity[size] = earlier
            size += 1
            earlier = old_before[earlier] if earlier < first_new else targets[earlier]
        scratch.alone[0] = record
        if are_vetoed(problem, scratch.alone, entity[:size]):
            return -math.inf
        total += log_seat_weight(problem, scratch, record, entity[:size], 1.0)
    return total


@kernel
def _graft(
    problem: Problem, chain: Members, scratch: Scratch, targets: Array, first_new: int
) -> None:
    """Puts the new records' links back, on another member's earlier links."""
    problem, member = by_reference(problem), by_reference(member_at(chain, 0))
    scratch = by_reference(scratch)
    for record in range(first_new, len(targets)):
        if targets[record] != NOBODY:
            set_predecessor(problem, member, scratch, record, targets[record])


@kernel
def _log_betas(shapes: Array) -> Array:
    """Per member, the log normalising constant of the Dirichlet distributions in its rows."""
    logs = np.zeros(len(shapes))
    for member in range(shapes.shape[0]):
        for row in range(shapes.shape[1]):
            total = 0.0
            for shape in shapes[member, row]:
                if shape > 0:
                    logs[member] += math.lgamma(shape)
                    total += shape
            logs[member] -= math.lgamma(total) if total else 0.0
    return logs
