"""Keeps a stream's level totals: how many of its pairs fall on each level of each field."""

from typing import NamedTuple

import numpy as np

from linkstream.candidates.shortlists import Found
from linkstream.compare.recount import equal_and_unequal, recount, reduced
from linkstream.compare.totals import FileTotals
from linkstream.config.tuning import Tuning
from linkstream.containers.lists import owners_of, pack, unpack
from linkstream.containers.stored import distinct
from linkstream.engine.state import State
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import no_positions


class Evidence(NamedTuple):
    """The level totals as far as they are known before an update's search."""

    earlier_totals: Array  # without the new records
    rough_totals: Array  # with them, before the search has found their close pairs
    file_totals: FileTotals | None  # None where the rough totals are to stand


def compare(state: State, tuning: Tuning, threads: Threads) -> Evidence:
    """Makes a first estimate of the level totals with the new records' pairs."""
    # A lone first file has no pairs. Its own give the search a u with which to spot duplicates.
    units = state.units.newest_units
    counts_inside = len(units) > 1 or bool(state.units.layout().counts_inside[units].any())
    totals = FileTotals(
        state.corpus,
        within=counts_inside or state.is_pairless,
        exact=not state.config.candidates.prune,
        tuning=tuning.totals.deepened(tuning.effort(len(state.corpus)).depth),
        rng=state.generator("totals"),
        threads=threads,
    )
    earlier = state.totals.rows.copy()
    rough = totals.estimate(no_positions(), no_positions(), state.notes.sampled_pairs)
    return Evidence(earlier, rough + earlier, totals)


def extrapolate(state: State, pairs_before: Array) -> Evidence:
    """A minor update's totals: equal pairs are counted, and the others keep their proportions.

    `pairs_before` is what `equal_and_unequal` gave before the new records came.
    """
    corpus, earlier = state.corpus, state.totals.rows.copy()
    new = np.arange(corpus.newest_start, len(corpus))
    totals = reduced(
        earlier, pairs_before - equal_and_unequal(corpus, state.units.spans_apart(new))
    )
    state.totals.replace(totals)
    state.notes.uncounted += len(new)
    return Evidence(earlier, totals, None)


def add_totals(state: State, evidence: Evidence, found: Found, threads: Threads) -> None:
    """Counts the new records' pairs, now that a search has `found` the close ones."""
    corpus, units, totals = state.corpus, state.units, evidence.file_totals
    if totals is None or (state.is_pairless and not units.layout().counts_inside[units.newest]):
        return
    apart = no_positions()
    if len(units.newest_units) > 1:
        apart = units.spans_apart(np.arange(corpus.newest_start, len(corpus)))
    if len(apart) and not corpus.newest_start:
        count_again(state, threads)
        return
    is_new = (found.queries >= corpus.newest_start) & (found.partners < found.queries)
    added = totals.estimate(
        found.queries[is_new], found.partners[is_new], state.notes.sampled_pairs
    )
    if len(apart):
        inside = equal_and_unequal(corpus, apart[:0]) - equal_and_unequal(corpus, apart)
        added = reduced(added, inside)
    state.totals.replace(evidence.earlier_totals + added)
    state.notes.sampled_pairs += totals.sample_size


def count_again(state: State, threads: Threads) -> None:
    """Counts a stream's totals afresh, with the close pairs that its candidate lists hold.

    The stream must have no gaps.
    """
    everyone = np.arange(len(state.corpus))
    lists = state.candidates.lists_of(everyone)
    ends = np.stack([owners_of(lists.offsets), lists.others])
    later, earlier = unpack(distinct(pack(ends.max(axis=0), ends.min(axis=0)))).T
    totals, state.notes.sampled_pairs = recount(
        state.corpus,
        state.units.spans_apart(everyone),
        not state.config.candidates.prune,
        (later, earlier),
        state.tuning.totals,
        state.generator("recount"),
        threads,
    )
    state.totals.replace(totals)
    state.notes.uncounted = 0
