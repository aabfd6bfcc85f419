"""Splits an update that carries several records which were decided to be the same.

Where a file may hold no duplicates, two records of one version can never be one entity. So such
records take turns, and each turn makes a version.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkstream.engine.ties import Ties
from linkstream.stream.rereading import Reading, rows_of
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, RecordName
from linkstream.values.decisions import Decision


class Turn(NamedTuple):
    """The records of an update that go into one version."""

    batch: Batch
    normalised: Reading  # read with the other turns' records, as one file
    # For the last turn to restore: `must_agree` drops one while only one record has changed.
    decisions: Sequence[Decision[RecordName]] = ()


def turn_numbers(replaced: Array, bonds: Sequence[Decision[int]]) -> Array:
    """For each new record, given the position of the one that it replaces: its turn, from 0."""
    records = {record: record for one in bonds for record in (one.a, one.b)}
    ties = Ties(records, dict.fromkeys(records))
    for bond in bonds:
        ties.add(bond)
    rows = dict(zip(replaced.tolist(), range(len(replaced)), strict=True))
    turns = np.zeros(len(replaced), np.int64)
    for group in ties.groups():
        own = [rows[record] for record in group if record in rows]
        turns[own] = np.arange(len(own))
    return turns


def split(batch: Batch, normalised: Reading, turns: Array) -> list[Turn]:
    """Divides a batch into its turns. The first turn has the batch's deletes and its warnings."""
    parts = []
    for turn in range(int(turns.max()) + 1):
        rows = np.flatnonzero(turns == turn).tolist()
        parts.append(Turn(batch.take(rows), rows_of(normalised, rows)))
        batch = replace(batch, deleted=(), replaces=False)
        normalised = {name: one._replace(warnings=[]) for name, one in normalised.items()}
    return parts
