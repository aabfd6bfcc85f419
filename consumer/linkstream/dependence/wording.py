"""The classes of kin as users are told of them."""

from collections.abc import Sequence

import numpy as np

from linkstream.compare.levels import MISSING
from linkstream.dependence.kin import KinClass
from linkstream.values.dependence import LookAlikes

_MOSTLY = 0.5


def look_alikes(kin: KinClass, names: Sequence[str]) -> LookAlikes | None:
    """What a class differs in and shares, by the fields' names.

    None for the one class of an older model, which need not differ in anything.
    """
    if kin.differs[:, 0].any():
        return None
    differs = kin.differs[:, :MISSING].any(axis=1)
    is_shared = (np.array(kin.agreement) > _MOSTLY) & ~differs
    differing, shared = (tuple(np.array(names)[one].tolist()) for one in (differs, is_shared))
    return LookAlikes(differing, kin.part, shared, round(kin.records))
