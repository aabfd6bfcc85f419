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
_LEVELS = np.uint64(KEY_BYTES)
_PROBES = 6
_HUGE = 1e150


@inlined
def pair_row(problem: Problem, scratch: Scratch, a: int, b: int) -> int:
    """The cache row that holds the pair's levels, until the next call."""
    key = np.uint64(np.int64(min(a, b)) << 32 | max(a, b))
    mask = len(scratch.cache_keys) - 1
    row = int(np.int64(key * _MULTIPLIER >> _SHIFT)) & mask
    return row if scratch.cache_keys[row, 0] == key else _probe(problem, scratch, key, row)


@routine
def _probe(problem: Problem, scratch: Scratch, key: np.uint64, row: int) -> int:
    """Finds the pair nearby, or compares it and stores it, over another pair if need be."""
    mask = len(scratch.cache_keys) - 1
    for _ in range(_PROBES):
        if scratch.cache_keys[row, 0] == key:
            return row
        if not scratch.cache_keys[row, 0]:
            break
        row = (row + 1) & mask
    scratch.cache_keys[row, 0] = key
    a, b = np.int64(key) >> 32, np.int64(key) & 0xFFFFFFFF
    records, work = by_reference(problem.records), by_reference(scratch.work)
    for field in range(len(records.kinds)):
        level = field_level(records, int(a), int(b), field, work)
        scratch.cache_levels[row, KEY_BYTES + field] = level
    return row


@routine
def log_evidence(
    problem: Problem, scratch: Scratch, record: int, others: Array, factor: float
) -> float:
    """log(`factor` times the likelihood ratio of `record`, as the latest of an entity's records).

    Taking the caller's factor here saves it a logarithm.
    """
    ratios, boosts, levels = scratch.ratios, problem.boosts, scratch.cache_levels
    fields = np.uint64(len(ratios))  # unsigned indices need no check for wrapping around
    averaged = problem.copy and len(others) > 1
    sums = scratch.sums
    product, logged = factor, 0.0
    for other in others:
        row = np.uint64(pair_row(problem, scratch, record, other))
        later = np.uint64(max(record, other))
        if averaged:
            for field in range(fields):
                level = levels[row, _LEVELS + field]
                boost = max(boosts[later, field] * (level == 0), level != 0)
                sums[0, field] += ratios[field, level] * boost * (level != MISSING)
                sums[1, field] += level != MISSING
        else:
            for field in range(fields):
                level = levels[row, _LEVELS + field]
                boost = max(boosts[later, field] * (level == 0), level != 0)
                product, logged = _times(product, logged, ratios[field, level] * boost)
    if averaged:
        for field in range(fields):
            nobody = sums[1, field] == 0
            mean = (sums[0, field] + nobody) / (sums[1, field] + nobody)
            product, logged = _times(product, logged, mean)
            sums[0, field] = sums[1, field] = 0.0
    return logged + math.log(product)


@inlined
def _times(product: float, logged: float, factor: float) -> tuple[float, float]:
    """Multiplies, and takes a logarithm only when the product nears the range of a float."""
    product *= factor
    if product > _HUGE or product < 1 / _HUGE:
        return 1.0, logged + math.log(product)
    return product, logged


@inlined
def log_seat_weight(
    problem: Problem, scratch: Scratch, record: int, entity: Array, factor: float
) -> float:
    """What `record` adds to the entity's log weight if it is the latest; else an approximation."""
    factor *= len(entity) if problem.copy else 1
    return log_evidence(problem, scratch, record, entity, factor)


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
            gain += log_seat_weight(problem, scratch, record, among, 1.0)
            if problem.copy and len(own):
                gain -= log_seat_weight(problem, scratch, record, own, 1.0)
        merged[size] = record
        in_a += from_a
        in_b += not from_a
    return gain
