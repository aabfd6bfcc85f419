"""Puts a file's records and decisions into a stream, before any of them is linked."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Columns
from linkstream.compare.units import Origins
from linkstream.containers.stored import union
from linkstream.engine.departure import Departure, Disturbance, Edits, loosen
from linkstream.engine.state import State
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.decisions import Decision


class Arrival(NamedTuple):
    """What an update is given."""

    name: str
    columns: Columns
    origins: Origins
    edits: Edits
    warnings: list[str]  # from reading the values
    files: Array | None = None  # in a rebuild: the version that first brought each record, from 0


class Admission(NamedTuple):
    """What the departure and the new file together leave for the update to see to."""

    disturbance: Disturbance
    bereft: Array  # the entities that lost a record
    has_loosened: bool
    decided: list[Decision[int]]
    bound: Array  # the records that decisions or trusted ids bear on
    warnings: list[str]


def admit(state: State, arrival: Arrival, departure: Departure, threads: Threads) -> Admission:
    """Adds the new records and decisions.

    It also loosens the records that the decisions, or the new trusted ids, bear on.
    """
    corpus, decisions = state.corpus, departure.decisions
    corpus.add_file(arrival.columns, arrival.files)
    state.pool.add_records(len(corpus) - corpus.newest_start)
    state.units.add(arrival.origins)
    state.pool.make_room(len(state.units), state.m_contexts)
    if not len(state.units.continued):
        state.notes.weighed += len(corpus) - corpus.newest_start
    state.estimate.add(departure.inherited)
    named = np.array([(one.a, one.b) for one in decisions], np.int64).ravel()
    decided = state.decisions.record(state.pool.closure(named), decisions) if decisions else []
    warnings = list(dropped_decisions(len(decisions) - len(decided)))
    changed = union([named, np.arange(corpus.newest_start, len(corpus))])
    holders = state.decisions.holders(corpus.codes.rows[changed], at_least=2)
    if len(holders):
        untied = state.decisions.untied(state.pool.closure(holders))
        warnings += _untied(one for one in untied if one.b >= corpus.newest_start)
    bound = loosen(state, union([named, holders]), "decisions", threads)
    return Admission(
        disturbance=departure.disturbance.joined(bound),
        bereft=departure.bereft,
        has_loosened=bool(len(departure.bereft) or len(bound.loose)),
        decided=decided,
        bound=bound.loose,
        warnings=warnings,
    )


def dropped_decisions(count: int) -> Iterator[str]:
    if count:
        yield (
            f"{count} decisions were dropped, as their records can no longer be one entity "
            "under the rule of one record per file or source, a veto or candidates.must_agree"
        )


def _untied(bonds: Iterable[Decision[int]]) -> Iterator[str]:
    for name, count in sorted(Counter(str(bond.trusted_id) for bond in bonds).items()):
        yield (
            f"{count} records were not joined to another with their {name!r}, a trusted id: a "
            "decision, a veto, candidates.must_agree or the rule of one record per file forbids "
            "it. If files hold duplicates, set model.duplicates_within_file, or the source's "
            "`duplicates`, to true"
        )
