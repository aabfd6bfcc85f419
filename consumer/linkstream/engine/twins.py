"""Whether a file or source that should hold no duplicates plainly does."""

from collections.abc import Iterator

import numpy as np

from linkstream.candidates.shortlists import TWIN_ODDS
from linkstream.compare.exact_repeats import crowd_pairs
from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import OTHER
from linkstream.containers.lists import unpack
from linkstream.containers.stored import is_among
from linkstream.dependence.copies import are_named_alike
from linkstream.dependence.kin import Comparisons
from linkstream.dependence.pairs import any_pairs, compared
from linkstream.dependence.roles import identifying_fields, personal_fields
from linkstream.engine.state import State
from linkstream.runtime.jit import Array

_NOTABLE_SHARE = 0.01  # of a file or source
_SAMPLED_PAIRS = 20_000
_FEWEST_SEEN = 3


def twin_warnings(state: State, alike: Array, is_whole: bool, totals: Array) -> Iterator[str]:
    """Warns of plain duplicates in a file or source that should have none.

    `alike` holds the close pairs that a search found inside units, packed. If it was of the whole
    stream, each source is judged afresh, with all that has been learnt.
    """
    units, corpus, tallies = state.units, state.corpus, state.notes.twins
    newest, new = units.newest, np.arange(corpus.newest_start, len(corpus))
    new = new[units.of[new] == newest]
    if newest is not None and not units.duplicates[newest] and not units.source_of(newest):
        twins = _count(state, new, alike, totals, fewest=_NOTABLE_SHARE * len(new))
        if twins and twins >= _NOTABLE_SHARE * len(new):
            yield (
                f"{twins} of this file's {len(new)} records plainly repeat another record of "
                "the same file; if files hold duplicates, set model.duplicates_within_file: true"
            )
    for source, unit in units.sources.items():
        if unit is None or units.duplicates[unit] or not (is_whole or unit == newest):
            continue
        records = corpus.remaining(np.flatnonzero(units.of == unit)) if is_whole else new
        found = _count(state, records, alike, totals, fewest=1)
        twins, sent = (0, 0) if is_whole else tallies.get(source, (0, 0))
        twins, sent = tallies[source] = [twins + found, sent + len(records)]
        if found and twins >= max(_NOTABLE_SHARE * sent, _FEWEST_SEEN):
            yield (
                f"{twins} of {sent} records of the source {source!r} plainly repeat another of its "
                f"records; if it holds duplicates, set sources.{source}.duplicates: true and run "
                "`linkstream rebuild`"
            )


def _count(state: State, records: Array, alike: Array, totals: Array, fewest: float) -> int:
    """How many of some sorted records of one unit plainly repeat another of it.

    Fewer close pairs than `fewest` are not looked into.
    """
    in_crowds = len(crowd_pairs(state.corpus.codes.rows[records]))
    alike = alike[is_among(alike >> 32, records)]
    if len(alike) < fewest:
        return in_crowds
    return max(in_crowds, _count_plain_pairs(state, alike, totals))


def _count_plain_pairs(state: State, alike: Array, totals: Array) -> int:
    """How many of the pairs are duplicates beyond reasonable doubt.

    Housemates are told by their personal fields, or else by differing in more than one field.
    Things are told by another number or word in their names.
    """
    corpus, tree = state.corpus, state.dependence.tree
    if not len(alike):
        return 0
    pairs, personal = compared(corpus, *unpack(alike).T), personal_fields(corpus)
    differs = tree.contexts[np.arange(len(personal)), pairs.levels] == OTHER
    is_told = (pairs.levels != MISSING)[:, personal].sum(axis=1) >= min(personal.sum(), 2)
    is_one = (
        is_told & ~differs[:, personal].any(axis=1) & (personal.any() | (differs.sum(axis=1) <= 1))
    )
    if corpus.fields.has_words[identifying_fields(corpus)].any():
        is_one &= are_named_alike(corpus, pairs)

    # A field that this file writes in its own way agrees far more within it than u says.
    guide = state.guide(totals)
    rng, units = state.generator("twins"), state.units.of
    own = np.flatnonzero(units == units[pairs.later[0]])
    within = any_pairs(corpus, own, _SAMPLED_PAIRS, rng).levels
    counts = np.stack([np.bincount(field, minlength=LEVEL_SLOTS) for field in within.T])
    counts = counts * state.fields.used
    own_u = np.where(counts >= _FEWEST_SEEN, counts, 0) / np.maximum(
        counts.sum(1, keepdims=True), 1
    )
    discount = np.divide(guide.u, own_u, out=np.ones(own_u.shape), where=own_u > guide.u)
    ratios = Comparisons(corpus.boosts.rows, tree, pairs).as_repeats(
        guide.ratios * discount[:, None]
    )
    return int(
        np.count_nonzero(is_one & (np.log(ratios).sum(axis=1) > np.log(TWIN_ODDS * len(corpus))))
    )
