"""The point estimate: a valid grouping that greedily minimises the expected wrong pairs."""

from typing import NamedTuple

import numpy as np

from linkstream.containers.lists import Lists, owners_of
from linkstream.runtime.jit import Array, kernel

_RANKS = 1000
_TAKEN = -2


class Limits(NamedTuple):
    """What a valid grouping keeps to. Bonds and bars are as in `Problem`, and may be empty."""

    slots: Array
    bonds: Array = np.empty(0, np.int32)
    bar_starts: Array = np.zeros(1, np.int64)
    bars: Array = np.empty(0, np.int32)
    vetoes: Array = np.empty((0, 0), np.int32)  # (records, fields with a veto): codes


def group_records(
    links: Lists, is_capped: Array, previous: Array, limits: Limits, members: int, hysteresis: float
) -> Array:
    """Each record's group, named by one of its records.

    `links` counts members and is in local numbers. `previous` is the last entity, or -1 if new.
    A record that `is_capped` lists only some of its links, which stand for all.
    """
    owners = owners_of(links.offsets)
    was_a, was_b = previous[owners], previous[links.others]
    leaning = np.where(was_a == was_b, hysteresis, -hysteresis) * ((was_a >= 0) & (was_b >= 0))
    scores = links.numbers / members + leaning
    edges = np.flatnonzero((scores > 0.5) & ((owners < links.others) | is_capped[owners]))
    edges = edges[np.argsort((-_RANKS * scores[edges]).astype(np.int16), kind="stable")]
    scored = links._replace(numbers=scores)
    bonded = np.flatnonzero(limits.bonds > np.arange(len(limits.bonds))).astype(np.int32)
    firsts = np.concatenate([bonded, owners[edges]])
    seconds = np.concatenate([limits.bonds[bonded], links.others[edges]])
    slot_count = int(limits.slots.max(initial=0)) + 1  # in a kernel, `max` would import SciPy
    return _agglomerate(scored, is_capped, firsts, seconds, len(bonded), limits, slot_count)


@kernel
def _agglomerate(
    links: Lists,
    is_capped: Array,
    firsts: Array,
    seconds: Array,
    forced: int,
    limits: Limits,
    slot_count: int,
) -> Array:
    """Joins the groups at each edge if it is `forced`, or their pairs average over one half."""
    slots = limits.slots
    groups, rings = np.arange(len(slots)), np.arange(len(slots))
    sizes = np.ones(len(slots), np.int64)
    marks = np.full(slot_count, -1)
    may_clash = False
    for slot in slots:
        may_clash |= marks[slot] == _TAKEN
        marks[slot] = _TAKEN
    values = limits.vetoes.copy()  # each group's, in the row of the record that names it
    for edge in range(len(firsts)):
        large, small = groups[firsts[edge]], groups[seconds[edge]]
        if large == small:
            continue
        if sizes[large] < sizes[small]:
            large, small = small, large
        record = large
        for _ in range(sizes[large] * may_clash):
            marks[slots[record]] = edge
            record = rings[record]
        total, clash, record = 0.0, False, small
        for field in range(values.shape[1]):
            clash |= 0 <= values[large, field] != values[small, field] >= 0
        for _ in range(sizes[small]):
            clash |= marks[slots[record]] == edge
            if len(limits.bars):
                for other in limits.bars[limits.bar_starts[record] : limits.bar_starts[record + 1]]:
                    clash |= groups[other] == large
            listed, own = 0, 0.0
            for at in range(links.offsets[record], links.offsets[record + 1]):
                if groups[links.others[at]] == large:
                    listed, own = listed + 1, own + links.numbers[at]
            total += own * (sizes[large] / max(listed, 1) if is_capped[record] else 1.0)
            record = rings[record]
        if clash or (edge >= forced and total <= 0.5 * sizes[large] * sizes[small]):
            continue
        for _ in range(sizes[small]):
            groups[record] = large
            record = rings[record]
        rings[large], rings[small] = rings[small], rings[large]
        sizes[large] += sizes[small]
        for field in range(values.shape[1]):
            values[large, field] = max(values[large, field], values[small, field])
    return groups
