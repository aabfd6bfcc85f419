"""The region of a stream that one update works on, cut out as a small problem of its own."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import by_cell
from linkstream.compare.units import Layout
from linkstream.containers.lists import Lists, offsets_of, owners_of, pack
from linkstream.containers.places import places_among
from linkstream.containers.stored import distinct, run_starts, union
from linkstream.engine.state import State
from linkstream.model.problem import Members, Problem
from linkstream.model.scratch import new_scratch
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.graph import Graph, new_graph, rescue_edges, rival_pairs
from linkstream.samplers.methods import resized
from linkstream.samplers.run import LocalWorkers, Run, new_task
from linkstream.values.arrays import no_positions


class Region:
    """The visited records, their candidates, and all that any member links to either."""

    def __init__(
        self,
        state: State,
        visited: Array,
        first_new: int,
        threads: Threads,
        size: int | None = None,
        loose: Array | None = None,
    ) -> None:
        """The records from `first_new` on have still to be placed, and so have the `loose`."""
        loose = no_positions() if loose is None else loose
        self._state, self._threads = state, threads
        self._new_records = len(state.corpus) - first_new + len(loose)
        visited = state.units.arranged(visited)
        lists = state.candidates.lists_of(visited)
        closure = state.pool.closure(np.concatenate([visited, lists.others]))
        self.positions = state.units.arranged(closure)
        self._files = state.units.of[self.positions]
        members = state.pool.read(self.positions, distinct(self._files), threads)
        self.members = resized(members, size or len(state.pool))
        self.first_new = int(np.searchsorted(closure, first_new))
        new = np.flatnonzero(self.positions >= first_new)
        self._unplaced = np.concatenate([places_among(self.positions, loose), new])
        problem = problem_on(state, self.positions)
        local = lists._replace(others=places_among(self.positions, lists.others).astype(np.int64))
        graph = self._graph(problem, places_among(self.positions, visited), local)
        self.task = new_task(problem, graph, self.members, state.tuning.sweeps)

    def run(self, purpose: str, earlier_totals: Array) -> Run:
        state, (least, per_record) = self._state, self._state.tuning.sweeps.budget
        share = min(1.0, state.tuning.sweeps.budget_fields / len(state.fields))
        return Run(
            task=self.task,
            workers=LocalWorkers(self.task, self._threads),
            first_new=self.first_new,
            earlier_totals=earlier_totals,
            tuning=state.tuning,
            effort=state.tuning.effort(len(state.corpus)),
            budget=share * (least + per_record * self._new_records),
            rng=state.generator(purpose),
            pulse=self._threads.pulse,
        )

    def save(self, members: Members) -> None:
        self._state.pool.write(self.positions, self._files, members, self._threads)

    def _graph(self, problem: Problem, visits: Array, lists: Lists) -> Graph:
        size = len(self.positions)
        owners = visits[owners_of(lists.offsets)]
        limit = self._state.tuning.sweeps.rivals_per_record
        rivals = rival_pairs(owners, lists.others, lists.numbers, problem.slots, limit)
        prune = self._state.config.candidates.prune
        edges = pack(owners, lists.others) if prune else self._all_edges(problem)
        graph = new_graph(size, edges, visits, rivals, self._unplaced)
        rescues = rescue_edges(graph, self.members, self._threads)
        if len(rescues):
            return new_graph(size, union([edges, rescues]), visits, rivals, self._unplaced)
        return graph

    def _all_edges(self, problem: Problem) -> Array:
        rules = self._state.candidates.rules(self._state.estimate.entities.rows)
        allowed = problem.slots[:, None] != problem.slots
        versions = rules.files[self.positions]
        allowed &= np.abs(versions[:, None] - versions) <= rules.horizon
        for codes in problem.records.codes.T[rules.must_agree]:
            allowed &= codes[:, None] == codes
        return pack(*np.nonzero(allowed))


class Changed(NamedTuple):
    """The members after `change_outright`, and how many changes it made."""

    positions: Array  # a closure, in the model's order
    members: Members
    changes: int


def change_outright(
    state: State, change: Callable[..., int], records: Array, purpose: str, threads: Threads
) -> Changed:
    """Runs a kernel that is no move on each member, with `records` in local numbers."""
    positions = state.units.arranged(state.pool.closure(records.ravel()))
    files, problem = state.units.of[positions], problem_on(state, positions)
    members = state.pool.read(positions, distinct(files), threads)
    local = places_among(positions, records)
    seeds = state.generator(purpose).integers(1 << 32, size=len(state.pool), dtype=np.uint32)
    partners = np.full(len(positions), 4 * (state.model.most_sources or 1))

    def run(span: slice) -> int:
        scratch = new_scratch(problem, partners, options=0)
        return change(problem, members.take(span), scratch, local, seeds[span])

    changes = sum(threads.over(run, len(seeds), -(-len(seeds) // threads.count)))
    state.pool.write(positions, files, members, threads)
    return Changed(positions, members, changes)


class Places(NamedTuple):
    """The fields of `Problem` that say where its records stand in the stream."""

    files: Array
    slots: Array
    earlier: Array
    trials: Array
    duplicates: Array
    inside_odds: Array
    first_cells: Array


def places_in(state: State, layout: Layout, units: Array, ranks: Array) -> Places:
    """The places of records in the model's order, given their units and how many precede each."""
    is_first = run_starts(units)
    own, files = units[is_first], np.cumsum(is_first, dtype=np.int32) - 1
    starts, duplicates = layout.starts[own], layout.duplicates[own]
    odds = state.dependence.inside_odds(own)
    inside = (odds * duplicates)[files] * (ranks - starts[files])
    return Places(
        files,
        slots=np.cumsum(is_first | duplicates[files], dtype=np.int32) - 1,
        earlier=starts[files] + inside,
        # The stream's first record has nothing to repeat.
        trials=(layout.sizes[own] - (duplicates & (starts == 0))).astype(float),
        duplicates=duplicates,
        inside_odds=odds,
        first_cells=layout.m_tables[units] * (state.dependence.tree.width * LEVEL_SLOTS),
    )


def problem_on(state: State, positions: Array) -> Problem:
    """All that the moves need to know of those records. `positions` are in the model's order."""
    corpus, model, units = state.corpus, state.model, state.units
    layout, tree = units.layout(), state.dependence.tree
    roots = tree.roots()
    return Problem(
        records=corpus.subset(positions),
        boosts=corpus.boosts.rows[positions],
        **places_in(state, layout, units.of[positions], units.ranks(positions))._asdict(),
        kin=state.dependence.factors(positions),
        parents=tree.parents,
        contexts=tree.contexts,
        lifts=np.tile(by_cell(state.dependence.lifts[:, : tree.width]), layout.m_table_count),
        boosted=by_cell(tree.boosted()),
        families=np.argsort(roots, kind="stable"),
        family_starts=offsets_of(np.unique(roots, return_counts=True)[1]),
        m_prior=state.cell_prior(),
        totals=state.totals.rows,
        u=np.empty((0, LEVEL_SLOTS)) if (u := state.given_u(state.totals.rows)) is None else u,
        alpha=float(model.link_prior.alpha),
        beta=float(model.link_prior.beta),
        u_prior=model.u_prior,
        most_sources=model.most_sources or len(positions) + 1,
        likelihood=state.likelihood,
        **state.decisions.constraints(positions)._asdict(),
    )
