"""What one pilot chain shows: the seats, exchanges and merges that have any real chance in it."""

import math
from typing import NamedTuple

import numpy as np

from linkstream.model.chains import collect, share_a_slot
from linkstream.model.likelihood import log_join_gain
from linkstream.model.parameters import load_ratios
from linkstream.model.priors import repeat_odds
from linkstream.model.problem import NOBODY, Members, Problem, member_at
from linkstream.model.scratch import Scratch, next_stamp
from linkstream.model.seats import (
    blocker,
    collect_founders,
    collect_home,
    load_entities,
    log_weight_among,
)
from linkstream.model.vetoes import is_vetoed
from linkstream.runtime.jit import Array, kernel, routine
from linkstream.runtime.reference import by_reference
from linkstream.samplers.graph import Graph
from linkstream.samplers.moves.exchange import log_trade_ratio
from linkstream.samplers.sweeps import Sweeper

_MERGER_ROWS = 16_381


class Findings(NamedTuple):
    kept: Array  # per edge
    blockers: Array  # per edge: the record of the owner's file that sits in a seat it wants
    contested: Array  # per edge: the owner and that blocker could trade places
    doubtful: Array  # per record


class _Seats(NamedTuple):
    """The seats of the record in hand, each under the first record of its entity."""

    log_least_chance: float
    edges_per_seat: int
    log_weights: Array
    blockers: Array
    edges_met: Array
    mergers: Array  # (rows, 2): a cache of pairs of entities, and whether they might merge


def inspect_pilot(
    sweeper: Sweeper, pilot: Members, log_least_chance: float, edges_per_seat: int
) -> Findings:
    edges, size = len(sweeper.graph.others), len(sweeper.graph.offsets) - 1
    found = Findings(
        kept=np.zeros(edges, bool),
        blockers=np.full(edges, NOBODY, np.int32),
        contested=np.zeros(edges, bool),
        doubtful=np.zeros(size, bool),
    )
    seats = _Seats(
        log_least_chance,
        edges_per_seat,
        log_weights=np.empty(size),
        blockers=np.empty(size, np.int32),
        edges_met=np.empty(size, np.int32),
        mergers=np.zeros((_MERGER_ROWS, 2), np.int64),
    )
    _inspect(sweeper.problem, sweeper.graph, pilot, sweeper.scratch, seats, found)
    return found


@kernel
def _inspect(
    problem: Problem, graph: Graph, pilot: Members, scratch: Scratch, seats: _Seats, found: Findings
) -> None:
    """Fills `found` from the last member of `pilot`."""
    problem, graph, scratch = by_reference(problem), by_reference(graph), by_reference(scratch)
    seats, found = by_reference(seats), by_reference(found)
    member = by_reference(member_at(pilot, len(pilot.before) - 1))
    load_ratios(problem, member, scratch)
    load_entities(member, scratch)
    for record in graph.visits:
        least = (
            _weigh_seats(problem, graph, member, scratch, seats, record) + seats.log_least_chance
        )
        own = scratch.firsts[record]
        is_linked = own != record or member.after[record] != NOBODY
        found.doubtful[record] |= is_linked and least < 0
        for edge in range(graph.offsets[record], graph.offsets[record + 1]):
            seat = scratch.firsts[graph.others[edge]]
            is_likely = seats.log_weights[seat] > least or seat == own
            if seats.edges_met[seat] == 0 and seat != own:
                sitting = seats.blockers[seat]
                if sitting == NOBODY:
                    if is_linked and not is_likely:
                        is_likely = _may_merge(problem, member, scratch, seats, own, seat)
                    found.doubtful[record] |= is_likely
                elif is_likely:
                    gain = _log_trade(problem, member, scratch, record, sitting)
                    found.blockers[edge] = sitting
                    found.contested[edge] = gain > seats.log_least_chance
                    found.doubtful[record] |= found.contested[edge]
            found.kept[edge] |= is_likely and seats.edges_met[seat] < seats.edges_per_seat
            seats.edges_met[seat] += 1


@routine
def _weigh_seats(
    problem: Problem, graph: Graph, member: Members, scratch: Scratch, seats: _Seats, record: int
) -> float:
    """Fills in the record's seats, and returns the best log weight that is open to it."""
    stamp, best = next_stamp(scratch), 0.0
    for edge in range(graph.offsets[record], graph.offsets[record + 1]):
        seat = scratch.firsts[graph.others[edge]]
        if scratch.seen[seat] == stamp:
            continue
        scratch.seen[seat] = stamp
        founders = scratch.target[: collect_founders(problem, member, seat, record, scratch.target)]
        weight = log_weight_among(problem, scratch, record, founders, 1.0)
        seats.log_weights[seat] = weight + _log_odds(problem, member, max(record, founders[0]))
        seats.blockers[seat] = blocker(problem, member, scratch, seat, record)
        seats.edges_met[seat] = 0
        if seats.blockers[seat] == NOBODY and not is_vetoed(problem, member, record, seat, NOBODY):
            best = max(best, seats.log_weights[seat])
    return best


@routine
def _log_odds(problem: Problem, member: Members, repeater: int) -> float:
    """Within one link of the prior odds, which is close enough here."""
    repeats = max(member.repeats[problem.files[repeater]] - 1, 0)
    return math.log(repeat_odds(problem, repeater, repeats))


@routine
def _log_trade(problem: Problem, member: Members, scratch: Scratch, a: int, b: int) -> float:
    """The rough log posterior ratio of exchanging two records."""
    home_a = scratch.home[: collect_home(problem, member, scratch, a, scratch.home)]
    home_b = scratch.target[: collect_home(problem, member, scratch, b, scratch.target)]
    return log_trade_ratio(problem, scratch, a, home_a, b, home_b)


@routine
def _may_merge(
    problem: Problem, member: Members, scratch: Scratch, seats: _Seats, own: int, seat: int
) -> bool:
    """Whether two entities have a chance as one. Asked only if the seat beats being alone."""
    if seats.log_weights[seat] <= seats.log_least_chance:
        return False
    pair = np.int64(min(own, seat)) << 32 | max(own, seat)
    row = seats.mergers[pair % _MERGER_ROWS]
    if row[0] != pair:
        of_a = scratch.home[: collect(member, own, NOBODY, NOBODY, scratch.home)]
        of_b = scratch.target[: collect(member, seat, NOBODY, NOBODY, scratch.target)]
        row[0], row[1] = pair, False
        if not share_a_slot(problem, of_a, of_b):
            gain = log_join_gain(problem, scratch, of_a, of_b)
            row[1] = gain + _log_odds(problem, member, max(own, seat)) > seats.log_least_chance
    return bool(row[1])
