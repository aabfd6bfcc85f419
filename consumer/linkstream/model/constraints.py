"""What decisions, trusted ids and vetoes forbid. The posterior is the model's, given those.

A *bond* keeps a group of records in one entity, and a *bar* keeps two records out of one.
`enforce` makes a member obey them, and from then on no move proposes a state that does not.
"""

from linkstream.model.chains import collect, share_a_slot
from linkstream.model.links import JOIN, SEPARATE, set_joined
from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.model.scratch import Scratch
from linkstream.model.seats import collect_affected, set_seated, unseat
from linkstream.model.vetoes import are_vetoed, is_vetoed
from linkstream.runtime.jit import Array, inlined, routine


@inlined
def is_bonded(problem: Problem, record: int) -> bool:
    """Whether the record can move only with others."""
    return problem.is_constrained and bool(problem.bonds[record] != record)


@inlined
def is_barred(
    problem: Problem, member: Members, scratch: Scratch, record: int, first: int, leaving: int
) -> bool:
    """Whether the record may not join the entity that `first` begins, even once one has left."""
    return _meets_a_bar(problem, scratch, record, first, leaving) or is_vetoed(
        problem, member, record, first, leaving
    )


@inlined
def _meets_a_bar(problem: Problem, scratch: Scratch, record: int, first: int, leaving: int) -> bool:
    """As `is_barred`, by decisions alone."""
    if problem.is_constrained:
        for other in problem.bars[problem.bar_starts[record] : problem.bar_starts[record + 1]]:
            if scratch.firsts[other] == first and other != leaving:
                return True
    return False


@routine
def are_barred(problem: Problem, a: Array, b: Array) -> bool:
    """Whether a bar or a veto lies between two sorted sets of records."""
    if problem.is_constrained:
        for record in a:
            for other in problem.bars[problem.bar_starts[record] : problem.bar_starts[record + 1]]:
                if _holds(b, other):
                    return True
    return are_vetoed(problem, a, b)


@inlined
def may_join(problem: Problem, a: Array, b: Array) -> bool:
    """Whether two entities could be one."""
    return not (share_a_slot(problem, a, b) or are_barred(problem, a, b))


@routine
def cuts_a_bond(problem: Problem, part: Array) -> bool:
    """Whether the sorted records hold only some of a group."""
    if problem.is_constrained:
        for record in part:
            if not _holds(part, problem.bonds[record]):
                return True
    return False


@routine
def collect_group(problem: Problem, record: int, out: Array) -> int:
    """Writes the record and all that are bonded to it, in order, and counts them."""
    while problem.bonds[record] > record:
        record = problem.bonds[record]
    size, fellow = 1, problem.bonds[record]
    out[0] = fellow
    while fellow != record:
        fellow = out[size] = problem.bonds[fellow]
        size += 1
    return size


@routine
def collect_rest(member: Members, first: int, group: Array, out: Array) -> int:
    """Writes the entity that `first` begins, less any of `group`, and counts that."""
    size = 0
    for record in out[: collect(member, first, NOBODY, NOBODY, out)]:
        out[size] = record
        size += not _holds(group, record)
    return size


@routine
def enforce(problem: Problem, member: Members, scratch: Scratch) -> None:
    """Gives an entity of its own to each group that is split, or that sits beside a bar."""
    for leader in problem.bond_leaders:
        group = scratch.side_a[: collect_group(problem, leader, scratch.side_a)]
        is_split = False
        for record in group:
            is_split |= scratch.firsts[record] != scratch.firsts[leader]
        if is_split:
            for record in group:
                unseat(problem, member, scratch, record)
            for record in group[1:]:
                scratch.alone[0] = record
                size = collect_affected(problem, member, leader, record, scratch.target)
                set_seated(problem, member, scratch, scratch.target[:size], scratch.alone, JOIN)
    for record in range(len(problem.bar_starts) - 1):
        if _meets_a_bar(problem, scratch, record, scratch.firsts[record], NOBODY):
            group = scratch.side_a[: collect_group(problem, record, scratch.side_a)]
            size = collect_rest(member, scratch.firsts[record], group, scratch.home)
            set_joined(problem, member, scratch, scratch.home[:size], group, SEPARATE)


@inlined
def _holds(records: Array, record: int) -> bool:
    """For sorted records."""
    low, high = 0, len(records)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if records[middle] < record else (low, middle)
    return low < len(records) and bool(records[low] == record)
