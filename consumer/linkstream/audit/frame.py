"""The sampling frame: a few hundred thousand pairs that stand for all that the audit can see.

Some records, the *anchors*, are drawn at random. Each brings pairs with the records of its entity
and with the records that resemble it. Every random step divides a pair's weight by its chance, so
a sum over the frame estimates the same sum over the stream.
"""

from typing import NamedTuple

import numpy as np

from linkstream.audit.neighbours import Neighbours, Overlaps, Read, Similarities, running_totals
from linkstream.audit.sampling import capped_chances, systematic_sample
from linkstream.containers.lists import offsets_of, owners_of, pack
from linkstream.containers.stored import is_among
from linkstream.values.arrays import Array

MOST_ANCHORS = 4_000
_NEAREST = 16  # of an anchor's neighbours are all kept, and ever fewer of those after them
_THINNING = 1.5
_RANDOM_MATES = 8


class Frame(NamedTuple):
    """Pairs from an anchor to another record. One that is met from both ends is there twice."""

    anchors: Array
    others: Array
    weights: Array  # how many of the stream's pairs each stands for
    similarities: Similarities
    anchor_chances: Array
    unsearched: float  # the share of records that had no term to be searched by


class _Pairs(NamedTuple):
    anchors: Array  # as places among the anchors
    others: Array
    weights: Array


def build_frame(
    read: Read, entities: Array, rng: np.random.Generator, most_anchors: int = MOST_ANCHORS
) -> Frame:
    """`entities` numbers each record's entity from 0."""
    anchors, chances = _draw_anchors(entities, most_anchors, rng)
    neighbours = Neighbours(read, len(entities), anchors, rng)
    overlaps = neighbours.overlaps()
    is_mate = entities[anchors[overlaps.anchors]] == entities[overlaps.others]
    mates, strangers = (Overlaps(*(one[side] for one in overlaps)) for side in (is_mate, ~is_mate))
    parts = [_thinned(strangers, rng), *_mates(mates, anchors, entities, rng)]
    places, others, weights = map(np.concatenate, zip(*parts, strict=True))
    return Frame(
        anchors[places],
        others,
        weights / chances[places] / 2,  # either record of a pair may be the anchor
        neighbours.similarities(places, others),
        chances[places],
        float(np.average(~neighbours.is_searched, weights=1 / chances)),
    )


def _draw_anchors(entities: Array, most: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Half by each record's number of links, so that no large entity is left to luck."""
    links = np.bincount(entities)[entities] - 1
    chances = capped_chances(1 / len(links) + links / max(links.sum(), 1), most)
    order = np.lexsort((rng.random(len(links)), rng.permutation(entities.max() + 1)[entities]))
    anchors = np.sort(order[systematic_sample(chances[order], rng)])
    return anchors, chances[anchors]


def _by_nearness(overlaps: Overlaps) -> tuple[Array, Array]:
    """An order by anchor and then by falling overlap, and the rank from 1 that goes with it."""
    order = np.argsort(overlaps.anchors + 1 / (2.0 + overlaps.amounts.astype(np.float64)))
    return order, running_totals(overlaps.anchors[order], np.ones(len(order)))


def _thinned(overlaps: Overlaps, rng: np.random.Generator) -> _Pairs:
    order, ranks = _by_nearness(overlaps)
    chances = np.minimum(_NEAREST / ranks, 1) ** _THINNING
    is_kept = rng.random(len(order)) < chances
    kept = order[is_kept]
    return _Pairs(overlaps.anchors[kept], overlaps.others[kept], 1 / chances[is_kept])


def _mates(
    overlaps: Overlaps, anchors: Array, entities: Array, rng: np.random.Generator
) -> tuple[_Pairs, _Pairs]:
    """The nearest records of each anchor's entity, and a random few of the rest, alike or not."""
    order, ranks = _by_nearness(overlaps)
    near = order[ranks <= _NEAREST]
    nearest = _Pairs(overlaps.anchors[near], overlaps.others[near], np.ones(len(near)))

    members = np.lexsort((rng.random(len(entities)), entities))
    starts = offsets_of(np.bincount(entities))
    sizes = np.diff(starts)[entities[anchors]]
    counts = np.minimum(sizes, _RANDOM_MATES)
    places = owners_of(offsets_of(counts))
    steps = rng.integers(sizes)[places] + np.arange(len(places)) - offsets_of(counts)[places]
    others = members[starts[entities[anchors]][places] + steps % sizes[places]]
    is_near = is_among(pack(places, others), pack(nearest.anchors, nearest.others))
    kept = (others != anchors[places]) & ~is_near
    return nearest, _Pairs(places[kept], others[kept], (sizes / counts)[places[kept]])
