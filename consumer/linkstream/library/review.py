"""Which pairs a person should look at first: those whose answers would settle most.

`next_questions` is the review page's order. Among the doubtful pairs of `review_order` it puts
confident links and near misses, since a confident mistake shows nowhere else.

Take each doubtful pair as a 0 or a 1 in each member. An answer removes that pair's variance, and
of each pair that shares an entity with it, the part that the two have in common. Pairs are chosen
greedily by that sum, and what a chosen one settles no longer counts for the rest.
"""

from collections.abc import Container, Iterator, Sequence
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from linkstream.containers.lists import owners_of
from linkstream.engine.ties import Ties
from linkstream.library.results import Pairs, pairs_of
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.decisions import Decision

_FEWEST_WEIGHED = 2_000
_SETTLED = 1e-6
_LEAST_DOUBT = 0.05  # a pair whose probability is nearer to 0 or 1 is taken as confident
_SAMPLED_RECORDS = 20_000
_SEARCHED_RECORDS = 100
_DOUBTFUL, _LINK, _NEAR_MISS = (
    "The model is in doubt about this pair.",
    "A spot check of a link.",
    "A near miss: alike, but kept apart.",
)
_TURNS = (_DOUBTFUL, _DOUBTFUL, _DOUBTFUL, _LINK, _DOUBTFUL, _DOUBTFUL, _DOUBTFUL, _NEAR_MISS)

Pair = tuple[int, int]  # positions, the earlier first


class Question(NamedTuple):
    a: int
    b: int
    reason: str  # why it is asked, as a sentence for the reviewer


def next_questions(
    stream: Stream,
    limit: int,
    decisions: Sequence[Decision[int]],
    left_out: Container[Pair] = (),
    asked: int = 0,
) -> list[Question]:
    """At most `limit` pairs to ask about, in order, and no two about the same entities.

    None is in `left_out`, or follows from `decisions`. `asked` counts the questions so far, so
    that the kinds keep their turns however often the order is worked out again.
    """
    entities, settled = stream.engine.entities, SettledPairs(decisions)
    sample = np.random.default_rng(0).permutation(np.flatnonzero(entities >= 0))[:_SAMPLED_RECORDS]
    supplies = {
        _DOUBTFUL: _doubtful(stream, limit, left_out),
        _LINK: _links(stream, sample),
        _NEAR_MISS: _near_misses(stream, sample),
    }
    chosen: dict[frozenset[int], Question] = {}
    for reason in islice(cycle(_TURNS), asked % len(_TURNS), None):
        if len(chosen) == limit or not supplies:
            break
        for a, b in supplies.get(reason, ()):
            about = frozenset(entities[[a, b]].tolist())
            if not (about in chosen or (a, b) in left_out or (a, b) in settled):
                chosen[about] = Question(a, b, reason)
                break
        else:
            supplies.pop(reason, None)
    return list(chosen.values())


class SettledPairs:
    """Holds each pair of positions whose answer follows from some decisions."""

    def __init__(self, decisions: Sequence[Decision[int]]) -> None:
        self._records = {end: end for one in decisions for end in (one.a, one.b)}
        self._ties = Ties(self._records, dict.fromkeys(self._records))
        for decision in decisions:
            self._ties.add(decision)

    def __contains__(self, pair: Pair) -> bool:
        return all(end in self._records for end in pair) and bool(self._ties.chain(*pair))


def _doubtful(stream: Stream, limit: int, left_out: Container[Pair]) -> Iterator[Pair]:
    every = pairs_of(stream.engine.results())
    rows = np.flatnonzero(np.abs(every.probabilities - 0.5) <= 0.5 - _LEAST_DOUBT)
    rows = rows[[pair not in left_out for pair in _as_pairs(every.a[rows], every.b[rows])]]
    pairs = Pairs(every.a[rows], every.b[rows], every.probabilities[rows])
    order = review_order(stream, pairs, 2 * limit)  # some will be about the same entities
    yield from _as_pairs(pairs.a[order], pairs.b[order])


def _links(stream: Stream, sample: Array) -> Iterator[Pair]:
    """Those with the weakest evidence, in turn with ones taken at random."""
    a, b, scores = _candidates(stream, sample, in_one_entity=True)
    order = np.stack([np.argsort(scores, kind="stable"), np.arange(len(a))], axis=1).ravel()
    yield from _as_pairs(a[order], b[order])


def _near_misses(stream: Stream, sample: Array) -> Iterator[Pair]:
    """The likest first. In clean data, no record has a candidate outside its entity."""
    a, b, scores = _candidates(stream, sample, in_one_entity=False)
    order = np.argsort(-scores, kind="stable")
    yield from _as_pairs(a[order], b[order])
    if len(sample):
        a, b, scores, _ = stream.engine.least_unlike(np.sort(sample[:_SEARCHED_RECORDS]))
        order = np.argsort(-scores, kind="stable")
        order = order[stream.engine.entities[a[order]] != stream.engine.entities[b[order]]]
        yield from _as_pairs(a[order], b[order])


def _candidates(stream: Stream, records: Array, in_one_entity: bool) -> tuple[Array, Array, Array]:
    lists, entities = stream.engine.shortlists(records), stream.engine.entities
    owners = records[owners_of(lists.offsets)]
    is_kept = (entities[owners] == entities[lists.others]) == in_one_entity
    return owners[is_kept], lists.others[is_kept], lists.numbers[is_kept]


def _as_pairs(a: Array, b: Array) -> Iterator[Pair]:
    return zip(np.minimum(a, b).tolist(), np.maximum(a, b).tolist(), strict=True)


def review_order(stream: Stream, pairs: Pairs, limit: int) -> Array:
    """At most `limit` places in `pairs`."""
    doubt = pairs.probabilities * (1 - pairs.probabilities)
    weighed = np.argsort(-doubt, kind="stable")[
        : min(np.count_nonzero(doubt), max(_FEWEST_WEIGHED, 2 * limit))
    ]
    if not (limit and len(weighed)):
        return weighed[:0]
    ends = np.stack([pairs.a[weighed], pairs.b[weighed]], axis=1)
    positions, labels = stream.engine.labels(ends.ravel())
    a, b = np.searchsorted(positions, ends).T
    linked = (labels[:, a] == labels[:, b]).T.astype(float)
    questions = _Questions(
        linked - linked.mean(axis=1, keepdims=True), stream.engine.entities[ends]
    )
    chosen: list[int] = []
    while len(chosen) < limit and questions.worth.max() > _SETTLED:
        chosen.append(int(questions.worth.argmax()))
        questions.answer(chosen[-1])
    return weighed[np.array(chosen, np.int64)]


class _Questions:
    def __init__(self, open_parts: Array, entities: Array) -> None:
        """`open_parts` is (pairs, members), with mean 0. `entities` is (pairs, 2)."""
        self._open, self._entities = open_parts, entities
        self._by_entity = {
            entity: np.flatnonzero((entities == entity).any(axis=1))
            for entity in set(entities.ravel().tolist())
        }
        self.worth = np.array([self._worth(pair) for pair in range(len(entities))])

    def answer(self, pair: int) -> None:
        near, settled = self._near(pair), self._open[pair].copy()
        self._open[near] -= np.outer(self._open[near] @ settled / (settled @ settled), settled)
        affected = np.unique(
            np.concatenate(
                [self._by_entity[one] for one in set(self._entities[near].ravel().tolist())]
            )
        )
        self.worth[affected] = [self._worth(other) for other in affected]

    def _near(self, pair: int) -> Array:
        return np.union1d(*(self._by_entity[entity] for entity in self._entities[pair].tolist()))

    def _worth(self, pair: int) -> float:
        own = self._open[pair]
        if own @ own < _SETTLED:
            return 0.0
        return float(((self._open[self._near(pair)] @ own) ** 2).sum() / (own @ own) / len(own))
