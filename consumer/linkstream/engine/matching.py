"""Where a record that is not in the stream would go. It reads the state, and writes nothing."""

import math
from typing import NamedTuple

import numpy as np

from linkstream.candidates.index import NO_CHAINS
from linkstream.candidates.search import Rules, Scoring, search, shortlist
from linkstream.compare.corpus import Columns, Visitor
from linkstream.compare.levels import Records, pair_levels
from linkstream.compare.sketches import sketches_of
from linkstream.compare.units import Layout, Origin
from linkstream.compare.vetoes import differ_from
from linkstream.containers.stored import distinct, is_among, union
from linkstream.dependence.kin import Kin, kin_factors, kin_ratios
from linkstream.dependence.pairs import Pairs
from linkstream.engine.learning import kin_search
from linkstream.engine.region import places_in, problem_on
from linkstream.engine.state import State
from linkstream.model.chains import collect_entity
from linkstream.model.constraints import may_join
from linkstream.model.likelihood import log_join_gain
from linkstream.model.parameters import load_ratios
from linkstream.model.priors import repeat_odds
from linkstream.model.problem import NOBODY, Members, Problem, member_at
from linkstream.model.scratch import Scratch, new_scratch, next_stamp
from linkstream.runtime.jit import Array, kernel
from linkstream.runtime.reference import by_reference
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import no_positions
from linkstream.values.evidence import Candidate, Match

_LEAST_CHANCE = 1e-4
_ROOM = 4  # for each record in the cache of compared pairs


class _Search(NamedTuple):
    scoring: Scoring
    rules: Rules


class _Guest(NamedTuple):
    """The record in question."""

    visitor: Visitor
    alone: Records
    origin: Origin
    unit: int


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
        self._inline, self._layout = Threads(1), state.units.layout()
        # A record from elsewhere has the m that most links have taught.
        links = state.pool.repeats.rows.mean(axis=1)
        self._usual_m = np.bincount(self._layout.m_tables, links, minlength=1).argmax()

    def match(self, columns: Columns, origin: Origin) -> Match[int]:
        """The posterior with this record added, in which the other links are only reweighted."""
        state, corpus = self._state, self._state.corpus
        visitor, unit = corpus.visitor(columns), state.units.unit_for(origin)
        entities, taken = state.estimate.entities.rows, -1 if origin.duplicates else unit
        if (holder := state.decisions.first_to_join(visitor.codes, taken)) is not None:
            positions = state.pool.closure(np.array([holder]))
            is_theirs = entities[positions] == entities[holder]
            is_theirs &= ~self._keep_out(visitor, taken, positions)
            return Match((_candidate(entities[holder], 1.0, positions[is_theirs]),), 0.0)
        guest = _Guest(visitor, corpus.subset(no_positions(), visitor), origin, unit)
        partners = self._find(guest, self._for_partners)
        if not len(partners):
            return Match((), 1.0)
        positions = state.pool.closure(partners)
        shares = self._shares(guest, partners, positions)
        ids = distinct(entities[positions])
        places = ids.searchsorted(entities[positions])
        # In a member, a record may have left the entity that has one which keeps the guest out.
        is_open = ~np.isin(places, places[self._keep_out(visitor, taken, positions)])
        chances = np.bincount(places, shares[:-1] * is_open)
        likely = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances >= _LEAST_CHANCE)]
        found = (_candidate(ids[at], chances[at], positions[places == at]) for at in likely)
        return Match(tuple(found), float(shares[-1] + shares[:-1][~is_open].sum()))

    def _keep_out(self, visitor: Visitor, taken: int, positions: Array) -> Array:
        """Whether each has a veto against the visitor, or is of the unit whose place is `taken`."""
        is_vetoed = differ_from(self._state.corpus, visitor.codes[0], positions)
        return np.asarray(is_vetoed | (self._state.units.of[positions] == taken))

    def _find(self, guest: _Guest, how: _Search) -> Array:
        """The index gives a few records, and the search then runs on a copy of those."""
        corpus, (scoring, rules) = self._state.corpus, how
        visitor, alone, origin, unit = guest
        scoring = scoring._replace(boosts=visitor.boosts)
        found = shortlist(
            corpus.records, self._chains, scoring, rules.bucket_limit, alone, visitor.codes[0]
        )
        positions = corpus.remaining(distinct(found))
        if not (origin.duplicates or rules.earlier_only):
            positions = positions[rules.units[positions] != unit]
        if not len(positions):
            return positions
        rules = rules._replace(
            files=np.append(rules.files[positions], np.int32(corpus.version)),
            units=np.append(rules.units[positions], np.int32(unit)),
            duplicates=np.ones(len(rules.duplicates) + 1, bool),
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

    def _shares(self, guest: _Guest, partners: Array, positions: Array) -> Array:
        """The chance that goes to each record of the sorted closure, and last that of being new."""
        state, size = self._state, len(positions)
        layout, ranks = self._with_one_more(guest, positions)
        units = np.append(state.units.of[positions], np.int32(guest.unit))
        order = np.argsort(ranks, kind="stable")
        places = np.argsort(order).astype(np.int32)
        records = state.corpus.subset(positions, guest.visitor)
        if len(records.also_codes):
            records = records._replace(also_codes=records.also_codes[order])
        problem = self._problem._replace(
            records=records._replace(codes=records.codes[order]),
            boosts=self._boosts(positions, guest.visitor)[order],
            kin=self._kin_factors(guest, partners, positions, layout.starts[guest.unit])[order],
            most_sources=state.model.most_sources or size + 1,
            **places_in(state, layout, units[order], ranks[order])._asdict(),
        )
        members = self._read(positions[order[order < size]], distinct(units), places[-1])
        scratch = new_scratch(problem, np.full(size + 1, min(size, _ROOM)), options=0)
        chosen = places[np.searchsorted(positions, partners)]
        return _share_out(problem, members, scratch, chosen, int(places[-1]))[places]

    def _with_one_more(self, guest: _Guest, positions: Array) -> tuple[Layout, Array]:
        """The layout with the guest, and the ranks in it of those records and then of the guest."""
        layout, unit = self._layout, guest.unit
        layout = Layout(*(np.append(column, column[:1] * False) for column in layout))
        layout.duplicates[unit] = guest.origin.duplicates
        if not layout.sizes[unit]:
            layout.m_tables[unit] = self._usual_m
        layout.sizes[unit] += 1
        ranks = self._state.units.ranks(positions) + (self._state.units.of[positions] > unit)
        return layout, np.append(ranks, layout.sizes[: unit + 1].sum() - 1)

    def _read(self, positions: Array, units: Array, place: int) -> Members:
        """The members on those records, with one more that is alone at that place."""
        pool = self._state.pool
        members = pool.read(positions, units[units < len(pool.repeats)], self._inline)
        before, after = (
            np.insert(links + (links >= place), place, NOBODY, axis=1) for links in members[:2]
        )
        repeats = np.zeros((len(pool), len(units)), members.repeats.dtype)
        repeats[:, : members.repeats.shape[1]] = members.repeats
        return members._replace(before=before, after=after, repeats=repeats)

    def _kin_factors(self, guest: _Guest, partners: Array, positions: Array, start: int) -> Array:
        """Of those records and then of the guest, whose unit has `start` records before it."""
        state, kin = self._state, self._state.dependence.kin
        factors = np.append(state.dependence.factors(positions), 1.0)
        if kin is None:
            return factors
        nearest = union([partners, self._find(guest, self._for_kin)])
        units, ratios = state.units.of[nearest], self._kin_ratios(guest.visitor, nearest, kin)
        own = self._layout.sizes[guest.unit : guest.unit + 1].sum() * guest.origin.duplicates
        is_rival = units < guest.unit + guest.origin.duplicates
        factors[-1] = kin_factors(kin, ratios[is_rival].sum(), start + own)
        # It is one more rival for each later record.
        is_later = (units > guest.unit) & is_among(nearest, partners)
        later = nearest[is_later]
        added = kin.rate * ratios[is_later] / (1 + kin.rate * state.kin_reach(later))
        factors[np.searchsorted(positions, later)] += added
        return factors

    def _kin_ratios(self, visitor: Visitor, records: Array, kin: Kin) -> Array:
        corpus = self._state.corpus
        own, others = np.full(len(records), len(records)), np.arange(len(records))
        work = corpus.workspace(visitor.longest)
        pairs = Pairs(own, others, pair_levels(corpus.subset(records, visitor), own, others, work))
        return kin_ratios(self._boosts(records, visitor), self._state.dependence.tree, kin, pairs)

    def _boosts(self, positions: Array, visitor: Visitor) -> Array:
        return np.concatenate([self._state.corpus.boosts.rows[positions], visitor.boosts])


def _candidate(entity: int, probability: float, records: Array) -> Candidate[int]:
    return Candidate(int(entity), float(probability), tuple(records.tolist()))


@kernel
def _share_out(
    problem: Problem, members: Members, scratch: Scratch, partners: Array, guest: int
) -> Array:
    """By record: a seat's records share its chance, and the guest has that of being new."""
    count, size = members.before.shape
    weights = np.full((count, size), -np.inf)
    problem, scratch, scale = by_reference(problem), by_reference(scratch), 0.0
    alone = scratch.alone
    alone[0] = guest
    for at in range(count):
        member = by_reference(member_at(members, at))
        load_ratios(problem, member, scratch)
        stamp, weights[at, guest] = next_stamp(scratch), 0.0
        for partner in partners:
            if scratch.seen[partner] != stamp:
                entity = scratch.target[: collect_entity(member, partner, NOBODY, scratch.target)]
                if not may_join(problem, entity, alone):
                    continue
                repeater = max(entity[0], alone[0])
                odds = repeat_odds(problem, repeater, member.repeats[problem.files[repeater]])
                weight = math.log(odds / len(entity)) + log_join_gain(
                    problem, scratch, entity, alone
                )
                scale = max(scale, weight)
                for record in entity:
                    weights[at, record], scratch.seen[record] = weight, stamp
    shares, total = np.zeros(size), 0.0
    for at in range(count):
        for record in range(size):
            share = math.exp(weights[at, record] - scale)
            shares[record] += share
            total += share
    for record in range(size):
        shares[record] /= total
    return shares
