"""The conjugate draws: m and u given the counts, and the copy model's sources given the links."""

import numpy as np

from linkstream.compare.levels import MISSING
from linkstream.jit import Array, inlined, routine
from linkstream.model.likelihood import pair_row
from linkstream.model.priors import U_PRIOR
from linkstream.model.problem import KEY_BYTES, NOBODY, Members, Problem, Scratch

# A gamma draw of a tiny shape can underflow, and a weight must stay finite.
_LEAST_GAMMA = 1e-30


@inlined
def _level_count(problem: Problem, field: int) -> int:
    count = 0
    while problem.m_prior[field, count] > 0:
        count += 1
    return count


@routine
def draw_m_and_u(problem: Problem, member: Members) -> None:
    for field in range(len(member.counts)):
        levels = _level_count(problem, field)
        m_sum = u_sum = 0.0
        for level in range(levels):
            matches = member.counts[field, level]
            others = max(problem.totals[field, level] - matches, 0.0)
            m = max(np.random.standard_gamma(problem.m_prior[field, level] + matches), _LEAST_GAMMA)
            u = max(np.random.standard_gamma(U_PRIOR + others), _LEAST_GAMMA)
            member.m[field, level], member.u[field, level] = m, u
            m_sum += m
            u_sum += u
        for level in range(levels):
            member.m[field, level] /= m_sum
            member.u[field, level] /= u_sum


@inlined
def load_ratios(problem: Problem, member: Members, scratch: Scratch) -> None:
    for field in range(len(member.counts)):
        for level in range(_level_count(problem, field)):
            scratch.ratios[field, level] = member.m[field, level] / member.u[field, level]


@routine
def draw_sources(problem: Problem, member: Members, scratch: Scratch, visited: Array) -> None:
    """Draws anew what each stale or visited record copied. Only the source's level matters."""
    if not problem.copy:
        return
    for record in visited:
        earlier = member.before[record]
        scratch.stale[record] |= earlier != NOBODY and member.before[earlier] != NOBODY
    for record in range(len(scratch.stale)):
        if not scratch.stale[record]:
            continue
        scratch.stale[record] = False
        earlier = member.before[record]
        while earlier != NOBODY:
            row = pair_row(problem, scratch, record, earlier)
            for field in range(len(member.counts)):
                scratch.level_counts[field, scratch.cache_levels[row, KEY_BYTES + field]] += 1
            earlier = member.before[earlier]
        for field in range(len(member.counts)):
            old, new = member.copied[record, field], _draw_level(problem, scratch, record, field)
            member.counts[field, old] -= old != MISSING
            member.counts[field, new] += new != MISSING
            member.copied[record, field] = new


@inlined
def _draw_level(problem: Problem, scratch: Scratch, record: int, field: int) -> int:
    """Draws among the levels tallied in `scratch.level_counts`, and clears them."""
    chosen, total = MISSING, 0.0
    for level in range(_level_count(problem, field)):
        sources = scratch.level_counts[field, level]
        if sources:
            scratch.level_counts[field, level] = 0
            weight = sources * scratch.ratios[field, level]
            weight *= problem.boosts[record, field] if level == 0 else 1.0
            total += weight
            if chosen == MISSING or np.random.random() * total < weight:
                chosen = level
    scratch.level_counts[field, MISSING] = 0
    return chosen
