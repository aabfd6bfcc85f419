"""One record for each entity: per field, the value that its records best support, as written."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from linkstream.config.linkage import FieldConfig
from linkstream.config.stream_model import StreamModel
from linkstream.containers.lists import owners_of
from linkstream.containers.stored import run_starts
from linkstream.field_types import FIELD_TYPES
from linkstream.ingest.shown import main_values
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream_producer.table import Values


class Merged(NamedTuple):
    """Entity i has the records `records[offsets[i]:offsets[i + 1]]`, the last to change last."""

    entities: Array
    offsets: Array
    records: Array
    columns: dict[str, Values]


class Choice(NamedTuple):
    """All that a merge needs of the engine. The rest is read from the store."""

    entities: Array
    offsets: Array
    records: Array
    is_chosen: dict[str, Array]


def merge(stream: Stream, entities: Array | None = None, among: Array | None = None) -> Merged:
    """Of those of `entities` that have records, or of all, in order of id.

    `among` are distinct positions that include all their records, which saves looking at the rest.
    """
    choice = choose(stream, entities, among)
    return spell_out(
        stream.config.fields, stream.engine.model, choice, stream.holdings.columns(choice.records)
    )


def choose(stream: Stream, entities: Array | None, among: Array | None = None) -> Choice:
    ids = stream.engine.entities
    seen = ids if among is None else ids[among]
    records = np.flatnonzero(seen >= 0 if entities is None else np.isin(seen, entities))
    records = records if among is None else among[records]
    records = records[np.lexsort((stream.catalog.places(records), ids[records]))]
    offsets = np.append(np.flatnonzero(run_starts(ids[records])), len(records))
    is_chosen = stream.engine.best_supported(records, offsets)
    return Choice(ids[records[offsets[:-1]]], offsets, records, is_chosen)


def spell_out(
    fields: Mapping[str, FieldConfig],
    model: StreamModel,
    choice: Choice,
    written: dict[str, Values],
) -> Merged:
    """`written` holds the chosen records' columns."""
    owners, columns = owners_of(choice.offsets), {}
    for name, field in fields.items():
        values, partner = main_values(name, field, written), model.fields[name].swaps_with
        if partner and FIELD_TYPES[field.type].is_one_of_several:
            # A record's only phone is compared in the first of the two fields.
            values = [own or other for own, other in zip(values, written[partner], strict=True)]
        rows = _commonest(
            values, np.flatnonzero(choice.is_chosen[name]), owners, len(choice.entities)
        )
        for column, source in (
            (name, values),
            (field.longitude, written.get(field.longitude or "")),
        ):
            if column and source is not None:
                columns[column] = [None if row < 0 else source[row] for row in rows]
    return Merged(choice.entities, choice.offsets, choice.records, columns)


def _commonest(values: Values, rows: Array, owners: Array, count: int) -> list[int]:
    """Per entity, the newest of `rows` with their commonest spelling, or -1 if it has none."""
    chosen = np.full(count, -1)
    np.maximum.at(chosen, owners[rows], rows)
    bounds = np.searchsorted(owners[rows], np.arange(count + 1))
    for entity in np.flatnonzero(np.diff(bounds) > 2).tolist():
        own = rows[bounds[entity] : bounds[entity + 1]].tolist()
        votes = Counter(values[row] for row in own)
        chosen[entity] = max(own, key=lambda row: (votes[values[row]], row))
    picked: list[int] = chosen.tolist()
    return picked
