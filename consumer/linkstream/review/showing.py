"""Records, pairs and entities as the JSON that the page draws. Every value stays plain text."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from linkstream.ingest.shown import all_values
from linkstream.library.explanation import explain_positions
from linkstream.library.review import Question
from linkstream.review import wording
from linkstream.review.dealer import Card
from linkstream.review.differences import marked
from linkstream.stream.stream import Stream

_LONGEST_VALUE = 2_000
_FELLOWS_SHOWN = 5

Json = dict[str, Any]


class Records:
    """Some records of a stream, with all their columns read from the store in one go."""

    def __init__(self, stream: Stream, positions: Sequence[int]) -> None:
        self._stream, fields = stream, stream.config.fields
        self._rows = {at: row for row, at in enumerate(dict.fromkeys(positions))}
        columns = stream.holdings.columns(np.array(list(self._rows), np.int64), others=True)
        in_fields = {
            *fields,
            *(one for field in fields.values() for one in field.also + field.join),
        }
        self._fields = {name: all_values(name, field, columns) for name, field in fields.items()}
        self._others = {name: values for name, values in columns.items() if name not in in_fields}

    def fields(self, at: int) -> dict[str, str]:
        return {name: _cut(values[self._rows[at]]) for name, values in self._fields.items()}

    def others(self, at: int) -> dict[str, str]:
        """The columns that are not compared, less those that only repeat the record's id."""
        own = ((name, values[self._rows[at]]) for name, values in self._others.items())
        record_id = self._stream.holdings.name(at).id
        return {name: _cut(value) for name, value in own if value and value != record_id}

    def row(self, at: int) -> Json:
        """One record of an entity."""
        return {
            "serial": int(self._stream.catalog.serials[at]),
            "name": str(self._stream.holdings.name(at)),
            "entity": int(self._stream.engine.entities[at]),
            "values": list(self.fields(at).values()),
            "others": list(self.others(at).items()),
        }


def blind_cards(stream: Stream, pairs: Mapping[str, Sequence[int]]) -> list[Card]:
    """The two records alone, with nothing that the model thinks of them."""
    records = Records(stream, [at for pair in pairs.values() for at in pair])
    return [
        Card(key, _serials(stream, [a, b]), _side_by_side(stream, records, key, a, b))
        for key, (a, b) in pairs.items()
    ]


def full_cards(stream: Stream, questions: Mapping[str, Question]) -> list[Card]:
    """With the evidence, and the rest of both entities."""
    entities = stream.engine.entities
    ends = [at for question in questions.values() for at in (question.a, question.b)]
    near = np.flatnonzero(np.isin(entities, entities[ends]))
    members = {one: near[entities[near] == one].tolist() for one in entities[ends].tolist()}
    first = (at for own in members.values() for at in own[: _FELLOWS_SHOWN + 2])
    records = Records(stream, [*ends, *first])
    return [_full_card(stream, records, members, *item) for item in questions.items()]


def _full_card(
    stream: Stream, records: Records, members: Mapping[int, list[int]], key: str, question: Question
) -> Card:
    a, b, reason = question.a, question.b, question.reason
    body, shown = _side_by_side(stream, records, key, a, b), [a, b]
    pair = explain_positions(stream, a, b, {at: records.fields(at) for at in (a, b)})
    for row, field in zip(body["fields"], pair.fields, strict=True):
        row["finding"] = wording.finding(field, stream.config.fields[field.field])
        row["side"], row["weight"] = wording.weight(field)
    entities = []
    for entity, at in {int(stream.engine.entities[at]): at for at in (a, b)}.items():
        fellows = [one for one in members[entity] if one not in (a, b)]
        shown += fellows[:_FELLOWS_SHOWN]
        entities.append(
            {
                "entity": entity,
                "serial": int(stream.catalog.serials[at]),
                "of": None if pair.same_entity else str(stream.holdings.name(at)),
                "records": list(map(records.row, fellows[:_FELLOWS_SHOWN])),
                "more": len(fellows[_FELLOWS_SHOWN:]),
            }
        )
    remarks = list(wording.remarks(pair))
    body.update(reason=reason, verdict=wording.verdict(pair), remarks=remarks, entities=entities)
    return Card(key, _serials(stream, shown), body)


def _side_by_side(stream: Stream, records: Records, key: str, a: int, b: int) -> Json:
    return {
        "key": key,
        "names": [str(stream.holdings.name(at)) for at in (a, b)],
        "fields": list(_compared(records.fields(a), records.fields(b))),
        "others": list(_compared(records.others(a), records.others(b))),
    }


def _compared(a: Mapping[str, str], b: Mapping[str, str]) -> Iterator[Json]:
    for name in {**a, **b}:
        yield {"name": name, "values": marked(a.get(name, ""), b.get(name, ""))}


def _serials(stream: Stream, positions: list[int]) -> tuple[int, ...]:
    return tuple(stream.catalog.serials[positions].tolist())


def _cut(value: str | None) -> str:
    return value[:_LONGEST_VALUE] + "…" * (len(value) > _LONGEST_VALUE) if value else ""
