"""A record's seat in an entity, read and changed at a cost that does not grow with the entity.

An entity's founders are its first `Problem.most_sources` records. Only they are ever sources, so a
record that comes after them all, a latecomer, can join or leave without touching the others.
"""

import numpy as np

from linkstream.model.chains import collect
from linkstream.model.likelihood import log_join_gain, log_seat_weight
from linkstream.model.links import JOIN, SEPARATE, set_joined
from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.model.scratch import Scratch
from linkstream.runtime.jit import Array, inlined, routine


@routine
def load_entities(member: Members, scratch: Scratch) -> None:
    """Makes this the member whose entities `scratch` describes. Changes of links keep it so."""
    for record in range(len(member.before)):
        earlier = member.before[record]
        first = record if earlier == NOBODY else scratch.firsts[earlier]
        scratch.firsts[record], scratch.lasts[first] = first, record
        scratch.sizes[first] = 1 if earlier == NOBODY else scratch.sizes[first] + 1


@inlined
def collect_founders(problem: Problem, member: Members, first: int, skip: int, out: Array) -> int:
    """Writes the founders that the entity would have without `skip`, and counts them."""
    size, record = 0, first
    while record != NOBODY and size < problem.most_sources:
        out[size] = record
        size += record != skip
        record = member.after[record]
    return size


@inlined
def collect_home(
    problem: Problem, member: Members, scratch: Scratch, record: int, out: Array
) -> int:
    """As `collect_founders`, for the record's own entity without it."""
    return collect_founders(problem, member, scratch.firsts[record], record, out)


@inlined
def log_weight_among(
    problem: Problem, scratch: Scratch, record: int, founders: Array, factor: float
) -> float:
    """`log_seat_weight` in the whole entity of these founders."""
    first = scratch.firsts[founders[0]]
    size = scratch.sizes[first] - (scratch.firsts[record] == first)
    return log_seat_weight(problem, scratch, record, founders, factor * (size / len(founders)))


@inlined
def blocker(problem: Problem, member: Members, scratch: Scratch, first: int, record: int) -> int:
    """The other record of the entity that has the slot of `record`, or NOBODY."""
    other = NOBODY if problem.duplicates[problem.files[record]] else scratch.lasts[first]
    while other != NOBODY and problem.slots[other] > problem.slots[record]:
        other = member.before[other]
    is_taken = other != NOBODY and problem.slots[other] == problem.slots[record]
    return int(other) if is_taken and other != record else NOBODY


@inlined
def collect_affected(problem: Problem, member: Members, first: int, record: int, out: Array) -> int:
    """The records that `log_seat_gain` and `set_seated` need: a latecomer's founders, or all."""
    size = collect_founders(problem, member, first, record, out)
    if size < problem.most_sources or out[size - 1] < record:
        return size
    return collect(member, first, NOBODY, record, out)


@inlined
def _is_latecomer(problem: Problem, affected: Array, record: int) -> bool:
    return bool(len(affected) == problem.most_sources and affected[-1] < record)


@routine
def log_seat_gain(problem: Problem, scratch: Scratch, affected: Array, alone: Array) -> float:
    """Exactly what the one record in `alone` adds to the entity's log weight."""
    if _is_latecomer(problem, affected, alone[0]):
        return log_weight_among(problem, scratch, alone[0], affected, 1.0)
    return log_join_gain(problem, scratch, affected, alone)


@routine
def set_seated(
    problem: Problem,
    member: Members,
    scratch: Scratch,
    affected: Array,
    alone: Array,
    change: np.int64,
) -> None:
    """As `set_joined`, for the one record in `alone`."""
    record = alone[0]
    if not _is_latecomer(problem, affected, record):
        set_joined(problem, member, scratch, affected, alone, change)
        return
    first = affected[0]
    member.repeats[problem.files[record]] += change
    scratch.sizes[first] += change
    scratch.stale[record] = True
    if change == JOIN:
        earlier, later = scratch.lasts[first], NOBODY
        while earlier > record:
            earlier, later = member.before[earlier], earlier
        _follow(member, scratch, first, earlier, record)
        _follow(member, scratch, first, record, later)
        scratch.firsts[record] = first
    else:
        _follow(member, scratch, first, member.before[record], member.after[record])
        member.before[record] = member.after[record] = NOBODY
        scratch.firsts[record], scratch.lasts[record], scratch.sizes[record] = record, record, 1


@routine
def unseat(problem: Problem, member: Members, scratch: Scratch, record: int) -> None:
    """Leaves the record alone."""
    scratch.alone[0] = record
    size = collect_affected(problem, member, scratch.firsts[record], record, scratch.home)
    set_seated(problem, member, scratch, scratch.home[:size], scratch.alone, SEPARATE)


@inlined
def _follow(member: Members, scratch: Scratch, first: int, earlier: int, later: int) -> None:
    """Makes `later`, which may be NOBODY, the next record after `earlier`."""
    member.after[earlier] = later
    if later == NOBODY:
        scratch.lasts[first] = earlier
    else:
        member.before[later] = earlier
