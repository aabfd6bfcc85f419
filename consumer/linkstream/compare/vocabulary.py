"""The distinct canonical values of a stream. A value's code is its place among them."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linkstream.compare.fields import Fields
from linkstream.compare.pieces import WITH_PIECES, Pieces, Rarity, pieces_of
from linkstream.compare.sketches import sketches_of
from linkstream.containers.lists import offsets_of, spans
from linkstream.containers.rows import Rows
from linkstream.containers.text_table import ABSENT, Texts, TextTable
from linkstream.field_types.base import Distance
from linkstream.runtime.jit import Array, kernel

_FIRST_VALUES = 200


class Values(NamedTuple):
    """Some values, as `Records` holds them."""

    starts: Array
    symbols: Array
    numbers: Array
    piece_starts: Array  # empty if no field has pieces
    pieces: Array

    def take(self, codes: Array) -> "Values":
        pieces = self.piece_starts, self.pieces
        if len(self.piece_starts):
            pieces = _take_spans(*pieces, codes)
        return Values(*_take_spans(self.starts, self.symbols, codes), self.numbers[codes], *pieces)

    def followed_by(self, more: "Values") -> "Values":
        return Values(
            np.concatenate([self.starts, more.starts[1:] + len(self.symbols)]),
            np.concatenate([self.symbols, more.symbols]),
            np.concatenate([self.numbers, more.numbers]),
            np.concatenate([self.piece_starts, more.piece_starts[1:] + len(self.pieces)]),
            np.concatenate([self.pieces, more.pieces]),
        )


class Vocabulary:
    """`parts` are stored as the corpus's own. Call `catch_up` once they have been loaded."""

    def __init__(self, fields: Fields) -> None:
        self._fields = fields
        self.counts = Rows(np.int32)  # records per value
        self._owners = Rows(np.uint8)  # each value's field
        self._starts, self._symbols = Rows(np.int64), Rows(np.uint32)
        self._numbers = Rows(np.float64)
        self._piece_starts, self._pieces = Rows(np.int64), Rows(np.uint32)
        # Only such a stream stores them, and release 0.1 made none.
        self._has_pieces = any(distance in WITH_PIECES for distance in fields.distances)
        self._starts.append([0])
        self._piece_starts.append([0] * self._has_pieces)
        pieces = {"piece_starts": self._piece_starts, "pieces": self._pieces}
        self.parts = (pieces if self._has_pieces else {}) | {
            "counts": self.counts,
            "value_fields": self._owners,
            "starts": self._starts,
            "symbols": self._symbols,
            "numbers": self._numbers,
        }
        self._forget_derived()

    def __len__(self) -> int:
        return len(self._owners)

    @property
    def values(self) -> Values:
        return Values(*(rows.rows for rows in self._value_rows))

    def size(self, field: int) -> int:
        return int(self._sizes[field])

    def codes_of(self, field: int) -> Array:
        return np.flatnonzero(self._owners.rows == field)

    def texts(self, codes: Array) -> list[str]:
        starts, symbols = _take_spans(self._starts.rows, self._symbols.rows, codes)
        text = symbols.tobytes().decode("utf-32-le", "surrogatepass")
        return [text[low:high] for low, high in pairwise(starts.tolist())]

    def first_values(self, field: int) -> list[str]:
        """Enough to judge what kind of field it is."""
        if len(self._firsts[field]) < min(self.size(field), _FIRST_VALUES):
            self._firsts[field] = self.texts(self.codes_of(field)[:_FIRST_VALUES])
        return self._firsts[field]

    def find(self, fields: Array | int, values: Sequence[str]) -> Array:
        """Each value's code in its field, or ABSENT."""
        owners = np.empty(len(values), np.uint8)
        owners[:] = fields
        return self._table.find(self._texts, Texts(*_spelt(values), owners))

    def learn(self, field: int, values: Sequence[str]) -> Array:
        """The codes of distinct values, of which the unknown ones are added."""
        codes = self.find(field, values)
        unknown = np.flatnonzero(codes == ABSENT)
        codes[unknown] = len(self) + np.arange(len(unknown))
        fresh = self.describe(field, [values[at] for at in unknown.tolist()])
        self._starts.append(fresh.starts[1:] + len(self._symbols))
        self._piece_starts.append(fresh.piece_starts[1:] + len(self._pieces))
        self._symbols.append(fresh.symbols)
        self._pieces.append(fresh.pieces)
        self._numbers.append(fresh.numbers)
        self._owners.append(np.full(len(unknown), field))
        self.counts.append(np.zeros(len(unknown)))
        self.catch_up()
        return codes

    def describe(self, field: int, values: Sequence[str]) -> Values:
        """Unknown values as they would be kept. It changes nothing."""
        field_type, model = self._fields.types[field], self._fields.models[field]
        lengths, pieces, numbers = pieces_of(values, field_type, model, self._rarities[field])
        if numbers is None:
            numbers = np.fromiter(map(field_type.number, values), float, len(values))
        piece_starts = offsets_of(lengths) if self._has_pieces else self._piece_starts.rows
        return Values(*_spelt(values), numbers, piece_starts, pieces)

    def keep(self, codes: Array) -> None:
        """Drops every other value. These take their places in `codes` as their codes."""
        for rows, kept in zip(self._value_rows, self.values.take(codes), strict=True):
            rows.replace(kept)
        for rows in (self.counts, self._owners):
            rows.replace(rows.rows[codes])
        self._forget_derived()
        self.catch_up()

    def weigh_again(self) -> None:
        """Gives each value the weights that it would have if all had come in one file."""
        if not self._has_pieces:
            return
        self._forget_derived()
        codes = [self.codes_of(field) for field in range(len(self._fields))]
        parts = (self.describe(field, self.texts(own)) for field, own in enumerate(codes))
        values = reduce(Values.followed_by, parts).take(np.argsort(np.concatenate(codes)))
        for rows, weighed in zip(self._value_rows, values, strict=True):
            rows.replace(weighed)
        self.catch_up()

    def catch_up(self) -> None:
        first = int(self._sizes.sum())
        owners = self._owners.rows[first:]
        self._sizes += np.bincount(owners, minlength=len(self._fields))
        starts = self._piece_starts.rows
        for field in np.flatnonzero(self._fields.distances == Distance.RARE_WORDS):
            codes = first + np.flatnonzero(owners == field)
            lengths = starts[codes + 1] - starts[codes]
            pieces = self._pieces.rows[spans(starts[codes], lengths)[1]]
            self._rarities[field].count(Pieces(lengths, pieces))

    def sketches(self) -> Array:
        """Of every value. It makes those that are missing, so one thread alone may call it."""
        if (done := len(self._sketches)) < len(self):
            self._sketches.append(sketches_of(self._starts.rows[done:], self._symbols.rows))
        return self._sketches.rows

    def warm(self) -> None:
        self._table.catch_up(self._texts)

    @property
    def _texts(self) -> Texts:
        return Texts(self._starts.rows, self._symbols.rows, self._owners.rows)

    @property
    def _value_rows(self) -> tuple[Rows, ...]:
        return self._starts, self._symbols, self._numbers, self._piece_starts, self._pieces

    def _forget_derived(self) -> None:
        self._table, self._sketches = TextTable(), Rows(np.uint64)
        self._sizes = np.zeros(len(self._fields), np.int64)
        self._rarities = [Rarity() for _ in self._fields.names]
        self._firsts: list[list[str]] = [[] for _ in self._fields.names]


def _spelt(values: Sequence[str]) -> tuple[Array, Array]:
    """Their starts and their code points."""
    text = bytearray("".join(values), "utf-32-le", "surrogatepass")
    lengths = np.fromiter(map(len, values), np.int64, len(values))
    return offsets_of(lengths), np.frombuffer(text, np.uint32)


@kernel
def _take_spans(starts: Array, items: Array, chosen: Array) -> tuple[Array, Array]:
    """The chosen spans of `items`, laid end to end, and their starts."""
    offsets = np.zeros(len(chosen) + 1, np.int64)
    for at, span in enumerate(chosen):
        offsets[at + 1] = offsets[at] + starts[span + 1] - starts[span]
    taken = np.empty(offsets[-1], items.dtype)
    for at, span in enumerate(chosen):
        for place in range(offsets[at + 1] - offsets[at]):
            taken[offsets[at] + place] = items[starts[span] + place]
    return offsets, taken
