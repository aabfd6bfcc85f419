"""Notices that a source's column has been renamed or dropped, or has gone blank.

A table's row has every column, so one row without it is proof. Other producers may leave out nulls,
so there it takes a run of blank rows that the source's past makes all but impossible. Rows are
judged one by one, so that the size of a window makes no difference.
"""

from collections.abc import Collection, Iterable
from dataclasses import replace
from math import log

import numpy as np

from linkstream.config import Config
from linkstream.containers.text_table import ABSENT
from linkstream.engine import Engine
from linkstream.ingest.required_columns import is_nested, required_columns
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, unmapped
from linkstream.values.source_state import ColumnState
from linkstream_producer.table import column_key

_SHORTEST_RUN = 20
_EVIDENCE = 20  # in nats: chance gives this much about once in a billion runs
_LONGEST_RUN = 500  # one that shows nothing by then becomes part of what is usual
_MOST_EXCESS = 10  # so that some 20 rows with values end a run, however long
_REMEMBERED_ROWS = 2000

Columns = dict[str, ColumnState]


def watched(
    config: Config, before: Columns, batch: Batch, changed: Batch, replaced: Array, engine: Engine
) -> Columns:
    """The state of a source's columns after a batch of it.

    `changed` are its rows that are new or differ, and `replaced` the position of each one's record.
    """
    is_new = replaced == ABSENT
    had_values = engine.has_values(replaced[~is_new])
    columns = {}
    for name, names in required_columns(config, batch.origin).items():
        state = before.get(name, ColumnState(names))
        if state.is_lost and state.names != names:  # mended, but the stored rows need a rebuild
            columns[name] = state
            continue
        columns[name] = state = replace(state, names=names)
        is_filled = np.fromiter(map(bool, changed.columns[name]), bool, len(changed.ids))
        if not is_nested(names):
            _note_whole_rows(state, name, batch)
            if changed.absent and (is_filled & changed.lacks(name)).any():  # earlier rows had it
                state.seen_at = max(state.seen_at, 1)
        is_telling = is_new | is_filled  # a record that stays blank shows nothing
        if name in had_values and not config.fields[name].join:
            is_telling[~is_new] |= had_values[name]
        _note_values(
            state, zip(is_filled[is_telling].tolist(), is_new[is_telling].tolist(), strict=True)
        )
    return columns


def after_rebuild(config: Config, source: str, before: Columns, stored: Collection[str]) -> Columns:
    """A loss is mended if the config has a new name for it, which is among the `stored` columns."""
    keys, fields = set(map(column_key, stored)), set(map(column_key, config.columns))
    columns = {}
    for name, names in required_columns(config, source).items():
        if state := before.get(name):
            new = (one for one in names if one not in state.names)
            found = (unmapped(one) if column_key(one) in fields else one for one in new)
            if not keys.isdisjoint(map(column_key, found)):
                state = ColumnState(names, state.seen_at, rows=state.rows, filled=state.filled)
            columns[name] = replace(state, names=names)
    return columns


def _note_whole_rows(state: ColumnState, name: str, batch: Batch) -> None:
    """Goes by their times, since one partition's rows may overtake another's."""
    for record_id, (at, _, is_whole) in batch.stamps.items():
        if not is_whole:
            continue
        if name not in batch.absent.get(record_id, ()):
            state.seen_at = max(state.seen_at, at)
            state.lacked_at *= at < state.lacked_at
        elif at >= state.seen_at:
            state.lacked_at = max(state.lacked_at, at)


def _note_values(state: ColumnState, rows: Iterable[tuple[bool, bool]]) -> None:
    """Each row has a value or not, and is a new record or not."""
    for is_filled, is_new in rows:
        if is_filled and not state.run_rows:
            _add_to_usual(state, is_new, is_new)
            continue
        state.run_rows += 1
        state.run_filled += is_filled
        state.run_new += is_new
        state.run_new_filled += is_new and is_filled
        # Half of the rows for a column that is always filled, and far fewer for a sparse one.
        least_share = ((state.filled + 1) / (state.rows + 2)) ** 2 / 2
        state.run_excess = min(state.run_excess + least_share - is_filled, _MOST_EXCESS)
        if state.run_excess <= 0 or (state.run_rows >= _LONGEST_RUN and not state.is_blank):
            _end_run(state)
        elif state.run_rows >= _SHORTEST_RUN and state.filled and not state.is_blank:
            state.is_blank = _evidence(state) > _EVIDENCE


def _end_run(state: ColumnState) -> None:
    if not state.is_blank:
        _add_to_usual(state, state.run_new, state.run_new_filled)
    state.run_rows = state.run_filled = state.run_new = state.run_new_filled = 0
    state.run_excess, state.is_blank = 0, False


def _add_to_usual(state: ColumnState, rows: int, filled: int) -> None:
    state.rows += rows
    state.filled += filled
    if state.rows > _REMEMBERED_ROWS:
        state.rows, state.filled = state.rows / 2, state.filled / 2


def _evidence(state: ColumnState) -> float:
    """The log likelihood ratio of the run having a share of values of its own."""
    pooled = _best_fit(state.rows + state.run_rows, state.filled + state.run_filled)
    return (
        _best_fit(state.rows, state.filled) + _best_fit(state.run_rows, state.run_filled) - pooled
    )


def _best_fit(rows: float, filled: float) -> float:
    return sum(count * log(count / rows) for count in (filled, rows - filled) if count > 0)
