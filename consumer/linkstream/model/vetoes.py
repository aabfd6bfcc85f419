"""What a field with `veto` forbids: an entity in which it has two values.

The rule is on whole entities, so a record with a blank cannot bridge two that differ. As every
entity keeps to it, the first value that an entity has stands for all of its records.
"""

from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.runtime.jit import Array, inlined, routine


@inlined
def is_vetoed(problem: Problem, member: Members, record: int, first: int, leaving: int) -> bool:
    """Whether the record differs from the entity that `first` begins, even once one has left."""
    for field in problem.records.vetoes:
        codes = problem.records.codes
        other = first if codes[record, field] >= 0 else NOBODY
        while other != NOBODY and (other == leaving or codes[other, field] < 0):
            other = member.after[other]
        if other != NOBODY and codes[other, field] != codes[record, field]:
            return True
    return False


@inlined
def are_vetoed(problem: Problem, a: Array, b: Array) -> bool:
    """Whether two sets of records differ, each of which could be an entity."""
    for field in problem.records.vetoes:
        own = _first_value(problem, a, field)
        if own >= 0 and 0 <= _first_value(problem, b, field) != own:
            return True
    return False


@routine
def _first_value(problem: Problem, records: Array, field: int) -> int:
    """Its code, or -1 if they all lack one."""
    for record in records:
        if problem.records.codes[record, field] >= 0:
            return int(problem.records.codes[record, field])
    return -1
