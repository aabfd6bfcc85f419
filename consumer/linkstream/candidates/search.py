"""The best-scoring partners of some records, from a scan or from the index."""

from typing import NamedTuple

import numpy as np

from linkstream.candidates.index import Chains, key_hashes, look_up
from linkstream.candidates.terms import term_count
from linkstream.compare.distances import Workspace
from linkstream.compare.levels import Records, binned, field_level
from linkstream.compare.sketches import least_distance
from linkstream.compare.tree import ALONE, CONTEXTS, EQUAL, NO_PARENT, OTHER
from linkstream.runtime.jit import Array, inlined, kernel
from linkstream.runtime.prefetch import prefetch
from linkstream.runtime.reference import by_reference

_NEVER = -1e30
_UNEQUAL = 1  # the first such level


class Scoring(NamedTuple):
    """A pair's score is its log likelihood ratio under the stream's present m and u."""

    weights: Array  # (fields, contexts, levels). A parent's codes alone give the context
    best_from: Array  # (fields, contexts, levels): the best weight of that level or a later one
    boosted: Array  # (fields, contexts): whether the term-frequency factor applies
    parents: Array
    order: Array  # the fields that have to be compared, most telling first
    edited: Array  # those of them that are compared by edit distance
    boosts: Array
    floor: float  # a lower score is no candidate
    twin_floor: float  # a lower score inside one file is no twin


class Rules(NamedTuple):
    files: Array  # the version of each record, from 0
    units: Array  # and its unit
    is_removed: Array
    entities: Array  # the point estimate, for the records that it covers; -1 where it has none
    must_agree: Array  # fields
    vetoes: Array  # fields
    horizon: int
    reach: int  # only records before this position are partners
    duplicates: Array  # by unit
    are_in_order: bool  # the units never fall
    earlier_only: bool  # in the model's order
    per_record: int
    per_entity: int
    bucket_limit: int


@kernel
def search(
    records: Records,
    sketches: Array,
    chains: Chains,
    scoring: Scoring,
    rules: Rules,
    queries: Array,
    work: Workspace,
) -> tuple[Array, Array, Array]:
    """Partners (-1 pads) and scores, both (queries, per_record); and each one's twin, or -1.

    A twin is the best earlier record of its own unit, where that cannot be a partner.

    With no keys in `chains`, every record is scanned. `sketches` are those of the records' values.
    """
    records, chains, work = by_reference(records), by_reference(chains), by_reference(work)
    keys, probes = len(chains.keys), len(chains.probes)
    partners = np.full((len(queries), rules.per_record), -1, np.int32)
    scores = np.full((len(queries), rules.per_record), scoring.floor, np.float64)
    twins = np.full(len(queries), -1, np.int32)
    found = np.empty(probes * rules.bucket_limit if keys else rules.reach, np.int32)
    bounds = np.empty(len(found))
    seen = np.zeros(4096, np.int64)
    terms, hashes = np.empty(term_count(records), np.uint64), np.empty(keys, np.uint64)
    cursors = np.empty((probes, 2), np.int64)
    equal_weights = np.empty((len(records.distances), CONTEXTS))
    for row in range(len(queries)):
        query = queries[row]
        if keys:
            key_hashes(records, query, chains.keys, terms, hashes)
            count = _drop_repeats(
                found, look_up(chains, hashes, rules.bucket_limit, cursors, found), seen, row
            )
        else:
            count = query if rules.earlier_only and rules.are_in_order else len(found)
            for at in range(count):
                found[at] = count - 1 - at
        _weigh_equal_values(scoring, scoring.boosts[query], equal_weights)
        own = records.codes[query]
        for other in found[: count if keys else 0]:
            prefetch(records.codes, other * len(own))
        for at in range(count):
            bounds[at] = _upper_bound(scoring, equal_weights, own, records.codes[found[at]])
        count = _drop_hopeless(records, sketches, scoring, own, found[:count], bounds)
        least, twin_score, unit = scoring.floor, scoring.twin_floor, rules.units[query]
        for at in range(count):
            other = found[at]
            if not _allowed(records, rules, query, other):
                continue
            is_inside = rules.units[other] == unit
            is_barred = is_inside and not rules.duplicates[unit]
            is_later = other > query if is_inside else rules.units[other] > unit
            if (is_barred or rules.earlier_only) and is_later:
                continue
            needed = twin_score if is_barred else least
            score = _refine(records, scoring, query, other, bounds[at], needed, work)
            if score > needed:
                if is_barred:
                    twins[row], twin_score = other, score
                else:
                    least = _keep(rules, partners[row], scores[row], other, score)
    return partners, scores, twins


@kernel
def shortlist(
    records: Records, chains: Chains, scoring: Scoring, limit: int, visitor: Records, codes: Array
) -> Array:
    """The records, repeats too, that might be partners of one that is not among them.

    `visitor` holds it alone, `scoring` has its boosts, and `codes` are its own among `records`.
    """
    visitor, chains, keys = by_reference(visitor), by_reference(chains), len(chains.keys)
    probes = len(chains.probes)
    found = np.arange(probes * limit if keys else len(records.codes)).astype(np.int32)
    count, kept = len(found), 0
    if keys:
        terms, hashes = np.empty(term_count(visitor), np.uint64), np.empty(keys, np.uint64)
        key_hashes(visitor, len(visitor.codes) - 1, chains.keys, terms, hashes)
        count = look_up(chains, hashes, limit, np.empty((probes, 2), np.int64), found)
    equal_weights = np.empty((len(codes), CONTEXTS))
    _weigh_equal_values(scoring, scoring.boosts[0], equal_weights)
    for other in found[:count]:
        if _upper_bound(scoring, equal_weights, codes, records.codes[other]) > scoring.floor:
            found[kept] = other
            kept += 1
    return found[:kept]


@inlined
def _weigh_equal_values(scoring: Scoring, boosts: Array, weights: Array) -> None:
    """Fills (fields, contexts) with what agreement on each of one record's values is worth."""
    for field in range(len(weights)):
        log_boost = np.log(boosts[field])
        for context in range(CONTEXTS):
            weights[field, context] = scoring.weights[field, context, 0]
            weights[field, context] += scoring.boosted[field, context] * log_boost


@inlined
def _drop_repeats(found: Array, count: int, seen: Array, row: int) -> int:
    """Drops most repeats through a small direct-mapped table; `_keep` ignores the rest."""
    kept = 0
    for at in range(count):
        record = found[at]
        stamp = (row + 1 << 32) + record
        if seen[record & (len(seen) - 1)] != stamp:
            seen[record & (len(seen) - 1)] = stamp
            found[kept] = record
            kept += 1
    return kept


@inlined
def _drop_hopeless(
    records: Records, sketches: Array, scoring: Scoring, own: Array, found: Array, bounds: Array
) -> int:
    """Keeps the records that may score over the floor, and sends for their values."""
    for at in range(len(found)):
        if bounds[at] > scoring.floor:
            for field in scoring.edited:
                prefetch(sketches, records.codes[found[at], field])
    kept = 0
    for at in range(len(found)):
        bound, theirs = bounds[at], records.codes[found[at]]
        for field in scoring.edited:
            if bound > scoring.floor and own[field] != theirs[field] >= 0 and own[field] >= 0:
                distance = least_distance(sketches[own[field]], sketches[theirs[field]])
                level = binned(records.edges[field], distance)
                context = _context(scoring, field, own, theirs)
                bound += scoring.best_from[field, context, level]
                bound -= scoring.best_from[field, context, _UNEQUAL]
        if bound > scoring.floor:
            found[kept], bounds[kept] = found[at], bounds[at]
            for code in records.codes[found[kept]]:
                prefetch(records.starts, code)
            kept += 1
    for other in found[:kept]:
        for code in records.codes[other]:
            prefetch(records.symbols, records.starts[max(code, 0)])
    return kept


@inlined
def _context(scoring: Scoring, field: int, a: Array, b: Array) -> int:
    """The field's context in the tree, with a near parent taken for a different one."""
    parent = scoring.parents[field]
    if parent == NO_PARENT or (a[parent] | b[parent]) < 0:
        return ALONE
    return EQUAL if a[parent] == b[parent] else OTHER


@inlined
def _upper_bound(scoring: Scoring, equal_weights: Array, a: Array, b: Array) -> float:
    """The score if each unequal field were on its best level, from two rows of codes."""
    bound = 0.0
    for field in range(len(equal_weights)):
        code_a, code_b = a[field], b[field]
        context = _context(scoring, field, a, b)
        unequal = scoring.best_from[field, context, _UNEQUAL]
        weight = equal_weights[field, context] if code_a == code_b else unequal
        bound += weight if (code_a | code_b) >= 0 else 0.0
    return bound


@inlined
def _allowed(records: Records, rules: Rules, a: int, b: int) -> bool:
    """Whether the user's hard limits, and the reach, let the two be partners."""
    for field in rules.must_agree:
        if records.codes[a, field] != records.codes[b, field]:
            return False
    for field in rules.vetoes:
        if 0 <= records.codes[a, field] != records.codes[b, field] >= 0:
            return False
    is_other = a != b and b < rules.reach and not rules.is_removed[b]
    return bool(is_other and abs(rules.files[a] - rules.files[b]) <= rules.horizon)


@inlined
def _refine(
    records: Records, scoring: Scoring, a: int, b: int, bound: float, needed: float, work: Workspace
) -> float:
    """Lowers the bound to the score, giving up once it is no more than `needed`."""
    for field in scoring.order:
        if bound <= needed:
            return _NEVER
        code_a, code_b = records.codes[a, field], records.codes[b, field]
        if code_a != code_b and (code_a | code_b) >= 0:
            level = field_level(records, a, b, field, work)
            context = _context(scoring, field, records.codes[a], records.codes[b])
            best = scoring.best_from[field, context, _UNEQUAL]
            bound += scoring.weights[field, context, level] - best
    return bound


@inlined
def _keep(rules: Rules, partners: Array, scores: Array, other: int, score: float) -> float:
    """Puts `other` in place of the worst partner, and returns the score now needed to enter."""
    entity = rules.entities[other] if other < len(rules.entities) else -1
    worst, worst_fellow, fellows = 0, -1, 0
    for at in range(len(partners)):
        partner = partners[at]
        if partner == other:
            score = _NEVER
        if scores[at] < scores[worst]:
            worst = at
        if (
            entity != -1
            and 0 <= partner < len(rules.entities)
            and rules.entities[partner] == entity
        ):
            fellows += 1
            if worst_fellow < 0 or scores[at] < scores[worst_fellow]:
                worst_fellow = at
    at = worst_fellow if fellows >= rules.per_entity else worst
    if score > scores[at]:
        partners[at], scores[at] = other, score
    least: float = scores[0]
    for kept in scores:
        least = min(least, kept)
    return least
