"""What a value is broken into when it first arrives, for the comparisons that need more than text.

Pieces are stored and never revised, so a pair's level cannot change as the stream grows or a
library's table does. The hashes and weights here are therefore part of the stored model.

| Distance      | A value's pieces                                           |
|---------------|------------------------------------------------------------|
| `RARE_WORDS`  | its terms, then its trigrams: a hash above a weight, sorted |
| `SHARED_ITEM` | its terms                                                  |
| `PLACE`       | its terms, then x, y and z in centimetres                  |
| `GIVEN_NAME`  | the hashes of the names that it may stand for, sorted      |
| `FULL_NAME`   | the same for each word: a hash above the word's number     |

A full name that is compared by parts also has the bare number of each known given name.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple
from zlib import crc32

import numpy as np

from linkstream.containers.lists import offsets_of, owners_of, spans
from linkstream.containers.stored import run_starts
from linkstream.field_types import FieldModel, FieldType
from linkstream.field_types.base import Distance
from linkstream.field_types.given_name import full_names
from linkstream.runtime.jit import Array

STORED_TERMS = 6
WEIGHT_BITS = 8
EARTH_RADIUS_KM = 6371.0
CENTIMETRES_PER_KM = 100_000
MOST_NAMES = 8  # the words of a full name that are compared
WITH_PIECES = (
    Distance.RARE_WORDS,
    Distance.SHARED_ITEM,
    Distance.PLACE,
    Distance.GIVEN_NAME,
    Distance.FULL_NAME,
)

_HASH_BITS = 32 - WEIGHT_BITS
# Imagined values that share nothing, so that the words of a tiny first file weigh about the same.
_PRIOR_VALUES = 20
_WEIGHT_PER_NAT = 10
_CODE_WEIGHT = 1.5  # a word with a digit, such as a house or model number, seldom varies
_MOST_TRIGRAMS = 96  # the rarest of a long value, which bounds the cost of a comparison
_SPACE = ord(" ")
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Pieces(NamedTuple):
    lengths: Array
    pieces: Array
    norms: Array | None = None  # of the trigrams' weights


class Rarity:
    """How many of a field's distinct values have each trigram. Repeats do not make one common."""

    def __init__(self) -> None:
        self._values = 0
        self._counts: Counter[int] = Counter()

    def count(self, pieces: Pieces) -> None:
        """Only what is stored is counted, so a restart arrives at the same counts."""
        starts = offsets_of(pieces.lengths)[:-1]
        entries = spans(starts + STORED_TERMS, pieces.lengths - STORED_TERMS)[1]
        hashes, counts = np.unique(pieces.pieces[entries] >> WEIGHT_BITS, return_counts=True)
        self._counts.update(dict(zip(hashes.tolist(), counts.tolist(), strict=True)))
        self._values += len(starts)

    def surprise(self, hashes: Array, values: int) -> Array:
        """In nats, were that many more values counted. Each lists a hash once at most."""
        distinct, places, added = np.unique(hashes, return_inverse=True, return_counts=True)
        earlier = np.array([self._counts[one] for one in distinct.tolist()], np.int64)
        surprise: Array = np.log((self._values + values + _PRIOR_VALUES) / (earlier + added))
        return surprise[places]


def pieces_of(
    values: Sequence[str], field_type: FieldType, field: FieldModel, rarity: Rarity
) -> Pieces:
    distance = field_type.distance(field)
    if not values or distance not in WITH_PIECES:
        return Pieces(np.zeros(len(values), np.int64), np.empty(0, np.uint32))
    if distance == Distance.RARE_WORDS:
        return _rare_words(values, rarity)
    if distance == Distance.PLACE:
        return _places(values, min(field.bins, default=1.0))
    if distance == Distance.FULL_NAME:
        items = [_names_by_word(value, field_type, field.by_parts) for value in values]
    else:
        items = [sorted({_hash(item) for item in field_type.items(value)}) for value in values]
    lengths = np.fromiter(map(len, items), np.int64, len(items))
    hashes = np.fromiter(chain.from_iterable(items), np.uint32)
    if distance != Distance.SHARED_ITEM:
        return Pieces(lengths, hashes)
    terms = _terms(hashes, np.ones(len(hashes)), offsets_of(lengths))
    return Pieces(np.full(len(values), STORED_TERMS), terms.ravel())


def _names_by_word(value: str, field_type: FieldType, marks_given_names: bool) -> list[int]:
    words = list(enumerate(value.split(" ")[:MOST_NAMES]))
    known = (number for number, word in words if marks_given_names and word.lower() in full_names())
    names = (
        _hash(name) // MOST_NAMES * MOST_NAMES + number
        for number, word in words
        for name in field_type.items(word)
    )
    return sorted([*known, *names])


def _rare_words(values: Sequence[str], rarity: Rarity) -> Pieces:
    """Each letter gives the trigram around it, with a space at either end of its word."""
    text = f" {' '.join(values)} "
    symbols = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.uint64)
    letters = np.flatnonzero(symbols != _SPACE)
    packed = symbols[letters - 1] << 42 | symbols[letters] << 21 | symbols[letters + 1]
    hashes = (_mixed(packed) >> 64 - _HASH_BITS).astype(np.int64)
    word_starts = np.flatnonzero(symbols[letters - 1] == _SPACE)
    word_offsets = offsets_of(np.array([value.count(" ") + 1 for value in values]))
    words = owners_of(np.append(word_starts, len(letters)))
    has_digit = np.logical_or.reduceat(symbols[letters] - ord("0") < 10, word_starts)

    owned = owners_of(word_offsets)[words].astype(np.int64) << _HASH_BITS | hashes
    trigrams, places = np.unique(owned, return_inverse=True)
    owners, hashes = trigrams >> _HASH_BITS, trigrams & (1 << _HASH_BITS) - 1
    factors = np.ones(len(trigrams))
    factors[places[has_digit[words]]] = _CODE_WEIGHT
    weights = np.rint(_WEIGHT_PER_NAT * factors * rarity.surprise(hashes, len(values)))
    weights = np.clip(weights, 1, (1 << WEIGHT_BITS) - 1).astype(np.int64)

    # A word is as rare as its rarest trigram.
    word_weights = np.maximum.reduceat(weights[places], word_starts)
    word_hashes = np.fromiter(map(_hash, text[1:-1].split(" ")), np.uint32)
    terms = _terms(word_hashes, word_weights, word_offsets)
    kept = _heaviest(owners, weights)
    owners, weights = owners[kept], weights[kept]
    lengths = np.bincount(owners) + STORED_TERMS
    pieces = np.insert(
        (hashes[kept] << WEIGHT_BITS | weights).astype(np.uint32),
        np.repeat(np.flatnonzero(run_starts(owners)), STORED_TERMS),
        terms.ravel(),
    )
    return Pieces(lengths, pieces, np.sqrt(np.bincount(owners, weights**2)))


def _heaviest(owners: Array, weights: Array) -> Array:
    """The places, in order, of each owner's heaviest entries."""
    order = np.lexsort((-weights, owners))
    ranks = np.arange(len(order)) - offsets_of(np.bincount(owners))[owners]
    return np.sort(order[ranks < _MOST_TRIGRAMS])


def _terms(hashes: Array, weights: Array, offsets: Array) -> Array:
    """(values, STORED_TERMS): each term is one of the value's words, likelier a heavy one.

    Two values draw alike from the words that they share. Every word has one term on which it takes
    precedence, so that the terms of a short value hold nearly all its words.
    """
    owners, wide = owners_of(offsets), hashes.astype(np.uint64)
    terms = np.empty((len(offsets) - 1, STORED_TERMS), np.uint32)
    for term in range(STORED_TERMS):
        chance = ((_mixed(wide << 3 | term) >> 40) + 0.5) / (1 << 24)
        arrival = -np.log(chance) / weights.astype(float) ** 3
        arrival += 100 * (_mixed(wide) % STORED_TERMS != term)
        firsts = np.flatnonzero(arrival == np.minimum.reduceat(arrival, offsets[:-1])[owners])
        terms[:, term] = hashes[firsts[run_starts(owners[firsts])]]
    return terms


def _places(values: Sequence[str], near_km: float) -> Pieces:
    """The terms are cubes of three sizes, each laid out twice with a half-cube shift."""
    latitude, longitude = np.radians(np.array([value.split(",") for value in values], float)).T
    points = EARTH_RADIUS_KM * np.stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )
    terms = []
    for term in range(STORED_TERMS):
        cubes = np.floor(points / (near_km * 4 ** (1 + term // 2)) + term % 2 / 2)
        x, y, z = cubes.astype(np.int64).view(np.uint64)
        terms.append(_mixed(_mixed(_mixed(x) ^ y) ^ z) >> 32)
    centimetres = np.rint((points + EARTH_RADIUS_KM) * CENTIMETRES_PER_KM)
    table = np.concatenate([np.array(terms, np.uint32), centimetres.astype(np.uint32)])
    return Pieces(np.full(len(values), len(table)), table.T.ravel())


def _hash(text: str) -> int:
    return crc32(text.encode(errors="surrogatepass"))


def _mixed(numbers: Array) -> Array:
    numbers = numbers * _MULTIPLIER
    numbers = (numbers ^ numbers >> 29) * _MULTIPLIER
    mixed: Array = numbers ^ numbers >> 32
    return mixed
