"""Where a record that is not in the stream would go. It reads the state, and writes nothing."""

import math
from typing import NamedTuple

import numpy as np

from linkstream.candidates.index import NO_CHAINS
from linkstream.candidates.search import Rules, Scoring, search, shortlist
from linkstream.compare.corpus import Columns, Visitor
from linkstream.compare.levels import Records, pair_levels
from linkstream.compare.sketches import sketches_of
from linkstream.compare.vetoes import differ_from
from linkstream.containers.stored import distinct, union
from linkstream.dependence.kin import kin_factors, kin_ratios
from linkstream.dependence.pairs import Pairs
from linkstream.engine.learning import kin_search
from linkstream.engine.region import problem_on
from linkstream.engine.state import State
from linkstream.model.chains import collect_entity
from linkstream.model.likelihood import log_seat_weight
from linkstream.model.parameters import load_ratios
from linkstream.model.problem import NOBODY, Members, Problem, member_at
from linkstream.model.scratch import Scratch, new_scratch, next_stamp
from linkstream.model.vetoes import is_vetoed
from linkstream.runtime.jit import Array, kernel
from linkstream.runtime.reference import by_reference
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import no_positions
from linkstream.values.evidence import Candidate, Match

_LEAST_CHANCE = 1e-4


class _Search(NamedTuple):
    scoring: Scoring
    rules: Rules


class Matcher:
    """What is the same for every record is worked out once, so it serves one version only."""

    def __init__(self, state: State, threads: Threads) -> None:
        self._state = state
        candidates, guide = state.candidates, state.guide(state.totals.rows)
        state.corpus.vocabulary.warm()
        self._chains = candidates.warm(len(state.corpus), threads)
        self._for_partners = _Search(candidates.scoring(guide), candidates.rules(guide.entities))
        if kin := state.dependence.kin:
            guide, floor = kin_search(state, kin, guide)
            scoring = candidates.scoring(guide)._replace(floor=floor)
            self._for_kin = _Search(scoring, candidates.rules_for_nearest())
        self._problem = problem_on(state, no_positions())
        self._inline = Threads(1)

    def match(self, columns: Columns) -> Match[int]:
        """The posterior of a file of this one record, with the earlier links reweighted by it."""
        state, corpus = self._state, self._state.corpus
        visitor = corpus.visitor(columns)
        entities = state.estimate.entities.rows
        if (holder := state.decisions.first_to_join(visitor.codes)) is not None:
            positions = state.pool.closure(np.array([holder]))
            is_theirs = entities[positions] == entities[holder]
            is_theirs &= ~differ_from(corpus, visitor.codes[0], positions)
            return Match((_candidate(entities[holder], 1.0, positions[is_theirs]),), 0.0)
        alone = corpus.subset(no_positions(), visitor)
        partners = self._find(visitor, alone, self._for_partners)
        if not len(partners):
            return Match((), 1.0)
        positions = state.pool.closure(partners)
        shares = self._shares(visitor, alone, partners, positions)
        ids = distinct(entities[positions])
        places = ids.searchsorted(entities[positions])
        # In a member, a record with a blank may have left the entity that has the veto.
        is_open = ~np.isin(places, places[differ_from(corpus, visitor.codes[0], positions)])
        chances = np.bincount(places, shares[:-1] * is_open)
        likely = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances >= _LEAST_CHANCE)]
        found = (_candidate(ids[at], chances[at], positions[places == at]) for at in likely)
        return Match(tuple(found), float(shares[-1] + shares[:-1][~is_open].sum()))

    def _find(self, visitor: Visitor, alone: Records, how: _Search) -> Array:
        """The index gives a few records, and the search then runs on a copy of those."""
        corpus, (scoring, rules) = self._state.corpus, how
        scoring = scoring._replace(boosts=visitor.boosts)
        found = shortlist(
            corpus.records, self._chains, scoring, rules.bucket_limit, alone, visitor.codes[0]
        )
        if not len(positions := corpus.remaining(distinct(found))):
            return positions
        rules = rules._replace(
            files=np.append(rules.files[positions], np.int32(corpus.file_count)),
            is_removed=np.zeros(len(positions), bool),
            entities=rules.entities[positions] if len(rules.entities) else rules.entities,
            reach=len(positions),
        )
        records = corpus.subset(positions, visitor)
        partners = search(
            records,
            sketches_of(records.starts, records.symbols),
            NO_CHAINS,
            scoring._replace(boosts=self._boosts(positions, visitor)),
            rules,
            np.array([len(positions)]),
            corpus.workspace(visitor.longest),
        )[0][0]
        kept: Array = positions[partners[partners >= 0]]
        return kept

    def _shares(self, visitor: Visitor, alone: Records, partners: Array, positions: Array) -> Array:
        """The chance that goes to each record of the closure, and last that of being new."""
        state, size = self._state, len(positions)
        problem = self._problem._replace(
            records=state.corpus.subset(positions, visitor),
            boosts=self._boosts(positions, visitor),
            kin=np.full(size + 1, self._kin_factor(visitor, alone, partners)),
            most_sources=state.model.most_sources or size + 1,
        )
        members = state.pool.read(positions, no_positions(), self._inline)
        scratch = new_scratch(problem, np.append(np.zeros(size), size), options=0)
        log_odds = math.log(problem.alpha / problem.beta / state.corpus.live)
        return _share_out(problem, members, scratch, np.searchsorted(positions, partners), log_odds)

    def _kin_factor(self, visitor: Visitor, alone: Records, partners: Array) -> float:
        corpus, dependence = self._state.corpus, self._state.dependence
        if dependence.kin is None:
            return 1.0
        nearest = union([partners, self._find(visitor, alone, self._for_kin)])
        own, others = np.full(len(nearest), len(nearest)), np.arange(len(nearest))
        work = corpus.workspace(visitor.longest)
        pairs = Pairs(own, others, pair_levels(corpus.subset(nearest, visitor), own, others, work))
        ratios = kin_ratios(self._boosts(nearest, visitor), dependence.tree, dependence.kin, pairs)
        return float(kin_factors(dependence.kin, ratios.sum(), corpus.live))

    def _boosts(self, positions: Array, visitor: Visitor) -> Array:
        return np.concatenate([self._state.corpus.boosts.rows[positions], visitor.boosts])


def _candidate(entity: int, probability: float, records: Array) -> Candidate[int]:
    return Candidate(int(entity), float(probability), tuple(records.tolist()))


@kernel
def _share_out(
    problem: Problem, members: Members, scratch: Scratch, partners: Array, log_odds: float
) -> Array:
    """As `Matcher._shares`. The visitor comes last, and a seat's records share its weight."""
    count, visitor = members.before.shape
    weights = np.full((count, visitor), -np.inf)
    problem, scratch, scale = by_reference(problem), by_reference(scratch), 0.0
    for at in range(count):
        member = by_reference(member_at(members, at))
        load_ratios(problem, member, scratch)
        stamp = next_stamp(scratch)
        for partner in partners:
            if scratch.seen[partner] != stamp:
                entity = scratch.target[: collect_entity(member, partner, NOBODY, scratch.target)]
                if is_vetoed(problem, member, visitor, entity[0], NOBODY):
                    continue
                weight = log_odds + log_seat_weight(
                    problem, scratch, visitor, entity, 1 / len(entity)
                )
                scale = max(scale, weight)
                for record in entity:
                    weights[at, record], scratch.seen[record] = weight, stamp
    shares = np.zeros(visitor + 1)
    total = shares[visitor] = math.exp(-scale)
    for at in range(count):
        for record in range(visitor):
            share = math.exp(weights[at, record] - scale) / count
            shares[record] += share
            total += share
    for record in range(visitor + 1):
        shares[record] /= total
    return shares
