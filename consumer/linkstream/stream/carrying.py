"""Fills in the values that a table's change left out, from the record that it replaces."""

from dataclasses import replace

import numpy as np

from linkstream.containers.text_table import ABSENT
from linkstream.engine import Engine
from linkstream.stream.holdings import Holdings
from linkstream.values.arrays import Array
from linkstream.values.batch import UNCHANGED, Batch
from linkstream.values.source_state import SourceState
from linkstream_producer.table import column_key


def with_carried_values(
    batch: Batch, positions: Array, holdings: Holdings, engine: Engine, state: SourceState
) -> Batch:
    columns = {**batch.columns}
    for name in [name for name, values in batch.columns.items() if UNCHANGED in values]:
        values = np.array(batch.columns[name], object)
        rows = np.flatnonzero(values == UNCHANGED)
        values[rows] = None
        known = rows[positions[rows] != ABSENT]
        # Or else every update would read the store, for a field that the table never had.
        is_absent = all(name in batch.absent.get(batch.ids[row], ()) for row in known.tolist())
        if not is_absent or _may_have(name, positions[known], engine, state):
            stored = holdings.columns(positions[known], others=True)
            values[known] = {column_key(one): stored[one] for one in stored}.get(column_key(name))
        columns[name] = values.tolist()
    return replace(batch, columns=columns)


def _may_have(name: str, records: Array, engine: Engine, state: SourceState) -> bool:
    field = engine.model.fields.get(name)
    if field and not field.join and engine.has_values(records)[name].any():
        return True
    return name in state.columns and state.columns[name].seen_at > 0
