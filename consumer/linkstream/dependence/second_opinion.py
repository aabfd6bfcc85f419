"""Whether a fit that starts with the look-alikes as repeats ends somewhere else, and as well."""

from typing import NamedTuple

import numpy as np

from linkstream.dependence.mixture import Fit
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.runtime.jit import Array

_FEWEST_RECORDS = 20
_NOTABLE_SHARE = 0.25  # of the repeats


class Dispute(NamedTuple):
    """The repeats that one fit has and the other lacks."""

    share: float  # of those that either has
    fields: list[int]  # in which they mostly show a contrast


def dispute(seen: Neighbourhoods, kept: Fit, other: Fit, contrasts: Array) -> Dispute | None:
    ours, theirs = (np.bincount(seen.rows, one.repeats) > 0.5 for one in (kept, other))
    disputed, either = np.count_nonzero(ours != theirs), np.count_nonzero(ours | theirs)
    is_as_good = other.log_likelihood >= kept.log_likelihood
    if disputed < max(_FEWEST_RECORDS, _NOTABLE_SHARE * either) or not is_as_good:
        return None
    shown = (
        np.abs(other.repeats - kept.repeats)
        @ contrasts[np.arange(len(contrasts)), seen.nearest.levels]
    )
    return Dispute(disputed / either, np.flatnonzero(shown >= shown.max() / 2).tolist())
