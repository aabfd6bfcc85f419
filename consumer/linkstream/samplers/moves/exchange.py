"""The exchange move: two records a and b of one file trade their entities A and B.

An entity holds one record per file, so a rival could otherwise get in only after the sitting
record had left for nothing. The proposal is its own reverse and leaves the prior unchanged, so

    Hastings ratio  R = weight(A + b) weight(B + a) / (weight(A + a) weight(B + b)).

Acceptance is delayed (Christen and Fox 2005). With R' the same from seat weights, which are cheap,
a trade passes first with chance R' / (1 + R') and then with chance min(1, R / R'). The first is
Barker's rule, since under Metropolis equal rivals would trade on every sweep, in step.
"""

import math

import numpy as np

from linkstream.model.chains import collect_entity
from linkstream.model.constraints import is_barred, is_bonded
from linkstream.model.likelihood import log_evidence, log_join_gain, weighs_order
from linkstream.model.links import JOIN, SEPARATE, set_joined
from linkstream.model.problem import Members, Problem
from linkstream.model.scratch import Scratch
from linkstream.model.seats import collect_home
from linkstream.runtime.jit import Array, inlined, routine
from linkstream.samplers.moves.proposals import Tally, passes


@routine
def exchange_sweep(problem: Problem, member: Members, scratch: Scratch, rivals: Array) -> Tally:
    """One step for each pair of rivals."""
    proposed = accepted = 0
    for pair in range(len(rivals)):
        a, b = rivals[pair, 0:1], rivals[pair, 1:2]
        home_a = scratch.home[: collect_home(problem, member, scratch, a[0], scratch.home)]
        home_b = scratch.target[: collect_home(problem, member, scratch, b[0], scratch.target)]
        if len(home_a) + len(home_b) == 0 or not _may_trade(problem, member, scratch, a[0], b[0]):
            continue
        proposed += 1
        rough = log_trade_ratio(problem, scratch, a[0], home_a, b[0], home_b)
        trades = np.random.random() * (1 + math.exp(-rough)) < 1
        if not trades:
            continue
        home_a = scratch.home[: collect_entity(member, a[0], a[0], scratch.home)]
        home_b = scratch.target[: collect_entity(member, b[0], b[0], scratch.target)]
        changes = (
            (home_a, a, SEPARATE),
            (home_b, b, SEPARATE),
            (home_a, b, JOIN),
            (home_b, a, JOIN),
        )
        if weighs_order(problem):
            exact = 0.0
            for home, record, change in changes:
                exact += change * log_join_gain(problem, scratch, home, record)
            trades = passes(exact - rough)
        if trades:
            accepted += 1
            for home, record, change in changes:
                set_joined(problem, member, scratch, home, record, change)
    return proposed, accepted


@inlined
def _may_trade(problem: Problem, member: Members, scratch: Scratch, a: int, b: int) -> bool:
    """Whether the bonds, bars and vetoes allow it."""
    return not (
        is_bonded(problem, a)
        or is_bonded(problem, b)
        or is_barred(problem, member, scratch, a, scratch.firsts[b], b)
        or is_barred(problem, member, scratch, b, scratch.firsts[a], a)
    )


@routine
def log_trade_ratio(
    problem: Problem, scratch: Scratch, a: int, home_a: Array, b: int, home_b: Array
) -> float:
    """log R': the trade's posterior ratio, if each record were the latest of its entity."""
    ratio = 0.0
    for record, home, target in ((a, home_a, home_b), (b, home_b, home_a)):
        ratio += log_evidence(problem, scratch, record, target, 1.0)
        ratio -= log_evidence(problem, scratch, record, home, 1.0)
    return ratio
