"""The summary of a version, with its diagnostics and warnings."""

import math
from collections.abc import Iterator

import numpy as np

from linkstream.compare.tree import NO_PARENT
from linkstream.dependence.roles import personal_fields
from linkstream.dependence.wording import look_alikes
from linkstream.engine.doubts import doubts
from linkstream.engine.state import State
from linkstream.field_types.base import Distance
from linkstream.runtime.jit import Array
from linkstream.samplers.diagnostics import effective_sample_sizes
from linkstream.samplers.moves.proposals import acceptance_rates, no_tallies
from linkstream.samplers.run import Sample
from linkstream.values.dependence import FieldDependence, LookAlikes
from linkstream.values.update import Diagnostics, FieldSummary, Summary

_TAIL = 0.025
_COLLAPSED_SHARE = 0.1
_LOW_RECALL = 0.9
_FEWEST_TO_JUDGE = 50
_COMMON_LOOKALIKES = 0.1  # for each record


class Work:
    """What an update's sampling did, over one pass or two."""

    def __init__(self) -> None:
        self.method, self.sweeps, self.revisited = "none", 0, 0
        self.converged, self.agreement = True, 1.0
        self.tallies = no_tallies()
        self.warnings: list[str] = []

    def add(self, sample: Sample, visits: Array) -> None:
        self.method = sample.method if self.method == "none" else self.method
        self.sweeps += sample.sweeps
        self.tallies += sample.tallies
        self.revisited, self.converged = len(visits), sample.converged
        before = sample.members.before
        self.agreement = float((before == before[0]).all(axis=0)[visits].mean())


def summarise(
    state: State, file: str, work: Work, changed: int, warnings: list[str], is_minor: bool
) -> Summary:
    """The counts, diagnostics and warnings of the version that an update has made.

    A minor update repeats what the last full one found of the stream as a whole.
    """
    size = state.corpus.live
    entities = np.sort(size - state.pool.links())
    outside = int(_TAIL * (len(entities) - 1))
    low, high = int(entities[outside]), int(entities[-1 - outside])
    if not is_minor:
        state.notes.doubts = [*doubts(state, low, high), *_runaway(state)]
        state.notes.variety = _variety(state)
    diagnostics, doubted = _diagnostics(state, work), tuple(state.notes.doubts)
    m, u = state.mean_m_and_u()
    return Summary(
        stream=state.stream,
        version=state.version,
        file=file,
        file_records=len(state.corpus) - state.corpus.newest_start,
        records=size,
        changed_records=changed,
        entities=state.estimate.count,
        entities_mean=float(entities.mean()),
        entities_low=low,
        entities_high=high,
        fields=tuple(
            FieldSummary(name, levels, *(tuple(p[at, : len(levels)].tolist()) for p in (m, u)))
            for at, (name, levels) in enumerate(
                zip(state.fields.names, state.fields.level_names, strict=True)
            )
        ),
        diagnostics=diagnostics,
        warnings=(
            *doubted,
            *warnings,
            *work.warnings,
            *_data_warnings(state),
            *_model_warnings(diagnostics),
        ),
        dependence=_dependence(state),
        doubts=doubted,
        look_alikes=_look_alikes(state),
    )


def _dependence(state: State) -> tuple[FieldDependence, ...]:
    """Each field's parent, whether it is personal, and how often the commonest kin share it."""
    if state.model.dependence == "none":
        return ()
    names, tree, kin = state.fields.names, state.dependence.tree, state.dependence.kin
    if kin:
        commonest = max(kin.classes, key=lambda one: one.records)
        has_classes = state.model.look_alikes == "classes"
        shares = np.array(commonest.agreement) if has_classes else commonest.overall_shares(tree)
    return tuple(
        FieldDependence(
            names[field],
            follows=None if parent == NO_PARENT else names[parent],
            personal=bool(personal),
            kin_share=float(shares[field]) if kin else None,
        )
        for field, (parent, personal) in enumerate(
            zip(tree.parents, personal_fields(state.corpus), strict=True)
        )
    )


def _look_alikes(state: State) -> tuple[LookAlikes, ...]:
    classes = (
        sorted(kin.classes, key=lambda one: -one.records) if (kin := state.dependence.kin) else []
    )
    return tuple(filter(None, (look_alikes(one, state.fields.names) for one in classes)))


def _variety(state: State) -> list[float]:
    pool = state.pool
    earlier_files = pool.link_hashes.rows[: max(2, len(state.units) // 2)]
    ess_m, ess_u = (
        float(np.median(effective_sample_sizes(table[:, state.fields.used])))
        for table in (state.plain_m(pool.m.rows), pool.u.rows)
    )
    return [len(set(np.bitwise_xor.reduce(earlier_files, axis=0).tolist())), ess_m, ess_u]


def _diagnostics(state: State, work: Work) -> Diagnostics:
    pool, (states, ess_m, ess_u) = state.pool, state.notes.variety
    lineages = len(set(pool.lineages.rows.tolist()))
    return Diagnostics(
        method=work.method,
        members=len(pool),
        sweeps=work.sweeps,
        revisited=work.revisited,
        acceptance=acceptance_rates(work.tallies),
        distinct_states=int(states),
        ess_m=ess_m,
        ess_u=ess_u,
        agreement=work.agreement,
        converged=work.converged,
        collapsed=lineages < len(pool) and lineages <= max(1, _COLLAPSED_SHARE * len(pool)),
        candidate_recall=state.candidates.recall,
    )


def _data_warnings(state: State) -> Iterator[str]:
    corpus = state.corpus
    codes = corpus.codes.rows[corpus.newest_start :]
    if _fields_say_too_little(state):
        yield (
            f"the fields ({', '.join(map(repr, state.fields.names))}) say too little: chance alone "
            "would make many records equal, so few are linked; add a field that tells more"
        )
    for name in _fields_that_never_agree(state, codes) if len(codes) > 1 else ():
        yield (
            f"field {name!r} never agrees between this file and the earlier ones; check that "
            "it is written the same way in each"
        )


def _fields_say_too_little(state: State) -> bool:
    corpus, size = state.corpus, state.corpus.live
    if size < _FEWEST_TO_JUDGE or state.is_pairless:
        return False
    lookalikes = size * math.prod(map(corpus.agreement, range(len(state.fields))))
    linked = 1 - state.estimate.count / size
    return lookalikes >= _COMMON_LOOKALIKES and linked < min(lookalikes, 1) / 10


def _fields_that_never_agree(state: State, codes: Array) -> Iterator[str]:
    """The fields in which the new file shares no value with the earlier ones.

    Judged only where the field's own repeats, or the file's links, promised agreement.
    """
    if (unit := state.units.newest) is None or state.is_pairless:
        return
    linked = state.pool.repeats.rows[unit].mean() * len(codes) / state.units.layout().sizes[unit]
    for field, name in enumerate(state.fields.names):
        if state.fields.distances[field] == Distance.RARE_WORDS:
            continue  # two sources seldom word a description alike
        values, added = np.unique(codes[codes[:, field] >= 0, field], return_counts=True)
        present = added.sum()
        earlier = state.corpus.present(field) - present
        if not present or not earlier or (state.corpus.counts.rows[values] > added).any():
            continue
        by_chance = (added * (added - 1)).sum() / present * earlier
        by_links = linked * present / len(codes) * earlier / state.corpus.newest_start
        if by_chance > 20 or by_links >= 3:
            yield name


def _model_warnings(diagnostics: Diagnostics) -> Iterator[str]:
    if diagnostics.collapsed:
        yield (
            "the pprb pool has collapsed: its oldest links descend from a few members, so their "
            "probabilities are too sure; sampler.method: auto or smcmc restores them"
        )
    if diagnostics.method == "smcmc" and not diagnostics.converged:
        yield (
            f"sampling stopped at its limit of {diagnostics.sweeps} sweeps with the links still "
            "changing, so the probabilities are rough. The fields may say too little to tell "
            "records apart: add one, or set sampler.sweeps higher to go on for longer"
        )
    if diagnostics.candidate_recall < _LOW_RECALL:
        yield (
            f"the candidate search finds an estimated {diagnostics.candidate_recall:.0%} of "
            "matches; raise candidates.depth, or add a field that tells records apart better"
        )


def _runaway(state: State) -> Iterator[str]:
    if _is_running_away(state):
        yield (
            "the pairwise model is running away: its typical linked pair is too unlike to be "
            "linked on its own evidence, so look-alikes are being joined; use model.kind: copy"
        )


def _is_running_away(state: State) -> bool:
    """Whether entities hold together only because each record's evidence is counted many times."""
    links = state.pool.links().mean()
    if state.model.kind != "pairwise" or state.version < 3 or links < 20:
        return False
    m, u = (table[state.fields.used] for table in state.mean_m_and_u())
    counts = state.pool.counts.mean
    pairs, all_pairs = counts.sum(axis=1).max(), state.totals.rows.sum(axis=1).max()
    typical_evidence = counts[state.fields.used] @ np.log(m / u) / max(pairs, 1)
    return bool(typical_evidence < np.log(all_pairs / max(pairs, 1)) + 1)
