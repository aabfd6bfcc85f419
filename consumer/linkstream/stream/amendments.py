"""Updates that change no field. They replace a record's stored columns, and leave its links."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.containers.text_table import ABSENT
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch


class Amendments(NamedTuple):
    """They stay among the update's other rows, since `merge: newest` goes by the order of all."""

    changed: Batch  # every row that is new or has changed
    positions: Array  # for each: the record that it amends, or ABSENT
    digests: Array  # of each row that amends

    @property
    def records(self) -> Array:
        amended: Array = self.positions[self.positions != ABSENT]
        return amended

    def among(self, added: Sequence[str]) -> tuple[Batch, Array]:
        """`changed` and `positions`, less the rows that are left for a later version to add."""
        ids = set(added)
        is_kept = (self.positions != ABSENT) | [one in ids for one in self.changed.ids]
        return self.changed.take(np.flatnonzero(is_kept).tolist()), self.positions[is_kept]


def have_same_fields(batch: Batch, positions: Array, holdings: Holdings, digests: Digests) -> Array:
    """Whether each row has the fields of the record at its position."""
    held = holdings.catalog.field_digests[positions]
    if len(unknown := np.flatnonzero(held == 0)):  # stored before format 4
        ids = holdings.catalog.ids(positions[unknown])
        held[unknown] = digests.of_fields(Batch("", ids, holdings.columns(positions[unknown])))
    are_same: Array = digests.of_fields(batch) == held
    return are_same
