"""Values that some records have in one cell and others in several, such as a name or an address."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import combinations, islice, product

import numpy as np

from linkstream.drafting.column import Column, Files
from linkstream.drafting.guessing import guess_type, is_shaped_like_names, mean_words
from linkstream.field_types.address import address_words, names_a_street
from linkstream.field_types.base import FLAT_SIGN
from linkstream.field_types.given_name import TITLES

_MOST_COLUMNS = 200
_MOST_PARTS = 6
_ROWS = 5000
_WORDS_OF_A_WHOLE = 1.5
_APART = 0.25  # of a whole's records, which must lack a part
_KNOWN_WORDS = 0.2  # the share of a part's values whose words the whole has too
_FEWEST_EQUAL = 3
_GAIN = 2  # over the equal values that any one part gives
_NAMES_OVERLAP = 0.5

Words = frozenset[str]


def with_joins(columns: list[Column], files: Files) -> list[Column]:
    """Each whole takes in its parts, and they are no longer columns of their own."""
    kept = dict(enumerate(columns))
    gapped = [at for at, one in kept.items() if 0 < one.counts.total() < len(files)][:_MOST_COLUMNS]
    for at in sorted(gapped, key=lambda at: -mean_words(columns[at])):
        # Files may name the parts differently, and each set of names is found in turn.
        while at in kept and mean_words(kept[at]) >= _WORDS_OF_A_WHOLE:
            others = {other: kept[other] for other in gapped if other != at and other in kept}
            if not (parts := _parts_of(kept[at], others)):
                break
            kept[at] = _joined(kept[at], [kept.pop(part) for part in parts], files)
    _words.cache_clear()
    return list(kept.values())


def _parts_of(whole: Column, others: dict[int, Column]) -> tuple[int, ...]:
    """The columns whose joined values are most often values of the whole."""
    has_whole = whole.codes >= 0
    apart = {
        at: one
        for at, one in others.items()
        if not one.keys.get("join")
        and (one.codes[~has_whole] >= 0).any()
        and (one.codes[has_whole] < 0).mean() >= _APART
    }
    if len(apart) < 2:
        return ()
    wholes = set(map(_words, whole.counts))
    known = frozenset().union(*wholes)
    shares = {at: one.share(lambda text: _words(text) <= known) for at, one in apart.items()}
    likely = sorted(shares, key=shares.__getitem__, reverse=True)[:_MOST_PARTS]
    rows = np.flatnonzero(~has_whole)
    rows = rows[:: 1 + len(rows) // _ROWS].tolist()
    words = {
        at: [_words(apart[at].values[row] or "") for row in rows]
        for at in sorted(likely)
        if shares[at] >= _KNOWN_WORDS
    }
    equal = {
        parts: len(wholes.intersection(_unions([words[at] for at in parts])))
        for size in range(1, len(words) + 1)
        for parts in combinations(words, size)
    }
    best = max(equal, key=equal.__getitem__, default=())
    by_one = max((equal[at,] for at in words), default=0)
    if len(best) > 1 and equal[best] >= max(_FEWEST_EQUAL, _GAIN * by_one):
        return best
    return next(_named_parts(whole, apart, shares), ())


def _named_parts(
    whole: Column, apart: dict[int, Column], shares: dict[int, float]
) -> Iterator[tuple[int, ...]]:
    """Finds a full name's given name and surname by the columns' names.

    Files that have too few people in common to show it may still say so in their headers.
    """
    givens, surnames = (
        [at for at, one in apart.items() if kind in one.meanings and not one.files & whole.files]
        for kind in ("given name", "surname")
    )
    for given, surname in islice(product(givens, surnames), 1):
        is_named = whole.meanings & {"full name", "any name"}
        is_alike = (shares[given] + shares[surname]) / 2 > _NAMES_OVERLAP
        if given != surname and (is_named or is_alike) and is_shaped_like_names(whole):
            yield given, surname


def _unions(parts: Sequence[Sequence[Words]]) -> Iterator[Words]:
    return (frozenset().union(*row) for row in zip(*parts, strict=True))


@lru_cache(maxsize=1 << 17)
def _words(text: str) -> Words:
    """A value's words, less a title or the word before a flat's number, with Rd spelt out."""
    return frozenset(word.removeprefix(FLAT_SIGN) for word in address_words(text)) - set(TITLES)


def _joined(whole: Column, parts: Sequence[Column], files: Files) -> Column:
    rows = zip(whole.values, *(part.values for part in parts), strict=True)
    names = [*whole.keys.get("join", ()), *(part.name for part in parts)]
    joined = replace(
        whole,
        values=[own or " ".join(filter(None, cells)) or None for own, *cells in rows],
        files=whole.files.union(*(part.files for part in parts)),
        names_rows=False,
        markers=tuple(sorted({marker for one in (whole, *parts) for marker in one.markers})),
    )
    keys: dict[str, object] = {"join": names}
    if "join" in whole.keys or len({part.files - whole.files for part in parts}) > 1:
        keys["optional"] = True
    if any(part.keys.get("transliterate") for part in parts):
        keys["transliterate"] = True
    remark = f"joined from {' and '.join(part.name for part in parts)} where a record lacks it"
    return replace(joined, type=_type_of(joined, parts, files)).with_keys(remark, **keys)


def _type_of(joined: Column, parts: Sequence[Column], files: Files) -> str:
    """The type of a joined field.

    It compares words in any order, since the whole may not have the order of its parts.
    """
    if joined.share(names_a_street) >= 0.5:
        return "address"
    guessed = str(guess_type(joined, files).settings["type"])
    is_name = any(
        part.meanings & {"given name", "surname"}
        or guess_type(part, files).settings["type"] == "given_name"
        for part in parts
    )
    if is_name and is_shaped_like_names(joined):
        return "full_name"
    return "tokens" if guessed in ("text", "category") else guessed
