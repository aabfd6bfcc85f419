"""The conjugate draws of m and u, given a member's counts."""

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.model.problem import Members, Problem
from linkstream.model.scratch import Scratch
from linkstream.runtime.jit import Array, inlined, routine

_LEAST_GAMMA = 1e-30


@inlined
def _level_count(problem: Problem, field: int) -> int:
    """How many levels the field has."""
    count = 0
    while problem.m_prior[field, count] > 0:
        count += 1
    return count


@routine
def draw_m_and_u(problem: Problem, member: Members) -> None:
    """m ~ Dirichlet(prior + counts) in each context, and u ~ Dirichlet(prior + totals - counts).

    A u that is given stays as it is.
    """
    for field in range(len(member.counts)):
        levels, counts = _level_count(problem, field), member.counts[field]
        m, u = member.m[field], member.u[field]
        for level in range(levels):
            others = problem.totals[field, level]
            for cell in range(level, len(counts), LEVEL_SLOTS):
                if problem.m_prior[field, cell] > 0:
                    m[cell] = _gamma(problem.m_prior[field, cell] + counts[cell])
                    others -= counts[cell]
            is_given = len(problem.u) > 0
            u[level] = (
                problem.u[field, level] if is_given else _gamma(problem.u_prior + max(others, 0.0))
            )
        _normalise(u[:levels])
        for start in range(0, len(counts), LEVEL_SLOTS):
            if problem.m_prior[field, start] > 0:
                _normalise(m[start : start + levels])


@inlined
def _gamma(shape: float) -> float:
    """A gamma draw. One of a tiny shape can underflow, and a weight must stay finite."""
    return float(max(np.random.standard_gamma(shape), _LEAST_GAMMA))


@inlined
def _normalise(weights: Array) -> None:
    """Makes them sum to 1."""
    total = 0.0
    for weight in weights:
        total += weight
    for at in range(len(weights)):
        weights[at] /= total


@inlined
def load_ratios(problem: Problem, member: Members, scratch: Scratch) -> None:
    """Makes this the member whose m / u the likelihood reads."""
    for field in range(len(member.counts)):
        for level in range(_level_count(problem, field)):
            for cell in range(level, member.counts.shape[1], LEVEL_SLOTS):
                u = member.u[field, level] * problem.lifts[field, cell]
                scratch.ratios[field, cell] = member.m[field, cell] / u
