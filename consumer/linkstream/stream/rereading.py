"""Reads stored records for a rebuild as they were first read.

What `03/04/1984`, `1,250` or `nil` meant was learnt from other records, which may have left the
stream since. A `date_order` or `decimal_mark` in the config still overrules.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import eq

from linkstream.compare.normalise import Normalised, normalise_column, normalise_file
from linkstream.engine import Engine
from linkstream.errors import InputError
from linkstream.field_types import FieldModel, Learnt
from linkstream.values.batch import Batch

Reading = dict[str, Normalised]  # by field

_DECIMAL_MARKS = (".", ",")  # the keys of `Learnt` that say how to read 1.250 and 1,250
_LASTING = ("order", "mark", *_DECIMAL_MARKS)


def reading_of(engine: Engine, fields: Mapping[str, FieldModel]) -> Reading:
    """How an engine read its records, in those of today's fields whose reading it had to learn."""
    reading = {}
    for name, former in engine.model.fields.items():
        if name in fields and fields[name].type == former.type:
            column = engine.normalised(name)
            if _learns_order(former) or any(map(column.learnt.get, (*_LASTING, "markers"))):
                reading[name] = column
    return reading


def rows_of(reading: Reading, rows: Sequence[int]) -> Reading:
    def taken(values: Sequence[str | None]) -> list[str | None]:
        return [values[row] for row in rows]

    return {
        name: column._replace(values=taken(column.values), also=list(map(taken, column.also)))
        for name, column in reading.items()
    }


class Reader:
    """Reads a stream's files in order, and keeps what it learns from each."""

    def __init__(self, fields: Mapping[str, FieldModel], optional: Sequence[str]) -> None:
        self._fields, self._optional = fields, optional
        self._learnt: dict[str, Learnt] = {name: {} for name in fields}
        self._taught: dict[str, Learnt] = {}  # what the first reading had learnt

    def read(self, batch: Batch, first: Reading) -> Reading:
        """`first` is how these records were first read, as far as that is known."""
        fields = dict(self._fields)
        for name, (values, learnt, *_) in first.items():
            self._taught[name] = learnt
            self._learnt[name] = {**self._learnt[name], **_only(learnt, _DECIMAL_MARKS)}
            if _learns_order(fields[name]):
                order = self._order_giving(values, name, batch.columns[name])
                fields[name] = replace(fields[name], date_order=order)
        reading = normalise_file(batch.columns, fields, self._learnt, self._optional)
        self._learnt = {name: column.learnt for name, column in reading.items()}
        return reading | {name: _with_markers(reading[name], one) for name, one in first.items()}

    def conclusion(self) -> Reading:
        """Of no records, with all that the stream is to know when it reads its next file."""
        reading = {}
        for name, learnt in self._learnt.items():
            taught = self._taught.get(name, {})
            known = {**learnt, **_only(taught, _LASTING)}
            if markers := taught.get("markers"):
                known["markers"] = sorted({*markers, *learnt.get("markers", ())})
            reading[name] = Normalised([], known, [], [[] for _ in self._fields[name].also])
        return reading

    def _order_giving(
        self, first: Sequence[str | None], name: str, raw: Sequence[str | None]
    ) -> str | None:
        """None where the remaining dates lead to the same reading, or no order does better."""

        def agreement(order: str | None) -> int:
            with suppress(InputError):
                field = replace(self._fields[name], date_order=order)
                values = normalise_column(name, raw, field, self._learnt[name]).values
                return sum(map(eq, values, first))
            return -1

        if (inferred := agreement(None)) == len(first):
            return None
        (worse, _), (better, order) = sorted((agreement(one), one) for one in ("dmy", "mdy"))
        return order if better > max(inferred, worse) else None


def _learns_order(field: FieldModel) -> bool:
    return field.type == "date" and not field.date_order


def _only(learnt: Learnt, keys: Sequence[str]) -> Learnt:
    return {key: learnt[key] for key in keys if learnt.get(key)}


def _with_markers(column: Normalised, first: Normalised) -> Normalised:
    """Missing wherever the first reading took the value for a marker."""
    if not (markers := set(first.learnt.get("markers", ()))):
        return column
    both = zip(column.values, first.values, strict=True)
    return column._replace(
        values=[None if old is None and new in markers else new for new, old in both]
    )
