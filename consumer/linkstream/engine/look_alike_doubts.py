"""Signs that look-alikes and repeats have been taken for each other, either way round.

All but the last read only the values and the point estimate, so they hold if the model is wrong.
"""

from collections.abc import Iterator

import numpy as np

from linkstream.compare.exact_repeats import row_hashes
from linkstream.compare.stand_ins import FEWEST_HOLDERS, stand_ins
from linkstream.containers.stored import run_starts
from linkstream.dependence.copies import are_telling
from linkstream.dependence.roles import identifying_fields
from linkstream.engine.state import State
from linkstream.field_types.marks import differ_in_a_mark
from linkstream.runtime.jit import Array

_NEWEST_RECORDS = 10_000  # that are read, so that an update's cost does not follow the stream
_FEWEST = 10
_UNLINKED_SHARE = 0.3
_SAMPLED_LINKS = 200
_MOSTLY = 0.5
_REBUILD = "and run `linkstream rebuild`"


def look_alike_doubts(state: State) -> Iterator[str]:
    size = len(state.corpus)
    records = state.corpus.remaining(np.arange(max(size - _NEWEST_RECORDS, 0), size))
    yield from _copies_are_unlinked(state, records)
    yield from _links_differ_in_a_mark(state, records)
    yield from _stand_ins_are_linked(state, records)
    yield from _fits_disagree(state)


def _copies_are_unlinked(state: State, records: Array) -> Iterator[str]:
    """Counts the sets of identical records that could hold a link, and hold none."""
    corpus, entities = state.corpus, state.estimate.entities.rows[records]
    hashes = row_hashes(corpus.codes.rows[records])
    order = np.lexsort((entities, hashes))
    is_new, slots = run_starts(hashes[order]), state.units.slots(records)[order]
    starts = np.flatnonzero(is_new)
    if len(starts) > len(records) - _FEWEST:
        return
    may_link = np.maximum.reduceat(slots, starts) > np.minimum.reduceat(slots, starts)
    is_linked = np.logical_or.reduceat(~is_new & ~run_starts(entities[order]), starts)
    firsts = records[order[starts]]
    # Those that a person has decided about are as they should be.
    is_unlinked = may_link & ~is_linked & ~np.isin(firsts, state.decisions.rows[:, :2])
    if np.count_nonzero(is_unlinked) < _FEWEST or state.config.candidates.horizon:
        return
    is_present = corpus.codes.rows[firsts] >= 0
    is_telling = may_link & are_telling(corpus, is_present)
    count = np.count_nonzero(is_unlinked & is_telling)
    if count >= max(_FEWEST, _UNLINKED_SHARE * np.count_nonzero(is_telling)):
        fields = is_present[is_unlinked & is_telling].mean(axis=0) > _MOSTLY
        yield (
            f"{count:,} records have an exact copy in {named(state, fields)} that is not linked "
            "to them, though chance would hardly make one; set `personal: true` on the field that "
            f"names an entity, under the default `model`, {_REBUILD}"
        )


def _links_differ_in_a_mark(state: State, records: Array) -> Iterator[str]:
    """Reports each identifying field in which most links have another number or numeral."""
    corpus, entities = state.corpus, state.estimate.entities.rows[records]
    order = np.argsort(entities, kind="stable")
    places = np.flatnonzero(~run_starts(entities[order]))
    if len(places) < _FEWEST:
        return
    places = places[:: 1 + len(places) // _SAMPLED_LINKS]
    pairs = corpus.codes.rows[records[order[[places - 1, places]]]].astype(np.int64)
    is_named = np.array([bool(kind.names) for kind in state.fields.types])
    for field in np.flatnonzero(identifying_fields(corpus) & is_named).tolist():
        a, b = pairs[:, (pairs[:, :, field] >= 0).all(axis=0), field]
        if np.count_nonzero(a != b) < max(_FEWEST, _MOSTLY * len(a)):
            continue
        texts = (corpus.vocabulary.texts(codes[a != b]) for codes in (a, b))
        if (share := sum(map(differ_in_a_mark, *texts)) / len(a)) > _MOSTLY:
            name = state.fields.names[field]
            yield (
                f"{share:.0%} of the links differ in a number in {name!r}, as the houses of a "
                f"street or the models of a product do; {_remedy_for_marks(state, field)}"
            )


def _remedy_for_marks(state: State, field: int) -> str:
    if state.fields.by_parts[field]:
        return f"put the number in a field of its own with `veto: true`, {_REBUILD}"
    key = f"fields.{state.fields.names[field]}.type"
    return f"set {key} to tokens or address, under the default `model`, {_REBUILD}"


def _stand_ins_are_linked(state: State, records: Array) -> Iterator[str]:
    entities = state.estimate.entities.rows[records]
    _, groups, sizes = np.unique(entities, return_inverse=True, return_counts=True)
    in_large = sizes[groups] >= FEWEST_HOLDERS // 2
    if np.count_nonzero(in_large) < FEWEST_HOLDERS:
        return
    codes, fields = state.corpus.codes.rows[records], np.zeros(len(state.fields), bool)
    for field, code in stand_ins(codes):
        fields[field] |= in_large[codes[:, field] == code].mean() > _MOSTLY
    if fields.any():
        yield (
            f"records that lack most values are linked by one that many hold in "
            f"{named(state, fields)}, which may stand for an unknown entity; list it under the "
            f"field's `missing`, as `linkstream init` would, {_REBUILD}"
        )


def _fits_disagree(state: State) -> Iterator[str]:
    if dispute := state.dependence.structure.dispute:
        fields = np.isin(np.arange(len(state.fields)), dispute.fields)
        yield (
            f"two fits that suit the records as well disagree on {dispute.share:.0%} of the "
            f"repeats: those that differ in {named(state, fields)}, which were taken for "
            "look-alikes; if one entity's records may differ so, set `personal: false` on the "
            f"field {_REBUILD}, and otherwise `veto: true` or add a field that tells them apart"
        )


def named(state: State, chosen: Array) -> str:
    names = (repr(state.fields.names[at]) for at in np.flatnonzero(chosen))
    return ", ".join(names) or "chance agreements"
