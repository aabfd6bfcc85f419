"""Finds the records that were deleted from a table unseen: those that a new snapshot lacks.

Partitions overtake each other, so the order of arrival cannot tell. Each record has instead the
newest time at which its table had it, and is stale if a whole snapshot began after that.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkstream.containers.text_table import ABSENT
from linkstream.store.catalog import Catalog
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, SnapshotEnd, SnapshotGap
from linkstream.values.source_state import SourceState

_GAP_MILLISECONDS = 1000  # so that a flood of refused rows makes few versions


class Sightings(NamedTuple):
    """What a batch shows of when its table had its records."""

    times: dict[str, int]  # by id, where the catalog must be told
    matter: bool  # they are worth a version, even if no row has changed


def sightings(
    batch: Batch, positions: Array, is_added: Array, catalog: Catalog, state: SourceState
) -> Sightings:
    """No record that comes after a snapshot's end is stale, whatever its time."""
    before, stamps = catalog.heard[positions], list(map(batch.stamps.get, batch.ids))
    times = np.array([stamp.at if stamp else 0 for stamp in stamps], np.int64)
    times = np.maximum(np.maximum(times, before), state.snapshot_at)
    rows = np.flatnonzero(times > np.where(is_added, 0, before)).tolist()
    # An update is of a row that a snapshot or an insert has shown already.
    is_first_word = np.array([bool(one and one.operation != "update") for one in stamps], bool)
    was_stale = (positions != ABSENT) & (before < state.snapshot_at)
    matter = (was_stale | (is_first_word & (times > before))).any()
    return Sightings({batch.ids[row]: int(times[row]) for row in rows}, bool(matter))


def after_snapshot(
    state: SourceState, word: SnapshotEnd | SnapshotGap, catalog: Catalog
) -> SourceState:
    """It is `state` itself where there is nothing to store."""
    if isinstance(word, SnapshotGap):
        if word.at <= state.gap_at:
            return state
        return replace(state, gap_at=word.at + _GAP_MILLISECONDS)
    if word.began_at <= max(state.snapshot_at, state.gap_at):
        return state
    stale = len(catalog.unheard(word.source, word.began_at))
    return replace(state, snapshot_at=word.began_at, stale=stale) if stale else state
