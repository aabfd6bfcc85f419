"""The region of a stream that one update works on, cut out as a small problem of its own."""

import numpy as np

from linkstream.compare.candidates import best_lists
from linkstream.engine.state import State
from linkstream.jit import Array, kernel
from linkstream.model.links import entity_labels
from linkstream.model.problem import NOBODY, Members, Problem
from linkstream.samplers.proposals import Graph
from linkstream.samplers.run import Task
from linkstream.state.lists import Lists, offsets_of
from linkstream.state.stored import distinct, union
from linkstream.threads import Threads

_RIVALS_PER_RECORD = 3


class Region:
    """The visited records, their candidates, and all that any member links to either."""

    def __init__(self, state: State, visited: Array, threads: Threads) -> None:
        self._state, self._threads = state, threads
        lists = state.candidates.lists.read(visited)
        self.positions = state.pool.closure(np.concatenate([visited, lists.others]))
        self._files = state.corpus.files.rows[self.positions]
        self.members = state.pool.read(self.positions, distinct(self._files), threads)
        problem = problem_on(state, self.positions)
        visits = np.searchsorted(self.positions, visited).astype(np.int32)
        local = lists._replace(others=np.searchsorted(self.positions, lists.others))
        graph = self._graph(problem, visits, local)
        self.task = Task(problem, graph, self._expected_pairs(graph))
        self.first_new = int(np.searchsorted(self.positions, state.corpus.newest_start))

    def save(self, members: Members) -> None:
        self._state.pool.write(self.positions, self._files, members, self._threads)

    def _graph(self, problem: Problem, visits: Array, lists: Lists) -> Graph:
        size = len(self.positions)
        owners = visits[lists.owners()]
        rivals = _rivals(owners, lists.others, lists.numbers, problem.slots)
        edges = owners.astype(np.int64) << 32 | lists.others
        if not self._state.config.candidates.prune:
            edges = self._all_edges(problem)
        graph = _as_graph(visits, distinct(edges), rivals, size)

        def stranded(span: slice) -> Array:
            return _stranded(graph, self.members.before[span], self.members.after[span])

        rescues = union(self._threads.over(stranded, len(self.members.before), 16))
        return _as_graph(visits, union([edges, rescues]), rivals, size) if len(rescues) else graph

    def _all_edges(self, problem: Problem) -> Array:
        rules = self._state.candidates.rules(self._state.estimate.entities.rows)
        allowed = problem.slots[:, None] != problem.slots
        allowed &= np.abs(self._files[:, None] - self._files) <= rules.horizon
        for codes in problem.records.codes.T[rules.must_agree]:
            allowed &= codes[:, None] == codes
        owners, others = np.nonzero(allowed)
        edges: Array = owners << 32 | others
        return edges

    def _expected_pairs(self, graph: Graph) -> int:
        labels = entity_labels(self.members.before[:1])[0]
        sizes = np.bincount(labels)[labels]
        return int(sizes.sum() + sizes[graph.others].sum()) // 2


def problem_on(state: State, positions: Array) -> Problem:
    corpus, model = state.corpus, state.config.model
    files, local_files = np.unique(corpus.files.rows[positions], return_inverse=True)
    starts = corpus.file_starts.rows
    # The stream's first record has nothing to repeat.
    trials = starts[files + 1] - starts[files] - (state.duplicates & (starts[files] == 0))
    return Problem(
        records=corpus.subset(positions),
        boosts=corpus.boosts.rows[positions],
        files=local_files.astype(np.int32),
        slots=state.slots(positions),
        earlier=(positions if state.duplicates else starts[files][local_files]).astype(float),
        trials=trials.astype(float),
        m_prior=state.m_prior,
        totals=state.totals.rows,
        alpha=float(model.link_prior.alpha),
        beta=float(model.link_prior.beta),
        copy=model.kind == "copy",
        duplicates=state.duplicates,
    )


def _as_graph(visits: Array, edges: Array, rivals: Array, size: int) -> Graph:
    """`edges` is sorted, each an owner in the high half and its candidate in the low half."""
    offsets = offsets_of(np.bincount(edges >> 32, minlength=size))
    return Graph(visits, offsets, (edges & 0xFFFFFFFF).astype(np.int32), rivals)


def _rivals(owners: Array, others: Array, scores: Array, slots: Array) -> Array:
    """Pairs of visited records of one slot that are close in rank for the same candidate."""
    wishes = others.astype(np.int64) << 32 | slots[owners]
    order = np.argsort(wishes, kind="stable")
    repeated = wishes[order[1:]] == wishes[order[:-1]]
    order = order[np.append(repeated, False) | np.append(False, repeated)] if len(order) else order
    order = order[np.lexsort((-scores[order], wishes[order]))]
    parts = []
    for gap in (1, 2):
        better, worse = order[:-gap], order[gap:]
        same = wishes[better] == wishes[worse]
        parts.append((owners[worse[same]], owners[better[same]], scores[worse[same]]))
    worse, better, strengths = (np.concatenate(part) for part in zip(*parts, strict=True))
    kept = best_lists(worse, better, strengths, len(slots), _RIVALS_PER_RECORD)
    a, b = kept.owners().astype(np.int64), kept.others.astype(np.int64)
    pairs = distinct(np.minimum(a, b) << 32 | np.maximum(a, b))
    return np.stack([pairs >> 32, pairs & 0xFFFFFFFF], axis=1).astype(np.int32)


@kernel
def _stranded(graph: Graph, before: Array, after: Array) -> Array:
    """Edges to a chain neighbour for each visited record whose entity holds no candidate of its.

    Lists change between updates. Without these, a link that has lost its edge could never break.
    """
    edges, count = np.empty(len(before) * len(graph.visits), np.int64), 0
    latest = np.full(len(graph.visits), NOBODY, np.int32)
    labels = np.empty(before.shape[1], np.int32)
    for member in range(len(before)):
        for record in range(len(labels)):
            earlier = before[member, record]
            labels[record] = record if earlier == NOBODY else labels[earlier]
        for at, record in enumerate(graph.visits):
            is_first = before[member, record] == NOBODY
            neighbour = after[member, record] if is_first else before[member, record]
            if neighbour == NOBODY or neighbour == latest[at]:
                continue
            in_reach = False
            for other in graph.others[graph.offsets[record] : graph.offsets[record + 1]]:
                in_reach |= labels[other] == labels[record] and (is_first or other < record)
            if not in_reach:
                edges[count], latest[at] = np.int64(record) << 32 | neighbour, neighbour
                count += 1
    return edges[:count].copy()
