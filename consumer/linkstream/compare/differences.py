"""What kind of difference lies between two values that are close.

A value's *parts* are its runs of letters, which are words, and its *marks*: numbers, Roman
numerals, Jr and Sr. Typing spoils a word or leaves one out. It seldom puts one mark or word in the
place of another, and that is how look-alikes differ: Fund II and Fund III, a red and a black one.
"""

from linkstream.compare.distances import Workspace, edit_distance, within_one_edit
from linkstream.compare.likeness import common_start
from linkstream.field_types.base import FLAT_SIGN, Difference
from linkstream.runtime.jit import Array, inlined, routine

_MOST_PARTS = 30  # in a longer text, one part says little
_MOST_OTHER_WORDS = 5  # in the two values together
_SHORTEST_WITH_SLIP, _SHORTEST_WITH_TWO_SLIPS = 3, 8
_LONGEST_NUMERAL = 5
_WORD, _JUNIOR, _SENIOR = -1, -2, -3  # in place of a mark's number
_MODULUS = (1 << 55) - 55  # keeps a very long number within 64 bits
_LOWER_CASE = 32
_SPACE, _ZERO, _NINE, _FLAT = map(ord, f" 09{FLAT_SIGN}")
_I, _V, _X, _J, _S, _R = map(ord, "ivxjsr")


@routine
def difference(a: Array, b: Array, work: Workspace) -> int:
    """The `Difference` of two unequal values, whose words are in any order."""
    count_a, count_b = _part_count(a), _part_count(b)
    if max(count_a, count_b) > _MOST_PARTS:
        return int(Difference.MANY.value)
    shared_a, shared_b = _shared_parts(a, b), _shared_parts(b, a)
    marks_a, words_a, alike = _own_parts(a, shared_a, b, shared_b, work)
    marks_b, words_b, alike_b = _own_parts(b, shared_b, a, shared_a, work)
    alike = min(alike, alike_b)
    kind = Difference.SLIPS
    if marks_a and marks_b:
        kind = Difference.OTHER_MARK if alike else Difference.MANY
    elif words_a and words_b:
        is_few = words_a + words_b <= min(alike + 1, _MOST_OTHER_WORDS)
        kind = Difference.OTHER_WORD if is_few else Difference.MANY
    elif marks_a or marks_b:
        kind = Difference.EXTRA_MARK
    elif words_a or words_b:
        kind = Difference.EXTRA_WORD
    return int(kind.value)


@inlined
def _is_digit(symbol: int) -> bool:
    """Or the sign that begins a flat's number."""
    return bool(_ZERO <= symbol <= _NINE or symbol == _FLAT)


@routine
def _part_end(text: Array, start: int) -> int:
    """A lone letter that ends a number belongs to it, as in 12a."""
    is_number, end = _is_digit(text[start]), start + 1
    while end < len(text) and text[end] != _SPACE and _is_digit(text[end]) == is_number:
        end += 1
    has_letter = is_number and end < len(text) and text[end] != _SPACE
    return end + 1 if has_letter and (end + 1 == len(text) or text[end + 1] == _SPACE) else end


@inlined
def _next_start(text: Array, end: int) -> int:
    """Where the part after the one that ends there begins."""
    return end + 1 if end < len(text) and text[end] == _SPACE else end


@routine
def _part_count(text: Array) -> int:
    """Words and marks together."""
    count = start = 0
    while start < len(text):
        start, count = _next_start(text, _part_end(text, start)), count + 1
    return count


@routine
def _mark(part: Array) -> int:
    """A number that is the same for 2, 02 and II; or _WORD."""
    number = 0
    if _is_digit(part[0]):
        for symbol in part:
            is_plain = _ZERO <= symbol <= _NINE
            number = number * 10 + int(symbol) - _ZERO if is_plain else number * 128 + int(symbol)
            number = (number + (0 if is_plain else 1 << 40)) % _MODULUS
        return number
    first = part[0] | _LOWER_CASE
    if len(part) == 2 and part[1] | _LOWER_CASE == _R and (first == _J or first == _S):  # noqa: SIM109
        return _JUNIOR if first == _J else _SENIOR
    last = 0
    for symbol in part:
        letter = symbol | _LOWER_CASE
        digit = 1 if letter == _I else 5 if letter == _V else 10 if letter == _X else 0
        if not digit or len(part) > _LONGEST_NUMERAL:
            return _WORD
        number, last = number + digit - (2 * last if last < digit else 0), digit
    return number


@routine
def _shared_parts(text: Array, other: Array) -> int:
    """A bit for each part of `text` that `other` has too."""
    shared = place = start = 0
    while start < len(text):
        end, other_start = _part_end(text, start), 0
        part = text[start:end]
        mark = _mark(part)
        while other_start < len(other) and not shared >> place & 1:
            other_end = _part_end(other, other_start)
            theirs = other[other_start:other_end]
            if mark == _WORD:
                shared |= int(len(part) == len(theirs) == common_start(part, theirs)) << place
            else:
                shared |= int(mark == _mark(theirs)) << place
            other_start = _next_start(other, other_end)
        start, place = _next_start(text, end), place + 1
    return shared


@routine
def _own_parts(
    text: Array, shared: int, other: Array, other_shared: int, work: Workspace
) -> tuple[int, int, int]:
    """The marks and the words of `text` that `other` has in no form, and the words that it has."""
    marks = words = alike = place = start = 0
    while start < len(text):
        end = _part_end(text, start)
        is_shared = bool(shared >> place & 1)
        if _mark(text[start:end]) != _WORD:
            marks += not is_shared
        elif is_shared or _has_variant(text[start:end], other, other_shared, work):
            alike += 1
        else:
            words += 1
        start, place = _next_start(text, end), place + 1
    return marks, words, alike


@routine
def _has_variant(word: Array, other: Array, taken: int, work: Workspace) -> bool:
    """Whether a part of `other` that is not `taken` may be the same word."""
    place = start = 0
    while start < len(other):
        end = _part_end(other, start)
        if not taken >> place & 1 and not _is_digit(other[start]):
            theirs = other[start:end]
            short, long = (word, theirs) if len(word) <= len(theirs) else (theirs, word)
            if _is_variant(short, long, work):
                return True
        start, place = _next_start(other, end), place + 1
    return False


@routine
def _is_variant(short: Array, long: Array, work: Workspace) -> bool:
    """A slip, an abbreviation, or the last of two words that were run together."""
    if len(long) >= _SHORTEST_WITH_SLIP and within_one_edit(short, long):
        return True
    found = 0
    for symbol in long:
        found += found < len(short) and symbol == short[found]
    if found == len(short) and short[0] == long[0]:
        return True
    if len(short) >= _SHORTEST_WITH_SLIP and common_start(short, long[-len(short) :]) == len(short):
        return True
    may_have_two = len(long) >= _SHORTEST_WITH_TWO_SLIPS and len(long) - len(short) <= 2
    return may_have_two and edit_distance(short, long, True, work) <= 2
