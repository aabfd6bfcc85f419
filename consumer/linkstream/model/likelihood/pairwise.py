"""The paper's likelihood. For an entity E, with t the term-frequency factor:

weight(E) = prod over pairs p < r in E, and fields f, of t[r, f] m[f, level] / u[f, level]
"""

import math

import numpy as np

from linkstream.compare.levels import MISSING
from linkstream.model.chains import merge
from linkstream.model.pair_cache import pair_row
from linkstream.model.problem import Members, Problem
from linkstream.model.scratch import KEY_BYTES, Scratch
from linkstream.runtime.jit import Array, inlined, routine

_HUGE = 1e150


@routine
def pairwise_evidence(
    problem: Problem, scratch: Scratch, record: int, others: Array, factor: float
) -> float:
    """log(`factor` times the product of m/u over the fields of `record` and each of `others`)."""
    product, logged = factor, 0.0
    scratch.work_done[0] += len(others) + 1
    for other in others:
        cells = scratch.cache_cells[pair_row(problem, scratch, record, other)]
        later = max(record, other)
        first_cell = problem.first_cells[later]
        for field in range(len(scratch.ratios)):
            ratio = cell_ratio(problem, scratch, later, field, cells[KEY_BYTES + field], first_cell)
            product, logged = times(product, logged, ratio)
    return logged + math.log(product)


@inlined
def cell_ratio(
    problem: Problem, scratch: Scratch, later: int, field: int, cell: int, first_cell: int
) -> float:
    """t m / u of one comparison, or 1 if it is missing."""
    # Arithmetic, because the processor cannot predict a branch on the level.
    boost = 1.0 + problem.boosted[field, cell] * (problem.boosts[later, field] - 1.0)
    ratio: float = scratch.ratios[field, first_cell + cell] * boost + (cell == MISSING)
    return ratio


@inlined
def times(product: float, logged: float, factor: float) -> tuple[float, float]:
    """Multiplies, and takes a logarithm only when the product nears the range of a float."""
    product *= factor
    if product > _HUGE or product < 1 / _HUGE:
        return 1.0, logged + math.log(product)
    return product, logged


@routine
def pairwise_join_gain(problem: Problem, scratch: Scratch, a: Array, b: Array) -> float:
    """The sum of log m/u over the pairs with one record in each entity."""
    gain, in_a = 0.0, 0
    for size in range(merge(a, b, scratch.merged)):
        record = scratch.merged[size]
        from_a = in_a < len(a) and a[in_a] == record
        foreign = b[: size - in_a] if from_a else a[:in_a]
        if len(foreign):
            gain += pairwise_evidence(problem, scratch, record, foreign, 1.0)
        in_a += from_a
    return gain


@routine
def count_pairs(
    problem: Problem, member: Members, scratch: Scratch, a: Array, b: Array, change: np.int64
) -> None:
    """Adds `change` to m's count of the level of each pair with one record in each entity."""
    for x in b:
        for y in a:
            row = pair_row(problem, scratch, x, y)
            for field in range(len(member.counts)):
                level = scratch.cache_cells[row, KEY_BYTES + field]
                member.counts[field, level] += change if level != MISSING else 0
