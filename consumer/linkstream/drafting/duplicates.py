"""Whether a file can hold several records of one entity."""

import numpy as np

from linkstream.compare.exact_repeats import crowd_pairs
from linkstream.drafting.column import Column, Files, RowPairs

_FEWEST = 3
_SHORT_LIST = 200
_FEW, _SOME, _MANY = 0.002, 0.02, 0.05  # shares of the records
_WITHIN_TO_BETWEEN = 0.4


def with_crowds(matches: RowPairs, columns: list[Column]) -> RowPairs:
    """Each row of a crowd is paired with the one before it, which is mostly in its own file."""
    if not columns:
        return matches
    firsts, rows = crowd_pairs(np.stack([column.codes for column in columns], axis=1)).T
    order = np.argsort(firsts, kind="stable")
    firsts, rows = firsts[order], rows[order]
    earlier = np.where(np.diff(firsts, prepend=-1) > 0, firsts, np.roll(rows, 1))
    return RowPairs(np.append(matches.a, earlier), np.append(matches.b, rows))


def well_attested(matches: RowPairs, columns: list[Column]) -> RowPairs:
    """Without the pairs that have under half the usual fields in common, as mere namesakes do."""
    if not len(matches.a):
        return matches
    shared = np.sum(
        [(one.codes[matches.a] >= 0) & (one.codes[matches.b] >= 0) for one in columns], 0
    )
    return RowPairs(*(records[2 * shared > np.median(shared)] for records in matches))


def count_repeats(matches: RowPairs, files: Files) -> int:
    """How many records plainly match an earlier one of their file."""
    return len(np.unique(matches.b[files[matches.a] == files[matches.b]]))


def has_duplicates(matches: RowPairs, files: Files) -> bool | None:
    """None where the files have repeats that may as well be look-alikes.

    Duplicates are many, or as likely as matches between files where those are many.
    """
    repeats, sizes = count_repeats(matches, files), np.bincount(files)
    if np.count_nonzero(sizes) == 1:
        fewest = 1 if len(files) <= _SHORT_LIST else max(_FEWEST, _FEW * len(files))
        return repeats >= fewest or (None if repeats else False)
    within = int(np.count_nonzero(files[matches.a] == files[matches.b]))
    pairs_within = int((sizes * (sizes - 1) // 2).sum())
    pairs_between = len(files) * (len(files) - 1) // 2 - pairs_within
    between = len(matches.a) - within
    as_likely = within * pairs_between >= _WITHIN_TO_BETWEEN * between * pairs_within
    if repeats < _FEWEST:
        return False
    if repeats >= _MANY * len(files) or (as_likely and between >= _MANY * len(files)):
        return True
    return None if as_likely or repeats >= _SOME * len(files) else False
