"""Screening: a few pilot chains show which records and candidates are in any doubt.

Most records have one overwhelming seat. The pool's sweeps leave out whatever had less than a
small chance in every pilot, and spend their time on the rest. The pilots are then discarded.
"""

import math
from dataclasses import replace

import numpy as np

from linkstream.containers.lists import owners_of, pack
from linkstream.containers.stored import union
from linkstream.model.chains import entity_labels
from linkstream.model.problem import NOBODY, Members
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.graph import Graph, new_graph, rescue_edges
from linkstream.samplers.inspection import Findings, inspect_pilot
from linkstream.samplers.moves.proposals import RESEAT
from linkstream.samplers.run import LocalWorkers, Run, new_task
from linkstream.samplers.sweeps import Plan


def screened(run: Run, members: Members, threads: Threads) -> Run:
    """The run on a smaller graph."""
    workers = LocalWorkers(run.task, threads)
    graph = _smaller_graph(replace(run, workers=workers), workers, members, threads)
    task = new_task(run.task.problem, graph, members, run.tuning.sweeps)
    task = task._replace(partners=np.maximum(task.partners, run.task.partners))
    return replace(run, task=task, workers=LocalWorkers(task, threads))


def _smaller_graph(run: Run, workers: LocalWorkers, members: Members, threads: Threads) -> Graph:
    graph, tuning, size = run.task.graph, run.tuning.screening, len(members.before)
    count = max(tuning.fewest_pilots, size // tuning.members_per_pilot)
    pilots = members.take(np.arange(count) % size)
    labels_at_start = entity_labels(pilots.before)

    def inspect(span: slice) -> Findings:
        least = math.log(run.effort.least_chance)
        return inspect_pilot(workers.sweeper(), pilots.take(span), least, tuning.edges_per_seat)

    parts = []
    for sweeps, new_only in (
        (run.tuning.sweeps.placing_sweeps, True),
        (tuning.pilot_sweeps, False),
    ):
        run.sweep(pilots, Plan(RESEAT, sweeps, new_only))
        parts += threads.over(inspect, len(pilots.before), 1)

    owners = owners_of(graph.offsets)
    parted = _parted(labels_at_start, entity_labels(pilots.before), owners, graph.others)
    # The pilots weigh a seat that a bar forbids like any other, so it may hide the real ones.
    is_barred = np.zeros(len(graph.offsets) - 1, bool)
    is_barred[run.task.problem.bars] = True
    parted |= is_barred[owners]
    kept = np.logical_or.reduce([parted, *(part.kept for part in parts)])
    edges = pack(owners[kept], graph.others[kept])
    wanted = union([_pairs(owners, part.blockers, part.blockers != NOBODY) for part in parts])
    contested = union([_pairs(owners, part.blockers, part.contested) for part in parts])
    placing = new_graph(len(graph.offsets) - 1, edges, graph.visits, wanted, graph.new_visits)

    rescues = rescue_edges(placing, members, threads)
    doubtful = np.logical_or.reduce([part.doubtful for part in parts])
    doubtful[np.concatenate([owners[parted], rescues >> 32])] = True
    is_alone = (members.before[:, graph.visits] & members.after[:, graph.visits]) == NOBODY
    doubtful[graph.visits] |= (is_alone != is_alone[0]).any(axis=0)
    return new_graph(
        len(doubtful),
        union([edges, rescues]),
        np.flatnonzero(doubtful),
        contested,
        graph.new_visits,
    )._replace(new_visits=placing.new_visits, new_rivals=placing.new_rivals)


def _pairs(owners: Array, blockers: Array, chosen: Array) -> Array:
    a, b = owners[chosen], blockers[chosen]
    return pack(np.minimum(a, b), np.maximum(a, b))


def _parted(start: Array, end: Array, owners: Array, others: Array) -> Array:
    """The edges across which a pilot split an entity into two of several records."""
    parted = np.zeros(len(owners), bool)
    for before, after in zip(start, end, strict=True):
        cut = np.flatnonzero((before[owners] == before[others]) & (after[owners] != after[others]))
        sizes = np.bincount(after)
        parted[cut] |= np.minimum(sizes[after[owners[cut]]], sizes[after[others[cut]]]) > 1
    return parted
