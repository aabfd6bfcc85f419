"""What the moves share: the pairs that they may propose, their memory and their tallies."""

import math
from typing import NamedTuple

import numpy as np

from linkstream.jit import Array, inlined

STEPS = ("component", "locally_balanced", "reseat", "merge_split", "exchange", "pprb")
COMPONENT, LOCALLY_BALANCED, RESEAT, MERGE_SPLIT, EXCHANGE, PPRB = range(len(STEPS))
PROPOSED, ACCEPTED = 0, 1


class Graph(NamedTuple):
    """Fixed during an update, and the same for every member."""

    visits: Array  # the records that a sweep visits, in order
    offsets: Array  # record r's candidates are others[offsets[r]:offsets[r + 1]]
    others: Array
    rivals: Array  # (pairs, 2): records of one file that want the same partner


class Desk(NamedTuple):
    """One thread's memory for the moves."""

    entities: Array  # (4, records)
    marks: Array  # (2, records): a record is marked while its entry equals the present stamp
    stamp: Array  # (1,)
    options: Array  # what a move can choose among, and the log weight of each
    weights: Array
    tallies: Array  # (steps, 2)


def new_desk(graph: Graph) -> Desk:
    size, options = len(graph.offsets) - 1, len(graph.others) + 2
    return Desk(
        np.empty((4, size + 1), np.int32),
        np.zeros((2, size), np.int64),
        np.zeros(1, np.int64),
        np.empty((options, 2), np.int32),
        np.empty((2, options)),
        np.zeros((len(STEPS), 2), np.int64),
    )


@inlined
def next_stamp(desk: Desk) -> int:
    desk.stamp[0] += 1
    stamp: int = desk.stamp[0]
    return stamp


@inlined
def choose(log_weights: Array) -> int:
    """Draws an index, and leaves the weights unusable."""
    largest = log_weights[0]
    for weight in log_weights:
        largest = max(largest, weight)
    total = 0.0
    for at in range(len(log_weights)):
        total += 1.0 if log_weights[at] == largest else math.exp(log_weights[at] - largest)
        log_weights[at] = total
    target = np.random.random() * total
    at = 0
    while at < len(log_weights) - 1 and log_weights[at] <= target:
        at += 1
    return at


@inlined
def passes(log_ratio: float) -> bool:
    """The Metropolis test."""
    return log_ratio >= 0 or np.random.random() < math.exp(log_ratio)


@inlined
def tally(desk: Desk, step: int, accepted: bool) -> bool:
    desk.tallies[step, PROPOSED] += 1
    desk.tallies[step, ACCEPTED] += accepted
    return accepted
