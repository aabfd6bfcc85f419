"""Values that stand in for an unknown entity, such as the name that is given to the unidentified.

Many records hold one, and they lack what the other records nearly always have. The records of one
real entity would not.
"""

import numpy as np
from numpy.typing import NDArray

FEWEST_HOLDERS = 8
_MOSTLY = 0.8
_WELL_FILLED = 0.85
_FEWEST_LACKING = 2  # fields
_FEWEST_VALUES = 20  # in a field with fewer, such as a record's origin, a value may explain blanks
_MOST_HOLDERS = 0.25  # of the records; more are a source with fewer columns


def stand_ins(codes: NDArray[np.integer]) -> list[tuple[int, int]]:
    """Each one's field and code, among one file's (records, fields). A negative code is missing."""
    is_blank, found = codes < 0, []
    is_sparse = is_blank[:, is_blank.mean(axis=0) < 1 - _WELL_FILLED + _MOST_HOLDERS].sum(axis=1)
    is_sparse = is_sparse >= _FEWEST_LACKING
    for field, column in enumerate(codes.T):
        values, counts = np.unique(column[is_sparse & (column >= 0)], return_counts=True)
        suspects = values[counts >= _MOSTLY * FEWEST_HOLDERS].tolist()
        if not suspects or len(np.unique(column)) < _FEWEST_VALUES:
            continue
        for value in suspects:
            holds = column == value
            if FEWEST_HOLDERS <= np.count_nonzero(holds) <= _MOST_HOLDERS * len(codes):
                lacks = is_blank[holds].mean(axis=0) >= _MOSTLY
                lacks &= is_blank[~holds].mean(axis=0) <= 1 - _WELL_FILLED
                found += [(field, value)] * bool(np.count_nonzero(lacks) >= _FEWEST_LACKING)
    return found
