"""The copy likelihood: each family of fields in a repeat is a noisy copy of one earlier record.

A family is a field with all its followers in the tree. With A the kin factor of a first record,

    weight(E) = (|E| - 1)! prod over records r after the first of
                (w(r) / A(r)) prod over families of the mean over earlier records p
                of the product over its fields f of t[r, f] m[f, cell] / (u[f, level] lift[f, cell])

The mean is over those of the entity's first `most_sources` records that share a value of the family
with r. The moves see these sources summed out. They are drawn after each sweep, for m's counts.
m is that of r's file. w(r) is the mean, over the same first records, of the file's `inside_odds`
for one of r's file and 1 for any other.
"""

import math

import numpy as np

from linkstream.compare.levels import MISSING
from linkstream.model.chains import merge
from linkstream.model.likelihood.pairwise import cell_ratio, pairwise_evidence, times
from linkstream.model.pair_cache import hold
from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.model.scratch import KEY_BYTES, Scratch
from linkstream.runtime.jit import Array, inlined, routine


@routine
def copy_evidence(
    problem: Problem, scratch: Scratch, record: int, others: Array, factor: float
) -> float:
    """log(`factor` times the record's term of the weight, with `others` as its earlier records)."""
    if len(others) == 0:
        return math.log(factor)
    repeater, held = max(record, others[0]), min(len(others), problem.most_sources)
    factor *= _odds_of_origin(problem, record, others[:held]) / problem.kin[repeater]
    if len(others) == 1:
        return pairwise_evidence(problem, scratch, record, others, factor)
    first_cell = problem.first_cells[repeater]
    scratch.work_done[0] += held + 1
    for at in range(held):
        hold(problem, scratch, record, others[at], at)
    product, logged = factor, 0.0
    for family in range(len(problem.family_starts) - 1):
        total, sources = _source_weights(problem, scratch, record, family, held, first_cell)
        product, logged = times(product, logged, (total + (sources == 0)) / max(sources, 1))
    return logged + math.log(product)


@inlined
def _odds_of_origin(problem: Problem, record: int, founders: Array) -> float:
    """w."""
    file, inside = problem.files[record], 0
    odds: float = problem.inside_odds[file]
    if odds == 1:
        return odds
    for founder in founders:
        inside += problem.files[founder] == file
    return 1 + (odds - 1) * inside / len(founders)


@inlined
def _source_weights(
    problem: Problem, scratch: Scratch, record: int, family: int, held: int, first_cell: int
) -> tuple[float, int]:
    """The sum of the family's ratios over the held pairs that have it, and how many do."""
    total, sources = 0.0, 0
    if problem.family_starts[family + 1] > problem.family_starts[family] + 1:
        for at in range(held):
            weight = _source_weight(problem, scratch, record, family, at, first_cell)
            total += weight
            sources += weight > 0
        return total, sources
    # The same for a lone field, which is most of the sampler's time.
    field, equal = problem.families[problem.family_starts[family]], 0
    ratios = scratch.ratios[field, first_cell:]
    for at in range(held):
        level = scratch.held_cells[at, KEY_BYTES + field]
        total += ratios[level]
        sources += level != MISSING
        equal += level == 0
    return total + equal * ratios[0] * (problem.boosts[record, field] - 1.0), sources


@inlined
def _source_weight(
    problem: Problem, scratch: Scratch, record: int, family: int, at: int, first_cell: int
) -> float:
    """The product of the family's ratios in one held pair; 0 if all its fields are missing."""
    weight, is_source = 1.0, False
    for place in range(problem.family_starts[family], problem.family_starts[family + 1]):
        field = problem.families[place]
        cell = scratch.held_cells[at, KEY_BYTES + field]
        weight *= cell_ratio(problem, scratch, record, field, cell, first_cell)
        is_source |= cell != MISSING
    return weight * is_source


@routine
def copy_join_gain(problem: Problem, scratch: Scratch, a: Array, b: Array) -> float:
    """Each record that gains earlier records trades its old factor for its new one."""
    gain, in_a = 0.0, 0
    for size in range(merge(a, b, scratch.merged)):
        record = scratch.merged[size]
        from_a = in_a < len(a) and a[in_a] == record
        own = a[:in_a] if from_a else b[: size - in_a]
        most = problem.most_sources
        if len(own) >= most and own[most - 1] == scratch.merged[most - 1]:
            gain += math.log(size / len(own))  # its sources stay as they were
        elif len(own) < size:
            gain += copy_evidence(problem, scratch, record, scratch.merged[:size], float(size))
            if len(own):
                gain -= copy_evidence(problem, scratch, record, own, float(len(own)))
        in_a += from_a
    return gain


@inlined
def mark_stale(scratch: Scratch, a: Array, b: Array) -> None:
    """Marks the records whose choice of sources a join or a separation changes."""
    second_first = max(a[0], b[0])
    for entity in (a, b):
        for record in entity:
            scratch.stale[record] |= record >= second_first


@routine
def redraw_sources(problem: Problem, member: Members, scratch: Scratch, visited: Array) -> None:
    """Draws each stale or visited record's sources, in proportion to m/u. Only cells are kept."""
    for record in visited:
        earlier = member.before[record]
        scratch.stale[record] |= earlier != NOBODY and member.before[earlier] != NOBODY
    for record in range(len(scratch.stale)):
        if not scratch.stale[record]:
            continue
        scratch.stale[record] = False
        earlier, held = _last_source(problem, member, scratch, record), 0
        while earlier != NOBODY:
            hold(problem, scratch, record, earlier, held)
            earlier, held = member.before[earlier], held + 1
        first_cell = problem.first_cells[record]
        for family in range(len(problem.family_starts) - 1):
            source = _draw_source(problem, scratch, record, family, held)
            for place in range(problem.family_starts[family], problem.family_starts[family + 1]):
                field = problem.families[place]
                old = member.copied[record, field]
                new = scratch.held_cells[source, KEY_BYTES + field] if held else MISSING
                if old != new:
                    member.counts[field, first_cell + old] -= old != MISSING
                    member.counts[field, first_cell + new] += new != MISSING
                    member.copied[record, field] = new


@inlined
def _last_source(problem: Problem, member: Members, scratch: Scratch, record: int) -> int:
    """The latest record that `record` may copy from, or NOBODY."""
    source = scratch.firsts[record]
    if scratch.sizes[source] <= problem.most_sources:
        return int(member.before[record])
    for _ in range(problem.most_sources):
        if source != record:
            source = member.after[source]
    return int(member.before[source])


@inlined
def _draw_source(problem: Problem, scratch: Scratch, record: int, family: int, held: int) -> int:
    """One of the held pairs, in proportion to the family's ratio in it; any if none has it."""
    needed, first_cell = 0.0, problem.first_cells[record]
    if _offers_a_choice(problem, scratch, family, held):
        total = _source_weights(problem, scratch, record, family, held, first_cell)[0]
        needed = np.random.random() * total
    chosen = 0
    for at in range(held):
        weight = _source_weight(problem, scratch, record, family, at, first_cell)
        if weight > 0:
            chosen = at
            needed -= weight
            if needed < 0:
                break
    return chosen


@inlined
def _offers_a_choice(problem: Problem, scratch: Scratch, family: int, held: int) -> bool:
    """Whether the sources can differ in their cells. Usually they do not, and need no draw."""
    if problem.family_starts[family + 1] > problem.family_starts[family] + 1:
        return held > 1
    field, seen = problem.families[problem.family_starts[family]], 0
    for at in range(held):
        seen |= 1 << scratch.held_cells[at, KEY_BYTES + field]
    seen &= ~(1 << MISSING)
    return (seen & (seen - 1)) != 0
