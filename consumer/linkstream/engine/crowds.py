"""What `auto` does for large entities, before and after it samples.

Before: a crowd makes its own values common, so no two of its records have the evidence to start it.
Exact repeats therefore start as one entity, which the sweeps are free to take apart.

After: a group that is always written in its own way gains a little from standing apart, record by
record, and pays for it only once. So in the copy likelihood every common spelling of a large entity
is an entity. Such groups are joined, each judged as if it were a single record.
"""

from typing import NamedTuple

import numpy as np

from linkstream.compare.exact_repeats import crowd_pairs
from linkstream.containers.lists import owners_of, pack
from linkstream.containers.places import places_among
from linkstream.containers.stored import distinct, run_starts
from linkstream.engine.region import change_outright
from linkstream.engine.state import State
from linkstream.model.chains import entity_labels
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.joining import join_groups, tie_records


class Grouping(NamedTuple):
    """One member's entities on a closure. They only choose which pairs are tried."""

    positions: Array
    labels: Array  # the stream position of each one's first record

    @property
    def sizes(self) -> Array:
        _, groups, sizes = np.unique(self.labels, return_inverse=True, return_counts=True)
        of_each: Array = sizes[groups]
        return of_each


def grouping_of(positions: Array, before: Array) -> Grouping:
    return Grouping(positions, positions[entity_labels(before[:1])[0]])


def tie_exact_repeats(state: State, first_new: int, threads: Threads) -> None:
    """Starts each crowd of identical new records as one entity, in every member.

    The records from `first_new` on must be alone.
    """
    units, records = state.units, np.arange(first_new, len(state.corpus))
    records = units.arranged(records[units.duplicates[units.of[records]]])
    if state.model.most_sources and len(records):
        pairs = records[crowd_pairs(state.corpus.codes.rows[records])]
        if len(pairs):
            change_outright(state, tie_records, pairs, "exact repeats", threads)


def join_spellings(state: State, grouping: Grouping, first_new: int, threads: Threads) -> None:
    """Joins the groups that spell one large entity differently.

    Changes the pool, within the grouping's positions. Only a new crowd needs several rounds.
    """
    most = state.model.most_sources
    for number in range(state.tuning.crowds.most_rounds):
        if not most or grouping.sizes.max(initial=0) <= most:
            break
        further = _search_past_own_group(state, grouping, first_new, threads)
        pairs = _pairs_to_try(state, grouping, most, further)
        if not len(pairs):
            break
        purpose = f"spellings {number}"
        positions, members, joins = change_outright(state, join_groups, pairs, purpose, threads)
        grouping = grouping_of(positions, members.before)
        if not joins or not len(further[0]):
            break


def _pairs_to_try(state: State, grouping: Grouping, most: int, further: tuple[Array, ...]) -> Array:
    """(pairs, 2), best first: a likely pair from each two groups of which one is large."""
    positions, labels, sizes = *grouping, grouping.sizes
    lists = state.candidates.lists_of(positions)
    listed = positions[owners_of(lists.offsets)], lists.others, lists.numbers
    owners, others, scores = map(np.concatenate, zip(listed, further, strict=True))
    a, b = places_among(positions, owners), places_among(positions, others)
    kept = np.flatnonzero((b >= 0) & (labels[a] != labels[b]))
    larger = np.maximum(sizes[a[kept]], sizes[b[kept]])
    least = state.tuning.crowds.least_odds * len(state.corpus)
    kept = kept[(larger > most) & (scores[kept] > np.log(least / larger))]
    order = kept[np.argsort(-scores[kept], kind="stable")]
    a, b = a[order], b[order]
    groups = pack(np.minimum(labels[a], labels[b]), np.maximum(labels[a], labels[b]))
    best = np.sort(np.unique(groups, return_index=True)[1])
    return np.stack([positions[a[best]], positions[b[best]]], axis=1)


def _search_past_own_group(
    state: State, grouping: Grouping, first_new: int, threads: Threads
) -> tuple[Array, Array, Array]:
    """A crowd of new records fills its own candidate lists, so a few of it look further."""
    is_new = grouping.positions >= first_new
    order = np.argsort(grouping.labels[is_new], kind="stable")
    records, starts = grouping.positions[is_new][order], run_starts(grouping.labels[is_new][order])
    firsts = np.flatnonzero(starts)
    is_crowd = 2 * np.diff(firsts, append=len(records)) >= state.config.candidates.per_record
    scouts = np.arange(state.tuning.crowds.scouts)
    queries = distinct(records.take(firsts[is_crowd, None] + scouts, mode="clip").ravel())
    if not len(queries):
        return queries, queries, np.empty(0)
    entities, size = state.estimate.entities.rows.copy(), len(state.corpus)
    entities[grouping.positions] = -2 - grouping.labels
    guide = state.guide(state.totals.rows)._replace(entities=entities)
    chains = state.candidates.chains_for(queries, guide, state.generator("scouts"), threads)
    return state.candidates.find(queries, size, guide, chains, threads)[:3]
