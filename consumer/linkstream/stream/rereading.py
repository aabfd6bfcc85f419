"""Reads stored records for a rebuild as they were first read.

What `03/04/1984`, `1,250` or `nil` meant was learnt from other records, which may have left the
stream since. A `date_order` or `decimal_mark` in the config still overrules.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from operator import eq

from linkstream.compare.normalise import Normalised, normalise_column, normalise_file
from linkstream.errors import InputError
from linkstream.field_types import FieldModel, Learnt
from linkstream.values.batch import Batch

Reading = dict[str, Normalised]  # by field

_DECIMAL_MARKS = (".", ",")  # the keys of `Learnt` that say how to read 1.250 and 1,250
_ORDERS = ("dmy", "mdy")
LASTING = ("order", "mark", *_DECIMAL_MARKS)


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
            if learns_order(fields[name]):
                order = self._order_giving(values, name, batch.columns[name])
                fields[name] = replace(fields[name], date_order=order)
        reading = normalise_file(batch.columns, fields, self._learnt, self._optional)
        self._learnt = {name: column.learnt for name, column in reading.items()}
        for name, one in first.items():
            if learns_order(self._fields[name]) and reading[name].values != one.values:
                reading[name] = self._with_own_orders(name, batch, reading[name], one)
            reading[name] = _with_markers(reading[name], one)
        return reading

    def resume(self, reading: Reading) -> None:
        """Goes on from what another reading has learnt."""
        self._learnt = {name: column.learnt for name, column in reading.items()}

    def conclusion(self) -> Reading:
        """Of no records, with all that the stream is to know when it reads its next file."""
        reading = {}
        for name, learnt in self._learnt.items():
            taught = self._taught.get(name, {})
            known = {**learnt, **_only(taught, LASTING)}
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
                return sum(map(eq, self._dates(name, raw, order), first))
            return -1

        if (inferred := agreement(None)) == len(first):
            return None
        (worse, _), (better, order) = sorted((agreement(one), one) for one in _ORDERS)
        if better > max(inferred, worse):
            return order
        return self._taught[name].get("order") if inferred < 0 else None

    def _with_own_orders(
        self, name: str, batch: Batch, column: Normalised, first: Normalised
    ) -> Normalised:
        """A source's windows are read together here, but each had an order of its own."""
        either = zip(*(self._dates(name, batch.columns[name], one) for one in _ORDERS), strict=True)
        rows = zip(column.values, first.values, either, strict=True)
        return column._replace(
            values=[old if new and old and old in both else new for new, old, both in rows]
        )

    def _dates(self, name: str, raw: Sequence[str | None], order: str | None) -> list[str | None]:
        field = replace(self._fields[name], date_order=order)
        return normalise_column(name, raw, field, self._learnt[name]).values


def learns_order(field: FieldModel) -> bool:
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
