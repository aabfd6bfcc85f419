"""Signs that a run has gone wrong. They compare the result with the records, not with the model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from linkstream.compare.levels import MISSING
from linkstream.containers.lists import pack
from linkstream.dependence.pairs import Pairs, pairs_within
from linkstream.dependence.roles import lists_people, personal_fields
from linkstream.engine.look_alike_doubts import look_alike_doubts, named
from linkstream.engine.state import State
from linkstream.runtime.jit import Array

_FEWEST_LINKS = 10
_RARE_AGREEMENT = 0.02  # a field on which fewer pairs agree identifies
# The m of "different" that is too much: in a sole personal field, in each of several, and, where
# none is known, in most of the fields that identify. The last is high because people move.
_SOLE_PERSONAL, _EACH_PERSONAL, _UNKNOWN = 0.35, 0.15, 0.6
_SAMPLED_RECORDS, _SAMPLED_PAIRS = 2_000, 4_000
_LARGE_ENTITY = 4
_UNLIKE_SHARE = 0.3
_TWO_SIDED_SHARE = 0.03  # of the links
_STRAY_SHARE = 0.15  # of the links


class _Sample(NamedTuple):
    """Pairs inside some large entities."""

    pairs: Pairs
    records: Array  # all of those entities'
    share: float  # of the links, that are in large entities
    largest: int


def doubts(state: State, low: int, high: int) -> tuple[str, ...]:
    """The text of each sign that the result is not to be trusted.

    `low` and `high` are the posterior's interval for the number of entities.
    """
    links = float(state.pool.links().mean())
    signs: list[str] = []
    if links >= _FEWEST_LINKS:
        sample = _pairs_in_large_entities(state)
        signs += [*_m_has_drifted(state), *_entities_outgrow_evidence(state, sample)]
        signs += _entities_have_two_sides(state, sample)
        signs += _strays(state, links, low, high)
    signs += look_alike_doubts(state)
    return tuple(f"the result is not to be trusted: {sign}" for sign in signs)


def _agreement(state: State) -> Array:
    return np.array([state.corpus.agreement(field) for field in range(len(state.fields))])


def _m_has_drifted(state: State) -> Iterator[str]:
    """Reports linked records that often differ wholly in the fields that should identify them."""
    fields, counts = state.fields, state.level_counts()
    is_seen = counts.sum(axis=1) >= _FEWEST_LINKS
    different = counts[np.arange(len(fields)), fields.level_counts - 1] / np.maximum(
        counts.sum(axis=1), 1
    )
    identifying = is_seen & (_agreement(state) < _RARE_AGREEMENT)
    personal = identifying & personal_fields(state.corpus)
    if personal.any():
        drifted = personal & (
            different > (_SOLE_PERSONAL if personal.sum() == 1 else _EACH_PERSONAL)
        )
        is_wrong = drifted.sum() == personal.sum()
    else:
        drifted = identifying & (different > _UNKNOWN)
        is_wrong = 2 * drifted.sum() > identifying.sum()
    if is_wrong:
        shares = (f"{fields.names[at]!r} ({different[at]:.0%})" for at in np.flatnonzero(drifted))
        shared = is_seen & ~drifted & (different < different[drifted].min() / 2)
        yield (
            f"linked records often differ wholly in {', '.join(shares)}, so people who only share "
            f"{named(state, shared)} may have been merged; {_remedy(state)}"
        )


def _entities_outgrow_evidence(state: State, sample: _Sample) -> Iterator[str]:
    """Whether records of one large entity, taken two at a time, mostly speak against each other."""
    pairs, largest = sample.pairs, sample.largest
    if len(pairs.levels) < _FEWEST_LINKS**2:
        return
    surprise = -np.log(np.maximum(_agreement(state), 1 / len(state.corpus)))
    present, different = pairs.levels != MISSING, pairs.levels == state.fields.level_counts - 1
    unlike = 2 * (different @ surprise) > present @ surprise
    if unlike.mean() > _UNLIKE_SHARE:
        differs = 2 * different[unlike].sum(axis=0) > present[unlike].sum(axis=0)
        yield (
            f"entities of up to {largest} records are larger than their evidence, as "
            f"{unlike.mean():.0%} of their pairs differ in most of what identifies a record, "
            f"chiefly {named(state, differs)}, and share only {named(state, ~differs)}; "
            f"{_remedy(state)}"
        )


def _entities_have_two_sides(state: State, sample: _Sample) -> Iterator[str]:
    """Whether many links join records whose different values each recur in their entity.

    A slip is made once. People move and change their names, so this is no sign in a list of them.
    """
    corpus, pairs = state.corpus, sample.pairs
    if len(pairs.levels) < _FEWEST_LINKS**2 or lists_people(corpus):
        return
    is_rare = state.mean_m_and_u()[1][:, 0] < _RARE_AGREEMENT
    is_split = (pairs.levels == state.fields.level_counts - 1) & is_rare
    entities = state.estimate.entities.rows
    for field, codes in enumerate(corpus.codes.rows.T):
        held = np.sort(pack(entities[sample.records], codes[sample.records] + 1))
        for records in (pairs.later, pairs.earlier):
            own = pack(entities[records], codes[records] + 1)
            is_split[:, field] &= held.searchsorted(own, "right") - held.searchsorted(own) > 1
    share = is_split.any(axis=1).mean() * sample.share
    if share > _TWO_SIDED_SHARE and is_split.any(axis=1).sum() >= _FEWEST_LINKS**2 / 2:
        often = is_split.sum(axis=0) >= is_split.sum(axis=0).max() / 2
        yield (
            f"{share:.0%} of the links join two groups of records that each have their own "
            f"{named(state, often)}, as two branches or two editions do; if one entity cannot "
            "have both, keep them apart with `linkstream decide`, or set `veto: true` on a field "
            "that is always written alike and run `linkstream rebuild`"
        )


def _pairs_in_large_entities(state: State) -> _Sample:
    rng, size = state.generator("doubts"), len(state.corpus)
    sample = rng.choice(size, min(size, _SAMPLED_RECORDS), replace=False)
    records = state.pool.closure(state.corpus.remaining(sample))
    entities = state.estimate.entities.rows[records]
    order, sizes = np.argsort(entities, kind="stable"), np.unique(entities, return_counts=True)[1]
    is_large = sizes >= _LARGE_ENTITY
    records = records[order][np.repeat(is_large, sizes)]
    pairs = pairs_within(state.corpus, records, sizes[is_large], _SAMPLED_PAIRS, rng)
    links = sizes * (sizes - 1)
    share = links[is_large].sum() / max(links.sum(), 1)
    return _Sample(pairs, records, share, int(sizes.max(initial=0)))


def _strays(state: State, links: float, low: int, high: int) -> Iterator[str]:
    count = state.estimate.count
    if max(low - count, count - high) > max(_FEWEST_LINKS, _STRAY_SHARE * links, high - low):
        yield (
            f"its {count:,} entities are far outside the posterior's {low:,} to {high:,}, because "
            f"{named(state, np.ones(len(state.fields), bool))} leave many records with several "
            "likely matches and no clear one; add a field that tells them apart, or use the draws "
            "and not the point estimate"
        )


def _remedy(state: State) -> str:
    if state.model.kind == "pairwise":
        return "use model.kind: copy, which learns how fields depend on each other, and rebuild"
    if state.model.dependence == "none":
        return "run `linkstream rebuild` with model.dependence: learn"
    return (
        "set `personal: true` on the fields that no two of them share, and `follows` on a field "
        "that another implies, then run `linkstream rebuild`"
    )
