"""Keeps a stream's tree and kin up to date, by giving `dependence` the searches that it needs."""

import math

import numpy as np

from linkstream.candidates.shortlists import Guide
from linkstream.compare.tree import no_tree
from linkstream.containers.lists import owners_of, pack, unpack
from linkstream.containers.stored import union
from linkstream.dependence.kin import Kin, kin_factors, kin_ratios
from linkstream.dependence.learnt import Shift
from linkstream.dependence.pairs import compared
from linkstream.dependence.survey import Structure, Survey
from linkstream.engine.counting import Evidence
from linkstream.engine.departure import Departure
from linkstream.engine.state import State
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import normalised

_ANY_SCORE = -1e20
_LEAST_M = 0.075  # as in a field of four levels, or one of many would find too few neighbours


def revise_dependence(
    state: State, departure: Departure, evidence: Evidence, threads: Threads
) -> tuple[Shift, list[str]]:
    """Surveys the stream if that is due, and may warn."""
    if not departure.is_survey_due:
        return Shift.NONE, []
    learnt = _survey(state, evidence.rough_totals, threads)
    dependence, names = state.dependence, state.fields.names
    sizes, sources = state.units.layout().sizes, state.units.sources.items()
    dependence.note_sources({name: int(sizes[unit]) for name, unit in sources if unit is not None})
    return dependence.adopt(learnt, state.takes_shortcuts, departure.has_reweighed), [
        f"field {names[field]!r} now seems to follow {names[parent]!r}, but the stream is too long "
        f"to take that up by itself; set fields.{names[field]}.follows and run `linkstream rebuild`"
        for field, parent in dependence.missed_edges(learnt)
    ]


def _survey(state: State, totals: Array, threads: Threads) -> Structure:
    """Runs a survey on the records, in the model's order."""
    units, tuning, rng = state.units, state.tuning.dependence, state.generator("survey")
    order = units.arranged(np.arange(len(state.corpus)))
    corpus = state.corpus.rearranged(None if units.are_in_order else order, units.of[order])
    survey, guide = Survey(corpus, units.layout(), state.model, tuning), state.guide(totals)
    queries = order[records := survey.records(rng)]
    chains = state.candidates.chains_for(queries, guide, rng, threads)
    floor = math.log(tuning.least_kin_odds * len(corpus))
    found = state.candidates.nearest(queries, _untaught(state, guide), floor, chains, threads)
    nearest = compared(corpus, units.places(found.queries), units.places(found.partners))
    return survey.learn(state.dependence.structure, records, nearest, rng, threads)


def _untaught(state: State, guide: Guide) -> Guide:
    """A guide that forgives any field, so that kin are as near to a record as its repeats."""
    fields = state.fields
    m = normalised(normalised(fields.weak_m_prior) + guide.u)
    m = np.where(fields.by_parts[:, None] & (m < _LEAST_M), _LEAST_M, m) * fields.used
    tree = no_tree(fields.level_counts, fields.has_words)
    ratios = (m / np.where(fields.used, guide.u, 1))[:, None] * tree.lifts
    return guide._replace(tree=tree, ratios=ratios)


def weigh_kin(state: State, records: Array, totals: Array, threads: Threads) -> None:
    """Fixes the kin factors of the sorted `records`.

    Their candidates always count, so that no link is weighed without its rival.
    """
    corpus, candidates, kin = state.corpus, state.candidates, state.dependence.kin
    if kin is None:
        return
    guide = state.guide(totals)
    chains = candidates.chains_for(records, guide, state.generator("kin"), threads)
    lists = candidates.lists_of(records)
    found = candidates.nearest(records, *kin_search(state, kin, guide), chains, threads)
    listed = pack(records[owners_of(lists.offsets)], lists.others)
    later, earlier = unpack(union([pack(found.queries, found.partners), listed])).T
    is_rival = state.units.ranks(earlier) < state.kin_reach(later)
    nearest = compared(corpus, later[is_rival], earlier[is_rival])
    ratios = kin_ratios(corpus.boosts.rows, state.dependence.tree, kin, nearest)
    sums = np.bincount(np.searchsorted(records, nearest.later), ratios, len(records))
    state.dependence.set_factors(records, kin_factors(kin, sums, state.kin_reach(records)))


def kin_search(state: State, kin: Kin, guide: Guide) -> tuple[Guide, float]:
    """The guide and the least score with which to look for a record's kin."""
    least = state.tuning.dependence.least_kin_odds
    floor = math.log(least / kin.rate) if state.config.candidates.prune else _ANY_SCORE
    return guide._replace(ratios=kin.level_ratios()), floor
