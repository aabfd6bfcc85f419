"""The comparison of two whole names, word by word."""

from linkstream.compare.differences import difference
from linkstream.compare.distances import Workspace, edit_distance, word_end
from linkstream.compare.likeness import common_start
from linkstream.compare.pieces import MOST_NAMES
from linkstream.field_types.base import Difference
from linkstream.runtime.jit import Array, routine

# The levels of a full name, of which the first three also say how two words are alike.
_SLIPS, _SHORT_FORM, _INITIAL, _ONE_NAME, _DIFFERENT = range(1, 6)
_LETTERS_PER_SLIP = 3
_SHORTEST_SHORT_FORM = 3
_SPACE = ord(" ")


@routine
def full_name_level(a: Array, b: Array, names_a: Array, names_b: Array, work: Workspace) -> int:
    """Each word of the shorter name needs one of its own in the other. The worst sets the level."""
    count_a, count_b = _word_count(a), _word_count(b)
    if count_a > count_b or (count_a == count_b and _sorts_after(a, b)):
        a, b, names_a, names_b, count_a, count_b = b, a, names_b, names_a, count_b, count_a
    placed = taken = whole = 0  # the first two have a bit for each word
    worst = _SLIPS if count_a == count_b else _SHORT_FORM
    for kind in range(_SLIPS, _INITIAL + 1):
        start_a = 0
        for i in range(count_a):
            x, start_b = a[start_a : word_end(a, start_a)], 0
            for j in range(count_b):
                y = b[start_b : word_end(b, start_b)]
                is_free = not (placed >> i & 1 or taken >> j & 1)
                if is_free and (
                    _are_alike(kind, x, y, work)
                    or (kind == _SHORT_FORM and _share_a_name(names_a, i, names_b, j))
                ):
                    placed, taken, worst = placed | 1 << i, taken | 1 << j, max(worst, kind)
                    whole += kind < _INITIAL
                start_b += len(y) + 1
            # Beside two names that agree, a middle initial counts for little.
            if kind == _INITIAL and len(x) == 1 and whole >= 2:
                placed, worst = placed | 1 << i, _INITIAL
            start_a += len(x) + 1
        if not whole and count_a > 1:
            return _DIFFERENT
        if placed == (1 << count_a) - 1 and whole:
            return _ONE_NAME if count_a == 1 < count_b else worst
    return _DIFFERENT


@routine
def name_difference(
    a: Array, b: Array, names_a: Array, names_b: Array, level: int, work: Workspace
) -> int:
    """Which part sets two names apart, given their level: the generation, or one of the names.

    Their order is lost, so the family name is the one that is not known as a given name.
    """
    if level != _DIFFERENT:
        is_other = difference(a, b, work) == Difference.OTHER_MARK.value
        return int((Difference.OTHER_MARK if is_other else Difference.MANY).value)
    shared_a = shared_b = start_a = 0
    for i in range(_word_count(a)):
        x, start_b = a[start_a : word_end(a, start_a)], 0
        for j in range(_word_count(b)):
            y = b[start_b : word_end(b, start_b)]
            if _are_alike(_SLIPS, x, y, work):
                shared_a, shared_b = shared_a | 1 << i, shared_b | 1 << j
            start_b += len(y) + 1
        start_a += len(x) + 1
    given_a, given_b = _given_names(names_a), _given_names(names_b)
    kind = Difference.OTHER_WORD
    if not shared_a:
        kind = Difference.MANY
    elif difference(a, b, work) == Difference.OTHER_MARK.value:
        kind = Difference.OTHER_MARK
    elif given_a & shared_a | given_b & shared_b and not given_a & ~shared_a | given_b & ~shared_b:
        kind = Difference.OTHER_FAMILY_NAME
    return int(kind.value)


@routine
def _given_names(names: Array) -> int:
    """A bit for each word that is a known given name."""
    known = 0
    for name in names:
        if name < MOST_NAMES:
            known |= 1 << int(name)
    return known


@routine
def _are_alike(kind: int, x: Array, y: Array, work: Workspace) -> bool:
    """Whether two words are spelt alike in that way."""
    shorter, longer = min(len(x), len(y)), max(len(x), len(y))
    if kind == _INITIAL:
        return bool(shorter == 1 and x[0] == y[0])
    if kind == _SHORT_FORM:
        return common_start(x, y) == shorter >= _SHORTEST_SHORT_FORM
    if shorter == 1 or (longer - shorter) * _LETTERS_PER_SLIP > longer:
        return False
    return edit_distance(x, y, True, work) * _LETTERS_PER_SLIP <= longer


@routine
def _share_a_name(names_a: Array, i: int, names_b: Array, j: int) -> bool:
    """Whether word i of one value and word j of the other may stand for the same given name."""
    for name in names_a:
        if name % MOST_NAMES == i and name >= MOST_NAMES:
            for other in names_b:
                if other % MOST_NAMES == j and other // MOST_NAMES == name // MOST_NAMES:
                    return True
    return False


@routine
def _word_count(text: Array) -> int:
    """Of those that are compared."""
    count = 1
    for symbol in text:
        count += symbol == _SPACE
    return min(count, MOST_NAMES)


@routine
def _sorts_after(a: Array, b: Array) -> bool:
    """An order of any two values, so that their level is the same either way round."""
    same = common_start(a, b)
    return same < len(a) and (same == len(b) or bool(a[same] > b[same]))
