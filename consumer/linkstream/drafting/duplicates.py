"""Whether a file or a source can hold several records of one entity."""

import numpy as np
from numpy.typing import NDArray

from linkstream.compare.exact_repeats import crowd_pairs
from linkstream.drafting.column import Column, Files, RowPairs

_FEWEST = 3
_SHORT_LIST = 200
_FEW, _SOME, _MANY = 0.002, 0.02, 0.05  # shares of the records
_WITHIN_TO_BETWEEN = 0.4
_FEWEST_TO_TELL = 10  # matches between sources, which show that duplicates would have been seen
_MIRRORED = 0.2  # of the repeats; by chance it would be under _MANY
_IF_CLEAN = "If you know that it lists each entity once, change this to false."
_IF_DIRTY = (
    "They are taken for look-alikes, though the data cannot tell for sure. "
    "If it can list an entity twice, change this to true."
)


def with_crowds(matches: RowPairs, columns: list[Column]) -> RowPairs:
    """Adds the crowds of identical rows to the matches.

    Each row of a crowd is paired with the one before it, which is mostly in its own file.
    """
    if not columns:
        return matches
    firsts, rows = crowd_pairs(np.stack([column.codes for column in columns], axis=1)).T
    order = np.argsort(firsts, kind="stable")
    firsts, rows = firsts[order], rows[order]
    earlier = np.where(np.diff(firsts, prepend=-1) > 0, firsts, np.roll(rows, 1))
    return RowPairs(np.append(matches.a, earlier), np.append(matches.b, rows))


def well_attested(matches: RowPairs, columns: list[Column]) -> RowPairs:
    """Drops the matches with under half the usual fields in common, as mere namesakes have."""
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
    """Whether the files hold duplicates, or None if their repeats may as well be look-alikes.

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


def source_duplicates(matches: RowPairs, files: Files, file: int) -> tuple[bool, str]:
    """Whether one source may hold duplicates, and a remark on the evidence.

    In doubt it may, since a wrong `false` forbids true links for good.
    """
    size, in_a, in_b = np.count_nonzero(files == file), *(files[one] == file for one in matches)
    within = RowPairs(*(records[in_a & in_b] for records in matches))
    repeats, partners = count_repeats(within, files), _most_partners(matches, files)
    shared = np.count_nonzero(partners[files == file])
    seen = f"{repeats:,} of {size:,} records look like a repeat of another."
    if repeats >= max(_FEWEST, _MANY * size):
        return True, seen
    if files[0] == files[-1]:
        return True, f"{seen} With no other source, false would link nothing."
    if shared < _FEWEST_TO_TELL:
        return True, f"{seen} Too few plainly match another source's to tell. {_IF_CLEAN}"
    if not repeats:
        return False, f"{seen} {shared:,} plainly match another source's."
    # Two sources seldom enter the same entity twice, but both list things that look alike.
    is_mirrored = np.maximum(partners[within.a], partners[within.b]) > 1
    mirrored = len(np.unique(within.b[is_mirrored]))
    if mirrored >= max(_FEWEST, _MIRRORED * repeats):
        return False, f"{seen} Another source has {mirrored:,} of them twice too. {_IF_DIRTY}"
    if repeats <= min(_FEW * size, _SOME * shared):
        return False, f"{seen} {_IF_DIRTY}"
    return True, f"{seen} The data cannot tell duplicates from look-alikes. {_IF_CLEAN}"


def _most_partners(matches: RowPairs, files: Files) -> NDArray[np.int64]:
    """For each record, the most plain matches that it has in any one other file."""
    a, b = (records[files[matches.a] != files[matches.b]] for records in matches)
    own, other = np.unique([np.append(a, b), np.append(b, a)], axis=1)
    (records, _), counts = np.unique([own, files[other]], axis=1, return_counts=True)
    most = np.zeros(len(files), np.int64)
    np.maximum.at(most, records, counts)
    return most
