"""Why two records are or are not linked. Asking changes nothing."""

from collections.abc import Iterator

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS, MISSING
from linkstream.compare.tree import CONTEXT_NAMES, by_cell
from linkstream.compare.vetoes import GroupVetoes
from linkstream.containers.stored import distinct
from linkstream.dependence.kin import class_odds, kin_ratios, on_any
from linkstream.dependence.pairs import Pairs, compared
from linkstream.dependence.wording import look_alikes
from linkstream.engine.state import State
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.dependence import LookAlikes
from linkstream.values.evidence import Candidate, Explanation, FieldComparison

_KIN_OVER_CHANCE = 10.0


def explain(state: State, a: int, b: int, threads: Threads) -> Explanation[int]:
    """A pair's probability, its evidence field by field, its rivals, and what binds or bars it."""
    entities = state.estimate.entities.rows
    positions = state.pool.closure(np.array([a, b]))
    labels = state.labels(positions, threads)
    with_a, with_b = (labels == labels[:, positions == record] for record in (a, b))
    both = state.units.arranged(np.sort([a, b]))
    pair = compared(state.corpus, both[1:], both[:1])
    probability = float(with_a[:, positions == b].mean())
    decisions = state.decisions.ties(positions).chain(a, b)
    is_barred = any(one.decision == "different" for one in decisions)
    return Explanation(
        a=a,
        b=b,
        probability=probability,
        same_entity=bool(entities[a] == entities[b]),
        fields=tuple(_field_evidence(state, pair)),
        rivals_a=_rivals(state, a, positions, with_a),
        rivals_b=_rivals(state, b, positions, with_b),
        changed_at=_changed_at(state, a, b),
        barred="they were decided to be different" if is_barred else _barred(state, a, b),
        decisions=decisions,
        kin_probability=(1 - probability) * _kinship(state, pair),
        look_alikes=_class_of(state, pair) if probability < 0.5 else None,
    )


def _field_evidence(state: State, pair: Pairs) -> Iterator[FieldComparison]:
    fields, tree = state.fields, state.dependence.tree
    m, u = state.mean_m_of(pair.later[0]), state.mean_m_and_u()[1]
    for field, (name, cell) in enumerate(
        zip(fields.names, tree.cells(pair.levels)[0], strict=True)
    ):
        if cell == MISSING:
            yield FieldComparison(name, "missing", None, None, 1.0, 1.0)
            continue
        context, level = divmod(int(cell), LEVEL_SLOTS)
        is_boosted = tree.boosted()[field, context, level]
        boost = float(state.corpus.boosts.rows[pair.later[0], field]) if is_boosted else 1.0
        level_m = float(m[field, context, level])
        level_u = float(u[field, level] * state.dependence.lifts[field, context, level])
        given = f"{fields.names[tree.parents[field]]} {CONTEXT_NAMES[context]}" if context else None
        label, ratio = fields.level_names[field][level], boost * level_m / level_u
        yield FieldComparison(name, label, level_m, level_u, boost, ratio, given=given)


def _kinship(state: State, pair: Pairs) -> float:
    """The chance that two different entities are alike by a tie between them, and not by chance.

    The tree accounts for such ties as well as kin do, so both are set against independent fields.
    """
    tree, kin = state.dependence.tree, state.dependence.kin
    odds = (
        kin.rate * float(kin_ratios(state.corpus.boosts.rows, tree, kin, pair)[0]) if kin else 0.0
    )
    lifts = by_cell(tree.lifts)[np.arange(len(tree.parents)), tree.cells(pair.levels)[0]]
    return 1 - 1 / ((1 + odds) * max(float(lifts.prod()), 1.0))


def _class_of(state: State, pair: Pairs) -> LookAlikes | None:
    """The likeliest class of kin, if that explains the pair better than chance does."""
    if not (kin := state.dependence.kin):
        return None
    odds = class_odds(state.corpus.boosts.rows, state.dependence.tree, kin, pair)[:, 0]
    likeliest = kin.classes[odds.argmax()]
    is_shown = len(on_any(likeliest.differs & state.fields.used, pair))
    is_likely = odds.max() > _KIN_OVER_CHANCE * likeliest.rate
    return look_alikes(likeliest, state.fields.names) if is_shown and is_likely else None


def _rivals(
    state: State, record: int, positions: Array, together: Array
) -> tuple[Candidate[int], ...]:
    """The record's own entity and those it is linked to, each by its mean link probability.

    `together` is (members, positions): whether each shares the record's entity.
    """
    entities, is_linked = state.estimate.entities.rows, together.any(axis=0) & (positions != record)
    others, probabilities = positions[is_linked], together[:, is_linked].mean(axis=0)
    alone = (together.sum(axis=1) == 1).mean()
    chances = []
    for entity in distinct(entities[np.append(others, record)]):
        records = np.flatnonzero(entities == entity)
        fellows = np.count_nonzero(records != record)
        chance = probabilities[entities[others] == entity].sum() / fellows if fellows else alone
        chances.append(Candidate(int(entity), float(chance), tuple(records.tolist())))
    return tuple(sorted(chances, key=lambda chance: -chance.probability))


def _changed_at(state: State, a: int, b: int) -> int:
    """Undoes the two records' moves, newest version first, until their relation differs."""
    entities, moves = state.estimate.entities.rows, state.estimate.moves.rows
    moves = moves[np.isin(moves[:, 0], (a, b))]
    held = {a: entities[a], b: entities[b]}
    since = int(state.corpus.files.rows[max(a, b)]) + 1
    for version in distinct(moves[moves[:, 1] > since, 1])[::-1]:
        held.update({record: left for record, _, left in moves[moves[:, 1] == version]})
        if (held[a] == held[b]) != (entities[a] == entities[b]):
            return int(version)
    return since


def _barred(state: State, a: int, b: int) -> str | None:
    corpus, config = state.corpus, state.config.candidates
    gap = abs(int(corpus.files.rows[a]) - int(corpus.files.rows[b]))
    if a != b and not np.ptp(state.units.slots(np.sort([a, b]))):
        return f"they {state.units.why_apart(a)}"
    for name in state.model.must_agree:
        codes = corpus.codes.rows[:, state.fields.names.index(name)]
        if codes[a] != codes[b]:
            return f"they differ in {name}, which candidates.must_agree names"
    if veto := GroupVetoes(corpus).between(a, b):
        return f"they {veto.rule}"
    entities = state.estimate.entities.rows
    if config.horizon is not None and gap > config.horizon and entities[a] != entities[b]:
        return f"they are {gap} files apart, beyond candidates.horizon"
    return None
