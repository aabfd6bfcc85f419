"""Terms: hashes of a value and of its parts, which a slip elsewhere in the value leaves intact."""

import numpy as np

from linkstream.compare.distances import word_end
from linkstream.compare.levels import Records, span_of
from linkstream.field_types.base import Parts
from linkstream.runtime.jit import Array, inlined, kernel, routine
from linkstream.runtime.reference import by_reference

# Part 0 is the whole value. Term t is part t % PARTS of column t // PARTS.
# The columns are the fields, and then those of `Records.also_codes`.
PARTS = 7
ABSENT = np.uint64(0)
# In two fields that may be swapped, this part is the same whichever way round they are.
EITHER_WAY = PARTS - 1

_TEXT_LENGTHS = (3, 7, 14)
_DATE_LENGTHS = (4, 6, 2)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SHIFT, _ODD = np.uint64(29), np.uint64(1)


@inlined
def mix(state: np.uint64, value: np.uint64) -> np.uint64:
    """One step of a hash."""
    state = (state ^ value) * _MULTIPLIER
    return state ^ (state >> _SHIFT)


@inlined
def term_count(records: Records) -> int:
    """How many terms a record has, those of its other values included."""
    return (len(records.parts) + len(records.also_fields)) * PARTS


@routine
def term_hash(records: Records, record: int, term: int) -> np.uint64:
    """An odd number for one part of one value, or ABSENT if the record has no such part."""
    field, part = term // PARTS, term % PARTS
    if field < len(records.parts):
        code = records.codes[record, field]
    else:
        column = field - len(records.parts)
        code, field = records.also_codes[record, column], records.also_fields[column]
    kind = records.parts[field]
    is_either_way = part == EITHER_WAY and records.swaps[field] >= 0
    if code < 0 or (kind == Parts.NONE and part > 0 and not is_either_way):
        return ABSENT
    salt = mix(_MULTIPLIER, np.uint64(field * PARTS + part))
    text = records.symbols[span_of(records.starts, code, 0)]
    if part == 0:
        hashed = _hash(text, salt)
    elif is_either_way:
        hashed = _one_of_both(records, record, field)
    elif kind == Parts.STORED:
        hashed = mix(salt, np.uint64(records.pieces[records.piece_starts[code] + part - 1]))
    elif kind == Parts.WORDS:
        hashed = _least_word(text, salt)
    elif kind == Parts.BANDS or kind == Parts.LOG_BANDS:
        hashed = mix(salt, _number_band(records, field, records.numbers[code], part))
    elif kind == Parts.TEXT_ENDS or kind == Parts.DATE_ENDS:
        lengths = _DATE_LENGTHS if kind == Parts.DATE_ENDS else _TEXT_LENGTHS
        length = min(lengths[(part - 1) // 2], len(text))
        hashed = _hash(text[:length] if part % 2 else text[len(text) - length :], salt)
    else:
        raise NotImplementedError("a Parts has no branch in term_hash")
    return hashed << _ODD | _ODD


@routine
def _hash(text: Array, state: np.uint64) -> np.uint64:
    """The hash of a run of symbols."""
    for symbol in text:
        state = mix(state, np.uint64(symbol))
    return state


@inlined
def _one_of_both(records: Records, record: int, field: int) -> np.uint64:
    """Of the hashes of two fields' values, the lesser in the first field, and else the greater."""
    partner, codes = records.swaps[field], records.codes[record]
    own = _hash(records.symbols[span_of(records.starts, codes[field], 0)], _MULTIPLIER)
    if codes[partner] < 0:
        return own
    other = _hash(records.symbols[span_of(records.starts, codes[partner], 0)], _MULTIPLIER)
    return min(own, other) if field < partner else max(own, other)


@inlined
def _least_word(text: Array, salt: np.uint64) -> np.uint64:
    """A min-hash: two values share it about as often as they share words."""
    least, start = ~ABSENT, 0
    while start < len(text):
        end = word_end(text, start)
        least = min(least, _hash(text[start:end], salt))
        start = end + 1
    return least


@inlined
def _number_band(records: Records, field: int, number: float, part: int) -> np.uint64:
    """Bands of three widths, each laid out twice with a half-band shift."""
    if records.parts[field] == Parts.LOG_BANDS:
        number = np.log(abs(number) + 1e-300)
    band = number / (records.edges[field, 1] * (2 << (part - 1) // 2 * 2)) + part % 2 / 2
    return np.uint64(np.int64(np.floor(min(max(band, -1e18), 1e18))))


@kernel
def term_hashes(records: Records, positions: Array) -> Array:
    """(positions, terms), of the records' own values."""
    records = by_reference(records)
    hashes = np.empty((len(positions), len(records.parts) * PARTS), np.uint64)
    for row in range(len(positions)):
        for term in range(hashes.shape[1]):
            hashes[row, term] = term_hash(records, positions[row], term)
    return hashes
