"""Takes records out of a stream: their links, their counts and totals, and in time their gaps."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from linkstream.compare.markers import without_lost_suspects
from linkstream.compare.recount import equal_and_unequal, reduced
from linkstream.compare.units import Origin
from linkstream.containers.stored import distinct, union
from linkstream.engine.counting import count_again
from linkstream.engine.region import change_outright
from linkstream.engine.state import State
from linkstream.posterior.probabilities import link_counts
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.samplers.loosening import loosen_records
from linkstream.values.arrays import no_positions
from linkstream.values.decisions import Decision


class Edits(NamedTuple):
    """What an update does besides adding a file. Positions are those before it."""

    removed: Array = no_positions()  # sorted, and with the replaced records among them
    replaced: Array | None = None  # for each new record: the one whose place it takes, or -1
    decisions: tuple[Decision[int], ...] = ()  # one for each pair
    compacts: bool = False  # no trace of any removed record may stay


class Disturbance(NamedTuple):
    """What a removal or a decision leaves for the update to see to."""

    loose: Array = no_positions()  # must be placed again
    rivals: Array = no_positions()  # may now have a better seat
    touched: Array = no_positions()  # their results must be worked out again

    def joined(self, other: "Disturbance") -> "Disturbance":
        return Disturbance(*(union(list(both)) for both in zip(self, other, strict=True)))


class Departure(NamedTuple):
    """What taking records out has done, and left to do.

    Its positions are those after any compaction.
    """

    disturbance: Disturbance
    bereft: Array  # the entities that lost a record
    inherited: Array  # for each new record: the entity of the one that it replaces, or -1
    decisions: list[Decision[int]]  # the edits', and those that pass to new records
    has_compacted: bool
    has_reweighed: bool  # levels and term frequencies have changed, so all must be linked again
    is_survey_due: bool


def take_out(
    state: State, edits: Edits, origins: Mapping[Origin, int], is_small: bool, threads: Threads
) -> Departure:
    """Removes the records that the edits name, and compacts the stream if that is due.

    Call before the new records are added. `origins` has how many come from each.
    """
    corpus, removed, arriving = state.corpus, edits.removed, sum(origins.values())
    replaced = np.full(arriving, -1) if edits.replaced is None else edits.replaced
    inherited = np.full(arriving, -1)
    inherited[replaced >= 0] = state.estimate.entities.rows[replaced[replaced >= 0]]
    bereft = distinct(state.estimate.entities.rows[removed])
    decisions = list(edits.decisions)
    decided = np.array([(one.a, one.b) for one in decisions], np.int64).ravel()
    # A record that was kept from its trusted id's group may now be able to join it.
    changed = union([removed, decided[decided < len(corpus)]])
    disturbance = Disturbance(state.decisions.holders_near(changed))
    if len(removed):
        state.dependence.note_removals(len(removed))
        decisions += _passed_on(state, removed, replaced)
    reweighs = any(_is_reweighing_due(state, one, arriving - len(removed)) for one in origins)
    surveys = reweighs or state.is_survey_due(origins, len(removed))
    recounts = reweighs or _is_compaction_due(state, edits, surveys, is_small)
    compacts = recounts or (edits.compacts and len(corpus.removed) + len(removed) > 0)
    if compacts:
        state.candidates.drop_index()
    if len(removed):
        disturbance = disturbance.joined(_remove(state, removed, threads))
    disturbance = Disturbance(*map(corpus.remaining, disturbance))
    if compacts:
        disturbance = Disturbance(*map(corpus.ranks, disturbance))
        ends = corpus.ranks(np.array([(one.a, one.b) for one in decisions], np.int64)).tolist()
        decisions = [replace(one, a=a, b=b) for one, (a, b) in zip(decisions, ends, strict=True)]
        disturbance = disturbance.joined(Disturbance(touched=_compact(state, reweighs, bereft)))
    if recounts:
        count_again(state, threads)
    if reweighs:
        state.notes.weighed = len(corpus) + arriving
    return Departure(disturbance, bereft, inherited, decisions, compacts, reweighs, surveys)


def loosen(state: State, records: Array, purpose: str, threads: Threads) -> Disturbance:
    """Leaves the records alone in every member, and takes their small entities apart."""
    if not len(records):
        return Disturbance()
    tuning = state.tuning
    mates = link_counts(state.pool.rings.cells, records, tuning.most_listed, threads).links.others
    most = tuning.revisit.most_dissolved
    change = partial(loosen_records, most_dissolved=most)
    closure = change_outright(state, change, records, purpose, threads).positions
    loose = union([records, mates])
    return Disturbance(loose, distinct(state.candidates.lists_of(loose).others), closure)


def _passed_on(state: State, removed: Array, replaced: Array) -> list[Decision[int]]:
    """Drops the removed records' decisions, and returns those to be made again.

    A decision goes with a removed record, and passes to a record that replaces it.
    """
    rows = np.flatnonzero(replaced >= 0)
    heirs: dict[int, int | None] = dict.fromkeys(removed.tolist())
    heirs.update(zip(replaced[rows].tolist(), (len(state.corpus) + rows).tolist(), strict=True))
    passed = []
    for decision in state.decisions.remove(removed):
        a, b = (heirs.get(record, record) for record in (decision.a, decision.b))
        if a is not None and b is not None:
            passed.append(replace(decision, a=a, b=b))
    return passed


def _is_reweighing_due(state: State, origin: Origin, growth: int) -> bool:
    """Whether all weights of words and values must be worked out afresh.

    A source's first windows could not know which words and values would turn out common.
    """
    tuning, live = state.tuning.dependence, state.corpus.live
    continues = origin.is_unit and origin.source in state.units.sources and growth > 0
    has_grown = tuning.young_growth * state.notes.weighed <= live + growth <= tuning.most_history
    return state.model.dependence == "learn" and continues and has_grown


def _is_compaction_due(state: State, edits: Edits, surveys: bool, is_small: bool) -> bool:
    """Whether to close the gaps and count the totals again.

    That is due once enough has changed, and wherever the update reads the whole stream anyway.
    """
    corpus, tuning = state.corpus, state.tuning.revisit
    gaps = len(corpus.removed) + len(edits.removed)
    remaining, uncounted = len(corpus) - gaps, max(gaps, state.notes.uncounted)
    return uncounted > 0 and (
        uncounted > tuning.most_removed_share * len(corpus)
        or ((edits.compacts or remaining <= tuning.whole_history) and not is_small)
        or not state.takes_shortcuts
        or surveys
    )


def _remove(state: State, removed: Array, threads: Threads) -> Disturbance:
    corpus = state.corpus
    disturbance = loosen(state, removed, "removal", threads)
    files = state.units.spans_apart(removed)
    pairs = equal_and_unequal(corpus, files)
    state.candidates.remove(removed)
    corpus.remove(removed)
    state.totals.replace(reduced(state.totals.rows, pairs - equal_and_unequal(corpus, files)))
    links = float(state.pool.links().mean())
    state.notes.links_at_overhaul = min(state.notes.links_at_overhaul, links + len(removed))
    return disturbance.joined(Disturbance(touched=state.estimate.remove(removed)))


def _compact(state: State, reweighs: bool, bereft: Array) -> Array:
    """Closes the gaps of removed records, and renumbers every part of the state.

    Returns the records whose published links still named a removed one.
    """
    corpus, notes = state.corpus, state.notes
    notes.rotation = int(corpus.ranks(np.array([notes.rotation]))[0])
    has_sources = state.units.layout().is_source.any()
    notes.uncounted = max(notes.uncounted, len(corpus.removed))
    renumbering = corpus.compact(as_one_file=bool(has_sources))
    if reweighs:
        corpus.vocabulary.weigh_again()
    kept_units = state.units.renumber(renumbering)
    state.pool.renumber(renumbering, kept_units, state.units.of)
    state.candidates.renumber(renumbering)
    state.dependence.renumber(renumbering, kept_units)
    state.decisions.renumber(renumbering.places)
    for field, name in enumerate(state.fields.names):
        if name in notes.learnt:
            find = partial(corpus.vocabulary.find, field)
            notes.learnt[name] = without_lost_suspects(notes.learnt[name], find)
    return state.estimate.renumber(renumbering, bereft)
