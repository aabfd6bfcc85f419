"""The engine's evidence on a pair or a new record, with positions turned into names and values."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from linkstream.errors import InputError
from linkstream.hints import did_you_mean
from linkstream.ingest.batch_checks import check_batch, with_fields
from linkstream.ingest.decisions import name_of
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName
from linkstream.values.evidence import Candidate, Explanation, Match
from linkstream_producer import ReadError, table_from
from linkstream_producer.table import column_key

_LEAST_FACTOR = 1.05


def explain_pair(stream: Stream, a: tuple[str, str], b: tuple[str, str]) -> Explanation[RecordName]:
    at_a, at_b = (stream.holdings.position(name_of(record)) for record in (a, b))
    if at_a == at_b:
        raise InputError(f"{stream.holdings.name(at_a)} is named twice; name two different records")
    return explain_positions(stream, at_a, at_b, stream.holdings.values([at_a, at_b]))


def explain_positions(
    stream: Stream, a: int, b: int, values: Mapping[int, Mapping[str, str | None]]
) -> Explanation[RecordName]:
    evidence = stream.engine.explain(a, b)
    by_name = {field.field: field for field in evidence.fields}
    return Explanation(
        a=stream.holdings.name(a),
        b=stream.holdings.name(b),
        probability=evidence.probability,
        same_entity=evidence.same_entity,
        changed_at=evidence.changed_at,
        barred=evidence.barred,
        fields=tuple(
            replace(by_name[name], value_a=values[a][name], value_b=values[b][name])
            for name in stream.config.fields
        ),
        rivals_a=_candidates(stream, evidence.rivals_a),
        rivals_b=_candidates(stream, evidence.rivals_b),
        kin_probability=evidence.kin_probability,
        look_alikes=evidence.look_alikes,
        decisions=tuple(map(stream.holdings.named, evidence.decisions)),
    )


def match_record(
    stream: Stream, record: Mapping[str, Any], source: str | None = None
) -> Match[RecordName]:
    """A field that the record lacks is missing, and a key that is no field is ignored.

    With `source`, it is taken for a new record from there.
    """
    stream.require_files()
    if source is not None and source not in stream.engine.sources:
        stream.config.source(source)
    fields = stream.config.columns
    names = [name for column in fields.values() for name in column.names]
    try:
        columns = table_from([record], names).columns
    except ReadError as error:
        raise InputError(str(error)) from None
    if {*map(column_key, columns)}.isdisjoint(map(column_key, names)):
        hint = did_you_mean(next(iter(columns), ""), fields)
        raise InputError(f"the record has none of the fields {', '.join(fields)}{hint}")
    batch = with_fields(Batch("query", ["1"], columns), fields)
    check_batch(batch, stream.config)
    evidence = stream.engine.match({name: batch.columns[name][0] for name in fields}, source)
    return Match(_candidates(stream, evidence.entities), evidence.new_entity_probability)


def _candidates(
    stream: Stream, chances: Iterable[Candidate[int]]
) -> tuple[Candidate[RecordName], ...]:
    return tuple(
        Candidate(one.entity, one.probability, tuple(stream.names(np.array(one.records))))
        for one in chances
    )


def weigh(ratio: float) -> str:
    """A likelihood ratio in words, such as "120x for" or "8.5x against"."""
    if ratio <= 0:
        return "rules it out"
    factor = max(ratio, 1 / ratio)
    if factor < _LEAST_FACTOR:
        return "none"
    return f"{factor:,.{0 if factor >= 10 else 1}f}x {'for' if ratio > 1 else 'against'}"
