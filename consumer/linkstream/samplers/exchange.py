"""The exchange move: two records of one file trade entities.

An entity holds one record per file, so a rival could otherwise get in only after the sitting
record had left for nothing. The proposal is its own reverse and leaves the prior unchanged.
"""

import numpy as np

from linkstream.jit import Array, routine
from linkstream.model.likelihood import log_evidence, log_join_gain
from linkstream.model.links import JOIN, SEPARATE, collect_entity, set_joined
from linkstream.model.problem import Members, Problem, Scratch
from linkstream.samplers.proposals import EXCHANGE, Desk, passes, tally


@routine
def exchange_sweep(
    problem: Problem, member: Members, scratch: Scratch, desk: Desk, rivals: Array
) -> None:
    for pair in range(len(rivals)):
        # Equal rivals would otherwise trade on every sweep, in step across the pool.
        if np.random.random() < 0.5:
            continue
        a, b = rivals[pair, 0:1], rivals[pair, 1:2]
        home_a = desk.entities[0, : collect_entity(member, a[0], a[0], desk.entities[0])]
        home_b = desk.entities[1, : collect_entity(member, b[0], b[0], desk.entities[1])]
        if len(home_a) + len(home_b) == 0:
            continue
        changes = (
            (home_a, a, SEPARATE),
            (home_b, b, SEPARATE),
            (home_a, b, JOIN),
            (home_b, a, JOIN),
        )
        # Delayed acceptance: a cheap ratio first, then its error.
        rough = 0.0
        for home, record, change in changes:
            rough += change * log_evidence(problem, scratch, record[0], home)
        accepted = passes(rough)
        if accepted and problem.copy:
            exact = 0.0
            for home, record, change in changes:
                exact += change * log_join_gain(problem, scratch, home, record)
            accepted = passes(exact - rough)
        if tally(desk, EXCHANGE, accepted):
            for home, record, change in changes:
                set_joined(problem, member, scratch, home, record, change)
