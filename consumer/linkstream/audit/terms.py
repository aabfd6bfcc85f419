"""The audit's own reading of records: any column as plain text, whatever the config says of it.

A record becomes hashed terms: three letters in a row, words and whole values. A term counts by how
rare it is, and two records are as similar as the cosine of their terms.
"""

import zlib
from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from linkstream.containers.lists import offsets_of
from linkstream.containers.stored import distinct, run_starts
from linkstream.values.arrays import Array
from linkstream_producer.table import Values

Columns = Mapping[str, Values]

BUCKETS = 1 << 22
_LONGEST_VALUE = 200
_MOST_COMBINED = 7  # columns whose values are also searched for two at a time
_SPACE = ord(" ")
# Tables for `bytes.translate`, which turn everything else into a space.
_LETTERS_AND_DIGITS, _DIGITS = (
    b"".join(byte.lower() if is_kept(byte) else b" " for byte in (bytes([n]) for n in range(256)))
    for is_kept in (bytes.isalnum, bytes.isdigit)
)
_SHARES = (0.7, 0.15, 0.15)  # of a value's weight: its trigrams, its words and the whole


class Terms(NamedTuple):
    rows: Array
    hashes: Array  # uint32


class Vectors(NamedTuple):
    """Each row's terms, sorted, with weights whose squares add up to 1."""

    keys: Array  # row << 32 | hash
    weights: Array
    offsets: Array


class _Column(NamedTuple):
    trigrams: Terms
    words: Terms
    wholes: Terms


class Vocabulary:
    """How common each term is, going by a random sample of the records."""

    def __init__(self, sample: Columns, sampled: int, records: int) -> None:
        columns = _read(sample)
        self._counts = np.zeros(BUCKETS, np.float32)
        self._sampled, self._scale = sampled, records / sampled
        for column in columns.values():
            self._count(*column)
        rarity = {name: self.rarity(one.wholes.hashes).sum() for name, one in columns.items()}
        self._combined = sorted(rarity, key=lambda name: -rarity[name])[:_MOST_COMBINED]
        self._count(*self._combinations(columns))

    def frequency(self, hashes: Array) -> Array:
        """Roughly how often each term occurs in all the records."""
        found: Array = np.maximum(self._counts[bucket_of(hashes)], 0.5) * self._scale
        return found

    def rarity(self, hashes: Array) -> Array:
        rarity: Array = np.log1p(self._sampled / (self._counts[bucket_of(hashes)] + 1))
        return rarity

    def search_terms(self, records: Columns) -> Iterator[Terms]:
        """With pairs of values, since in a long list no single value may be rare."""
        columns = _read(records)
        for column in columns.values():
            yield from column
        yield from self._combinations(columns)

    def vectors(self, records: Columns, count: int) -> Vectors:
        """A value weighs by its rarity, so a long text does not drown the short ones."""
        keys, weights = [], []
        for column in _read(records).values():
            worth = self._worth(column, count)
            for (rows, hashes), share in zip(column, _SHARES, strict=True):
                squares = self.rarity(hashes) ** 2
                totals = np.bincount(rows, squares, count)
                keys.append(rows << 32 | hashes)
                weights.append(np.sqrt(share * worth[rows] * squares / totals[rows]))
        return _of_unit_length(*sum_by_key(np.concatenate(keys), np.concatenate(weights)), count)

    def worths(self, records: Columns, count: int) -> Array:
        """(records, columns): how much each value says about which record it is."""
        worths = [self._worth(column, count) for column in _read(records).values()]
        return np.stack(worths, axis=1, dtype=np.float32)

    def _worth(self, column: _Column, count: int) -> Array:
        in_words, as_whole = (
            np.bincount(part.rows, self.rarity(part.hashes), count)
            for part in (column.words, column.wholes)
        )
        worth: Array = np.sqrt(in_words * as_whole)
        return worth

    def _count(self, *parts: Terms) -> None:
        for part in parts:
            np.add.at(self._counts, bucket_of(part.hashes), np.float32(1))

    def _combinations(self, columns: Mapping[str, _Column]) -> Iterator[Terms]:
        wholes = [columns[name].wholes for name in self._combined if name in columns]
        for one, other in combinations(wholes, 2):
            rows, here, there = np.intersect1d(one.rows, other.rows, True, return_indices=True)
            yield Terms(rows, _mixed(one.hashes[here] + other.hashes[there]))


def plain_texts(values: Values) -> list[str]:
    return [
        (value if value.isascii() else anyascii(value))[:_LONGEST_VALUE] if value else ""
        for value in values
    ]


def number_vectors(records: Columns, count: int) -> Vectors:
    """Of the runs of digits alone, which are often all that tells look-alikes apart."""
    numbers = (_column(name, values, _DIGITS).words for name, values in records.items())
    keys = distinct(np.concatenate([rows << 32 | hashes for rows, hashes in numbers]))
    return _of_unit_length(keys, np.ones(len(keys)), count)


def bucket_of(hashes: Array) -> Array:
    buckets: Array = hashes & (BUCKETS - 1)
    return buckets


def sum_by_key(keys: Array, numbers: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the sum of each one's numbers."""
    order = np.argsort(keys)
    firsts = np.flatnonzero(run_starts(keys[order]))
    return keys[order[firsts]], np.add.reduceat(numbers[order], firsts)


def _of_unit_length(keys: Array, weights: Array, count: int) -> Vectors:
    rows = keys >> 32
    lengths = np.sqrt(np.bincount(rows, weights**2, count))
    return Vectors(keys, weights / lengths[rows], offsets_of(np.bincount(rows, minlength=count)))


def _read(records: Columns) -> dict[str, _Column]:
    return {name: _column(name, values) for name, values in records.items()}


def _column(name: str, values: Values, kept: bytes = _LETTERS_AND_DIGITS) -> _Column:
    """Only a whole value is tied to its column, so a word is found wherever it was written."""
    texts = plain_texts(values)
    padded = f" {' '.join(texts)} ".encode().translate(kept)
    letters = np.frombuffer(padded, np.uint8).astype(np.uint32)
    before, middle, after = letters[:-2], letters[1:-1], letters[2:]
    at = np.flatnonzero(middle != _SPACE)
    rows = np.repeat(np.arange(len(texts)), np.fromiter(map(len, texts), int) + 1)[at]
    trigrams = Terms(rows, _mixed((before << 16 | middle << 8 | after)[at]))
    words = _joined(trigrams, before[at] == _SPACE, 0)
    salt = zlib.crc32(name.encode(errors="replace"))
    return _Column(trigrams, words, _joined(words, run_starts(words.rows), salt))


def _joined(parts: Terms, is_first: Array, salt: int) -> Terms:
    """One term for each run of parts, in whatever order they come."""
    firsts = np.flatnonzero(is_first)
    sums = np.add.reduceat(parts.hashes, firsts, dtype=np.uint32)
    return Terms(parts.rows[firsts], _mixed(sums ^ np.uint32(salt)))


def _mixed(numbers: Array) -> Array:
    mixed: Array = numbers * np.uint32(0x9E3779B1)
    mixed ^= mixed >> 15
    mixed *= np.uint32(0x85EBCA6B)
    mixed ^= mixed >> 13
    return mixed
