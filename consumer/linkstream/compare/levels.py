"""The comparison of two records in one field: a level, from 0 (equal) upwards."""

from typing import Any, NamedTuple

import numpy as np

from linkstream.compare.differences import difference
from linkstream.compare.distances import (
    Workspace,
    edit_distance,
    jaro_winkler_distance,
    token_distance,
    within_one_edit,
)
from linkstream.compare.likeness import (
    email_level,
    given_name_level,
    kilometres_apart,
    phone_level,
    postcode_level,
    same_text,
    share_an_item,
    shared_weight,
)
from linkstream.compare.names import full_name_level, name_difference
from linkstream.compare.pieces import STORED_TERMS
from linkstream.field_types.base import Difference, Distance
from linkstream.runtime.jit import Array, inlined, kernel, routine
from linkstream.runtime.reference import by_reference

# Tables over levels have this width, so that a level fits four bits.
LEVEL_SLOTS = 16
MISSING = LEVEL_SLOTS - 1

# A value's code as the arrays hold it. A wider type would compile each comparison a second time.
Code = Any

_EDGE_TOLERANCE = 1e-9
_SHORTEST_SWAP_WITH_SLIP = 4


class Records(NamedTuple):
    """Records as integer codes, with all that is needed to compare them."""

    codes: Array  # (records, fields); -1 is missing
    starts: Array  # value v is symbols[starts[v]:starts[v + 1]]
    symbols: Array
    numbers: Array  # such as a number's value, a real date's day or the norm of a value's pieces
    piece_starts: Array  # like `starts`, but empty if no field has pieces
    pieces: Array
    distances: Array  # (fields,): each one's `Distance`
    parts: Array  # (fields,): each one's `Parts`
    edges: Array  # (fields, LEVEL_SLOTS): the upper edge of each level; infinite from the last on
    swaps: Array  # (fields,): the field that each may be swapped with, or -1
    level_counts: Array  # (fields,)
    by_parts: Array  # (fields,)
    refined: Array  # (fields, differences, LEVEL_SLOTS): the level, given the one by distance alone
    also_codes: Array  # (records, columns): the other values that each goes by; -1 is none
    also_fields: Array  # (columns,): the field of each
    vetoes: Array  # the fields in which an entity has at most one value


@inlined
def field_level(records: Records, a: int, b: int, field: int, work: Workspace) -> int:
    """The level of records `a` and `b` in one field; MISSING if either has no value."""
    code_a, code_b = records.codes[a, field], records.codes[b, field]
    if code_a < 0 or code_b < 0:
        return MISSING
    if code_a == code_b:
        return 0
    level = 1
    if records.distances[field] != Distance.NONE:
        level = unequal_level(records, code_a, code_b, field, work)
    if len(records.also_fields):
        level = _best_level(records, a, b, field, level, work)
    # Such a field has one more level: what its type calls different is swapped, unless it is not.
    if records.swaps[field] >= 0 and level == records.level_counts[field] - 2:
        level += not _is_swapped(records, a, b, field)
    return level


@routine
def _best_level(records: Records, a: int, b: int, field: int, level: int, work: Workspace) -> int:
    """The nearest level among all the values that two records go by. `level` is their own's."""
    for column_a in range(-1, len(records.also_fields)):
        code_a = _code_in(records, a, field, column_a)
        for column_b in range(-1, len(records.also_fields) if code_a >= 0 else -1):
            code_b = _code_in(records, b, field, column_b)
            if code_a == code_b:
                return 0
            is_new = code_b >= 0 and max(column_a, column_b) >= 0
            if is_new and records.distances[field] != Distance.NONE:
                level = min(level, unequal_level(records, code_a, code_b, field, work))
    return level


@inlined
def _code_in(records: Records, record: int, field: int, column: int) -> Code:
    """One of a record's values in the field, or -1. Column -1 has its own."""
    if column < 0:
        return np.int32(records.codes[record, field])
    is_of_field = records.also_fields[column] == field
    return np.int32(records.also_codes[record, column] if is_of_field else -1)


@routine
def _is_swapped(records: Records, a: int, b: int, field: int) -> bool:
    """Whether one record's value is in the other's partner field, but for a slip.

    A pair has two such crossings. Each of the two fields takes one, so that neither counts twice.
    """
    partner, codes = records.swaps[field], records.codes
    first, second = min(field, partner), max(field, partner)
    if (codes[a, first], codes[a, second]) > (codes[b, first], codes[b, second]):
        a, b = b, a
    if codes[b, partner] < 0:
        a, b = b, a
    if codes[b, partner] < 0:
        return False
    own = records.symbols[span_of(records.starts, codes[a, field], 0)]
    other = records.symbols[span_of(records.starts, codes[b, partner], 0)]
    if min(len(own), len(other)) < _SHORTEST_SWAP_WITH_SLIP:
        return same_text(own, other)
    return within_one_edit(own, other)


@inlined
def span_of(starts: Array, code: int, skipped: int) -> slice:
    """Where a value's symbols or pieces are, less the first few."""
    return slice(starts[code] + skipped, starts[code + 1])


@routine
def unequal_level(records: Records, code_a: int, code_b: int, field: int, work: Workspace) -> int:
    """The level of two different values of a field, by its `Distance`."""
    kind = records.distances[field]
    a = records.symbols[span_of(records.starts, code_a, 0)]
    b = records.symbols[span_of(records.starts, code_b, 0)]
    numbers = records.numbers
    if kind == Distance.LEVENSHTEIN or kind == Distance.DAMERAU:
        distance = edit_distance(a, b, kind == Distance.DAMERAU, work) / max(len(a), len(b))
    elif kind == Distance.JARO_WINKLER:
        distance = jaro_winkler_distance(a, b, work)
    elif kind == Distance.WORDS:
        distance = token_distance(a, b)
    elif kind == Distance.DIFFERENCE:
        distance = abs(numbers[code_a] - numbers[code_b])
    elif kind == Distance.RELATIVE_DIFFERENCE:
        distance = abs(numbers[code_a] - numbers[code_b]) / max(
            abs(numbers[code_a]), abs(numbers[code_b])
        )
    elif kind == Distance.DATE:
        return _date_level(a, b, abs(numbers[code_a] - numbers[code_b]))
    elif kind == Distance.GIVEN_NAME or kind == Distance.FULL_NAME:
        names_a = records.pieces[span_of(records.piece_starts, code_a, 0)]
        names_b = records.pieces[span_of(records.piece_starts, code_b, 0)]
        if kind == Distance.GIVEN_NAME:
            return given_name_level(a, b, names_a, names_b, work)
        level = full_name_level(a, b, names_a, names_b, work)
        if not records.by_parts[field]:
            return level
        return int(
            records.refined[field, name_difference(a, b, names_a, names_b, level, work), level]
        )
    elif kind == Distance.RARE_WORDS or kind == Distance.PLACE:
        pieces_a = records.pieces[span_of(records.piece_starts, code_a, STORED_TERMS)]
        pieces_b = records.pieces[span_of(records.piece_starts, code_b, STORED_TERMS)]
        if kind == Distance.PLACE:
            distance = kilometres_apart(pieces_a, pieces_b)
        else:
            distance = 1 - shared_weight(pieces_a, pieces_b) / (numbers[code_a] * numbers[code_b])
    elif kind == Distance.EMAIL:
        return email_level(a, b, numbers[code_a] + numbers[code_b] > 0)
    elif kind == Distance.PHONE:
        return phone_level(a, b)
    elif kind == Distance.POSTCODE:
        return postcode_level(a, b)
    elif kind == Distance.SHARED_ITEM:
        return 1 if share_an_item(a, b) else 2
    else:
        raise NotImplementedError("a Distance has no branch in unequal_level")
    level = binned(records.edges[field], distance)
    if not records.by_parts[field]:
        return level
    is_close = records.edges[field, level] < np.inf
    found = difference(a, b, work) if is_close else Difference.MANY.value
    return int(records.refined[field, found, level])


@inlined
def binned(edges: Array, distance: float) -> int:
    """The level of two unequal values. Bins close on the right."""
    level = 1
    while distance > edges[level] * (1 + _EDGE_TOLERANCE):
        level += 1
    return level


@inlined
def _date_level(a: Array, b: Array, days_apart: float) -> int:
    """For dates written YYYYMMDD: 1 one slip, 2 the same year, 3 two slips, 4 different."""
    if days_apart <= 1 or within_one_edit(a, b):
        return 1
    if len(a) != 8 or len(b) != 8:
        return 4
    in_year = in_rest = crossed = 0
    for place in range(4):
        in_year += a[place] != b[place]
        in_rest += a[4 + place] != b[4 + place]
        crossed += a[4 + place] != b[4 + (place + 2) % 4]
    if in_year == 0:
        return 1 if crossed == 0 else 2
    return 3 if in_year + in_rest <= 2 else 4


@kernel
def pair_levels(records: Records, first: Array, second: Array, work: Workspace) -> Array:
    """(pairs, fields) levels of the pairs (first[i], second[i])."""
    records, work = by_reference(records), by_reference(work)
    levels = np.empty((len(first), len(records.distances)), np.uint8)
    for field in range(len(records.distances)):
        for pair in range(len(first)):
            levels[pair, field] = field_level(records, first[pair], second[pair], field, work)
    return levels
