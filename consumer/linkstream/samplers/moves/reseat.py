"""The reseat move: take a record r out of its entity and draw its seat, mid-chain included.

Its seats are to be alone, with target and proposal weight 1, and each entity E that holds a
candidate of r. There, with odds the prior odds of one more repeat:

    target    p(E) = odds weight(E + r) / (weight(E) weight(r))
    proposal  q(E) = odds times the seat weight: the same, as if r had arrived last

The seats do not depend on where r sits, so q's total cancels, and a move from H to E has the

    Hastings ratio  p(E) q(H) / (p(H) q(E)).

It is 1 where the likelihood ignores order, and for a latecomer. Otherwise p, which reads the whole
entity, is needed only when a record moves. Such a move goes on with a chance that falls with the
size of the larger entity, which is the same both ways and keeps its mean cost level. The step is
skipped when no candidate leads back to the present seat.
"""

import math

import numpy as np

from linkstream.model.constraints import is_barred, is_bonded
from linkstream.model.likelihood import weighs_order
from linkstream.model.links import JOIN, SEPARATE
from linkstream.model.priors import repeat_odds
from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.model.scratch import Scratch, next_stamp
from linkstream.model.seats import (
    blocker,
    collect_affected,
    collect_founders,
    log_seat_gain,
    log_weight_among,
    set_seated,
)
from linkstream.runtime.jit import Array, inlined, routine
from linkstream.samplers.graph import Graph
from linkstream.samplers.moves.proposals import Tally, choose, passes


@routine
def reseat_sweep(
    problem: Problem, graph: Graph, member: Members, scratch: Scratch, visits: Array
) -> Tally:
    """One step for each visited record."""
    seats, weights, odds = scratch.choices, scratch.log_weights, scratch.prior_odds
    proposed = accepted = 0
    for record in visits:
        if graph.offsets[record] == graph.offsets[record + 1] or is_bonded(problem, record):
            continue
        scratch.alone[0] = record
        own_first = scratch.firsts[record]
        vacated = _vacated_file(problem, member, record)
        stamp, count, present = next_stamp(scratch), 1, 0 if vacated == NOBODY else NOBODY
        seats[0], weights[0], odds[0] = NOBODY, 0.0, 1.0
        for edge in range(graph.offsets[record], graph.offsets[record + 1]):
            first = scratch.firsts[graph.others[edge]]
            if scratch.seen[first] == stamp:
                continue
            scratch.seen[first] = stamp
            if first == own_first:
                present = count
            elif blocker(problem, member, scratch, first, record) != NOBODY or is_barred(
                problem, member, scratch, record, first, NOBODY
            ):
                continue
            size = collect_founders(problem, member, first, record, scratch.target)
            founders = scratch.target[:size]
            repeater = max(record, founders[0])
            repeats = member.repeats[problem.files[repeater]] - (problem.files[repeater] == vacated)
            seats[count] = first
            odds[count] = repeat_odds(problem, repeater, repeats)
            weights[count] = log_weight_among(problem, scratch, record, founders, odds[count])
            count += 1
        if count == 1 or present == NOBODY:
            continue
        chosen = choose(weights[:count])
        proposed += 1
        if chosen == present:
            accepted += 1
        else:
            correction = weights[present] - weights[chosen] + math.log(odds[chosen] / odds[present])
            accepted += _try_seat(problem, member, scratch, seats[chosen], correction)
    return proposed, accepted


@inlined
def _vacated_file(problem: Problem, member: Members, record: int) -> int:
    """The file that has one repeat fewer once `record` is out of its entity."""
    repeater = record if member.before[record] != NOBODY else member.after[record]
    return NOBODY if repeater == NOBODY else problem.files[repeater]


@routine
def _try_seat(
    problem: Problem, member: Members, scratch: Scratch, seat: int, correction: float
) -> bool:
    """Moves the record in hand if the test passes. `correction` is all of it but the likelihood."""
    alone, record = scratch.alone, scratch.alone[0]
    size = collect_affected(problem, member, scratch.firsts[record], record, scratch.home)
    home = scratch.home[:size]
    target = scratch.target[: collect_affected(problem, member, seat, record, scratch.target)]
    longest = max(len(home), len(target))
    if longest > problem.most_sources and np.random.random() * longest >= problem.most_sources:
        return False
    if weighs_order(problem) and longest > 1:
        log_ratio = correction + log_seat_gain(problem, scratch, target, alone)
        if not passes(log_ratio - log_seat_gain(problem, scratch, home, alone)):
            return False
    set_seated(problem, member, scratch, home, alone, SEPARATE)
    set_seated(problem, member, scratch, target, alone, JOIN)
    return True
