"""The weight of an entity, relative to its records standing alone.

pairwise:  the product of m/u over all its pairs and fields.
copy:      (c-1)! times, for each record and field, the mean of m/u over the earlier records.

An entity is passed as an array of its records in order of arrival.
"""

import math

import numpy as np

from linkstream.compare.levels import MISSING, field_level
from linkstream.jit import Array, inlined, routine
from linkstream.model.problem import KEY_BYTES, Problem, Scratch
from linkstream.reference import by_reference

_MULTIPLIER, _SHIFT = np.uint64(0x9E3779B97F4A7C15), np.uint64(40)
_PROBES = 6
_HUGE = 1e150


@inlined
def pair_row(problem: Problem, scratch: Scratch, a: int, b: int) -> int:
    """The cache row that holds the pair's levels, until the next call."""
    key = np.uint64(np.int64(min(a, b)) << 32 | max(a, b))
    mask = len(scratch.cache_keys) - 1
    row = int(np.int64(key * _MULTIPLIER >> _SHIFT)) & mask
    for _ in range(_PROBES):
        if scratch.cache_keys[row, 0] == key:
            return row
        if not scratch.cache_keys[row, 0]:
            break
        row = (row + 1) & mask
    scratch.cache_keys[row, 0] = key
    _compare(problem, scratch, np.int64(a), np.int64(b), row)
    return row


@routine
def _compare(problem: Problem, scratch: Scratch, a: np.int64, b: np.int64, row: int) -> None:
    records, work = by_reference(problem.records), by_reference(scratch.work)
    for field in range(len(records.kinds)):
        level = field_level(records, int(a), int(b), field, work)
        scratch.cache_levels[row, KEY_BYTES + field] = level


@routine
def log_evidence(problem: Problem, scratch: Scratch, record: int, others: Array) -> float:
    """The log likelihood ratio of `record` as the latest record of an entity with `others`."""
    ratios, boosts, levels = scratch.ratios, problem.boosts, scratch.cache_levels
    fields = len(ratios)
    averaged = problem.copy and len(others) > 1
    sums, sources = scratch.sums[0], scratch.sums[1]
    product, logged = 1.0, 0.0
    for other in others:
        row = pair_row(problem, scratch, record, other)
        later = max(record, other)
        for field in range(fields):
            level = levels[row, KEY_BYTES + field]
            ratio = ratios[field, level] * (boosts[later, field] if level == 0 else 1.0)
            if averaged:
                sums[field] += ratio if level != MISSING else 0.0
                sources[field] += level != MISSING
            else:
                product, logged = _times(product, logged, ratio)
    if averaged:
        for field in range(fields):
            if sources[field]:
                product, logged = _times(product, logged, sums[field] / sources[field])
            sums[field] = sources[field] = 0.0
    return logged + math.log(product)


@inlined
def _times(product: float, logged: float, factor: float) -> tuple[float, float]:
    """Multiplies, and takes a logarithm only when the product nears the range of a float."""
    product *= factor
    if product > _HUGE or product < 1 / _HUGE:
        return 1.0, logged + math.log(product)
    return product, logged


@inlined
def log_seat_weight(problem: Problem, scratch: Scratch, record: int, entity: Array) -> float:
    """What `record` adds to the entity's log weight if it is the latest; else an approximation."""
    evidence = log_evidence(problem, scratch, record, entity)
    return evidence + math.log(len(entity)) if problem.copy and len(entity) > 1 else evidence


@routine
def log_join_gain(problem: Problem, scratch: Scratch, a: Array, b: Array) -> float:
    """log weight(a + b) - log weight(a) - log weight(b), for disjoint entities."""
    gain = 0.0
    merged = scratch.merged
    in_a = in_b = 0
    for size in range(len(a) + len(b)):
        from_a = in_b == len(b) or (in_a < len(a) and a[in_a] < b[in_b])
        record = a[in_a] if from_a else b[in_b]
        own, foreign = (a[:in_a], b[:in_b]) if from_a else (b[:in_b], a[:in_a])
        if len(foreign):
            among = merged[:size] if problem.copy else foreign
            gain += log_seat_weight(problem, scratch, record, among)
            if problem.copy and len(own):
                gain -= log_seat_weight(problem, scratch, record, own)
        merged[size] = record
        in_a += from_a
        in_b += not from_a
    return gain
