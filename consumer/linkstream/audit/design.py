"""Chooses the pairs to ask about from the frame, each with a known chance.

The chances decide only how wide the intervals come out, since each answer is divided by its own.
"""

from typing import NamedTuple

import numpy as np

from linkstream.audit.frame import Frame
from linkstream.audit.sampling import capped_chances, systematic_sample
from linkstream.containers.lists import pack
from linkstream.values.arrays import Array

_LINKED_SHARE = 1 / 3  # of the pairs that are asked about
_EVEN_SHARE = 0.7  # of the linked ones, which is spread evenly over all links
_FALL = 1.7  # an unlinked pair's chance falls as this power of its rank
_LEAST_SCALE = 20
_COLUMN_VIEW = 2.0  # the weight of the ranks by column, where each score by terms has 1
_TIE = 1e-3  # orders the pairs that do not agree in a column
_RIVAL, _SAME_FILE, _NUMBERS = 0.5, 0.15, 0.7  # what each takes off a similarity, at most


class Sample(NamedTuple):
    """The chosen pairs. Nothing here tells a record's name or values."""

    a: Array
    b: Array
    is_linked: Array
    weights: Array  # how many of the stream's pairs each stands for
    ranks: Array  # about how many pairs of its kind, linked or not, look more like a match
    clusters: Array  # equal for the pairs of one anchor
    cluster_chances: Array


def count_links(entities: Array) -> int:
    sizes = np.bincount(entities)
    return int((sizes * (sizes - 1) // 2).sum())


def every_pair(entities: Array, rng: np.random.Generator) -> Sample:
    a, b = rng.permutation(np.stack(np.triu_indices(len(entities), 1)), axis=1)
    ones = np.ones(len(a))
    return Sample(a, b, entities[a] == entities[b], ones, np.arange(len(a)), a, ones)


class Design:
    """Ranks the frame's pairs. `entities` and `files` number each record's from 0."""

    def __init__(self, frame: Frame, entities: Array, files: Array) -> None:
        is_linked = entities[frame.anchors] == entities[frame.others]
        # How many true pairs to expect. The first is not misled by a wrong giant entity.
        scales = (len(entities) - np.count_nonzero(np.bincount(entities)), count_links(entities))
        low, high = (max(int(scale), _LEAST_SCALE) for scale in scales)

        def unlinked_density(ranks: Array) -> Array:
            return 1 / (1 + (ranks / low) ** _FALL) / low + 1 / (1 + (ranks / high) ** _FALL) / high

        weights = frame.weights[~is_linked]
        densities = _COLUMN_VIEW * unlinked_density(_ranks_by_best_column(frame, ~is_linked))
        for scores in _scores_by_terms(frame, files):
            densities += unlinked_density(_ranks(scores[~is_linked], weights))
        self._unlinked = _Stratum(frame, False, ~is_linked, densities, densities)

        weights, similarities = frame.weights[is_linked], frame.similarities.by_terms[is_linked]
        # Recall needs the number of true links, which in a wrong giant entity are few and alike.
        alike = np.minimum(low / _ranks(similarities, weights), 1)
        densities = _EVEN_SHARE + (1 - _EVEN_SHARE) * alike * weights.sum() / (alike @ weights or 1)
        self._linked = _Stratum(frame, True, is_linked, densities, similarities)

    def sample(self, size: int, rng: np.random.Generator) -> Sample:
        """At most `size` pairs, shuffled."""
        linked = min(
            len(self._linked), max(round(_LINKED_SHARE * size), size - len(self._unlinked))
        )
        parts = (self._linked.sample(linked, rng), self._unlinked.sample(size - linked, rng))
        order = rng.permutation(sum(len(part.a) for part in parts))
        return Sample(*(np.concatenate(both)[order] for both in zip(*parts, strict=True)))


class _Stratum:
    """The linked or the unlinked pairs, each once, from the likeliest match down."""

    def __init__(
        self, frame: Frame, is_linked: bool, is_in: Array, densities: Array, scores: Array
    ) -> None:
        anchors, others, weights = frame.anchors[is_in], frame.others[is_in], frame.weights[is_in]
        a, b = np.minimum(anchors, others), np.maximum(anchors, others)
        _, firsts, pairs = np.unique(pack(a, b), return_index=True, return_inverse=True)
        order = np.argsort(-np.bincount(pairs, scores) / np.bincount(pairs), kind="stable")
        self._masses = np.bincount(pairs, weights * densities)[order]
        weights, firsts = np.bincount(pairs, weights)[order], firsts[order]
        self._pairs = Sample(
            a[firsts],
            b[firsts],
            np.full(len(firsts), is_linked),
            weights,
            np.cumsum(weights),
            anchors[firsts],
            frame.anchor_chances[is_in][firsts],
        )

    def __len__(self) -> int:
        return len(self._masses)

    def sample(self, size: int, rng: np.random.Generator) -> Sample:
        chances = capped_chances(self._masses, size)
        chosen = systematic_sample(chances, rng)
        sample = Sample(*(column[chosen] for column in self._pairs))
        return sample._replace(weights=sample.weights / chances[chosen])


def _scores_by_terms(frame: Frame, files: Array) -> list[Array]:
    """Three scores of how much a pair looks like a match. Scoring well by any one is enough."""
    plain, numbers = frame.similarities.by_terms, frame.similarities.by_numbers
    by_numbers = plain * (1 - _NUMBERS + _NUMBERS * numbers**2)
    records, others = np.append(frame.anchors, frame.others), np.append(frame.others, frame.anchors)
    rivals = np.unique(pack(records, files[others]), return_inverse=True)[1]
    is_same_file = files[frame.anchors] == files[frame.others]

    def among_rivals(scores: Array) -> Array:
        """Lower where either record has a better partner in the other's file."""
        best = np.zeros(len(rivals))
        np.maximum.at(best, rivals, np.tile(scores, 2))
        rival = best[rivals].reshape(2, -1).max(axis=0)
        lowered: Array = scores - _RIVAL * rival - _SAME_FILE * is_same_file
        return lowered

    return [plain, among_rivals(plain), among_rivals(by_numbers)]


def _ranks_by_best_column(frame: Frame, is_in: Array) -> Array:
    """Each column lists the pairs that agree in it, and the lists take turns.

    So those who moved house, and head the list of a name, do not wait behind all housemates.
    """
    found, weights = frame.similarities, frame.weights[is_in]
    overall, turns = (found.by_terms + found.by_columns)[is_in], np.full(len(weights), np.inf)
    for agreeing, weight in zip(found.in_each_column.T, found.column_weights, strict=True):
        turns = np.minimum(turns, _ranks((agreeing[is_in] + _TIE) * overall, weights) / weight)
    return _ranks(-turns, weights)


def _ranks(scores: Array, weights: Array) -> Array:
    order = np.argsort(-scores, kind="stable")
    ranks = np.empty(len(scores))
    ranks[order] = np.cumsum(weights[order])
    return ranks
