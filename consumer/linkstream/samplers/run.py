"""One update's sampling: the task, where its members run, and its randomness."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from linkstream.config.tuning import Effort, SweepTuning, Tuning
from linkstream.containers.lists import owners_of, pack, unpack
from linkstream.containers.stored import distinct
from linkstream.model.chains import entity_labels
from linkstream.model.problem import Members, Problem
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.graph import Graph
from linkstream.samplers.moves.merge_split import Rates
from linkstream.samplers.moves.proposals import no_tallies
from linkstream.samplers.sweeps import Plan, Sweeper, Task

# Record visits per job: a stop request waits for at most one job.
_JOB_VISITS = 400_000
_MANY_CANDIDATES = 8
_ROOM_FOR_CROWDS = 1_000_000  # pairs in each thread's cache


def new_task(problem: Problem, graph: Graph, members: Members, tuning: SweepTuning) -> Task:
    labels = entity_labels(members.before[:1])[0]
    sizes = np.minimum(np.bincount(labels, minlength=len(labels)), problem.most_sources)
    owners, seats = unpack(distinct(pack(owners_of(graph.offsets), labels[graph.others]))).T
    foreign = np.where(seats == labels[owners], 0, sizes[seats]) + 1
    partners = sizes[labels] + np.bincount(owners, foreign, len(labels))
    # A record with many candidates may be in a large entity, whose moves weigh far more pairs.
    is_crowded = (np.diff(graph.offsets) >= _MANY_CANDIDATES) | (sizes[labels] >= _MANY_CANDIDATES)
    roomy = min(len(labels) / 2, _ROOM_FOR_CROWDS / max(int(is_crowded.sum()), 1))
    partners = np.maximum(partners, roomy * is_crowded)
    rates = Rates(tuning.merge_split_rate, tuning.split_rate, tuning.full_rate_size)
    return Task(problem, graph, partners, rates)


class Workers(Protocol):
    def sweep(self, members: Members, seeds: Array, plan: Plan) -> Array:
        """As `Sweeper.sweep`. The result must not depend on how the members are shared out."""


class LocalWorkers:
    def __init__(self, task: Task, threads: Threads) -> None:
        self._task, self._threads = task, threads
        self._own = threading.local()

    def sweeper(self) -> Sweeper:
        """The calling thread's own."""
        if not hasattr(self._own, "sweeper"):
            self._own.sweeper = Sweeper(self._task)
        sweeper: Sweeper = self._own.sweeper
        return sweeper

    def sweep(self, members: Members, seeds: Array, plan: Plan) -> Array:
        def run(span: slice) -> Array:
            return self.sweeper().sweep(members.take(span), seeds[span], plan)

        visits = plan.sweeps * _visits(self._task.graph, plan)
        jobs = 1 if self._threads.count == 1 else 4 * self._threads.count
        size = max(1, min(_JOB_VISITS // visits, len(seeds) // jobs))
        tallies: Array = np.sum(self._threads.over(run, len(seeds), size), axis=0)
        return tallies


class Sample(NamedTuple):
    """What a sampler returns: the new pool, and how it got there."""

    members: Members
    method: str
    sweeps: int
    tallies: Array
    converged: bool = True
    ancestors: Array | None = None  # set if the earlier links were only resampled


@dataclass(frozen=True, kw_only=True)
class Run:
    task: Task
    workers: Workers
    first_new: int  # the newest file's first record
    earlier_totals: Array  # the level totals without that file
    tuning: Tuning
    effort: Effort
    budget: float  # the work at which auto stops
    rng: np.random.Generator
    pulse: Callable[[], None]
    draws_m_and_u: bool = True

    def seeds(self, count: int) -> Array:
        return self.rng.integers(1 << 32, size=count, dtype=np.uint32)

    def sweep(self, members: Members, plan: Plan) -> Array:
        """Advances all members side by side, and returns the steps' tallies."""
        tallies = no_tallies()
        plan = plan._replace(draws_m_and_u=plan.draws_m_and_u and self.draws_m_and_u)
        for piece in _pieces(self.task.graph, plan):
            tallies += self.workers.sweep(members, self.seeds(len(members.before)), piece)
        return tallies

    def sweep_chain(self, sweeper: Sweeper, chain: Members, plan: Plan) -> Array:
        """The same for a single chain, on this thread."""
        tallies = no_tallies()
        for piece in _pieces(self.task.graph, plan):
            self.pulse()
            tallies += sweeper.sweep(chain, self.seeds(1), piece)
        return tallies


def _pieces(graph: Graph, plan: Plan) -> Iterator[Plan]:
    """The plan in pieces small enough to be stopped between."""
    step = max(1, _JOB_VISITS // _visits(graph, plan))
    for done in range(0, plan.sweeps, step):
        yield plan._replace(sweeps=min(step, plan.sweeps - done))


def _visits(graph: Graph, plan: Plan) -> int:
    """The records that one sweep visits; at least 1, as budgets are divided by it."""
    return max(1, len(graph.new_visits if plan.new_only else graph.visits))
