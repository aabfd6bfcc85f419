"""The columns that make up one address, and so change and are shared together."""

from collections.abc import Sequence

import numpy as np

from linkstream.drafting.column import Column
from linkstream.drafting.field import Field

_FEWEST_PAIRS = 20
_MOSTLY = 0.5


def address_group(fields: Sequence[Field]) -> list[str]:
    """The one street line, the one postcode, and what the postcode decides, such as the town."""
    streets, postcodes = (
        [one for one in fields if one.type == kind] for kind in ("address", "postcode")
    )
    if len(streets) > 1 or len(postcodes) > 1:
        return []
    phones = [one for one in fields if streets and one.type == "phone" and not one.is_personal]
    areas = [
        one
        for one in fields
        if one.type in ("text", "category", "tokens")
        and not one.is_personal
        and postcodes
        and _decides(postcodes[0].read, one.read, fields)
    ]
    members = [one.name for one in (*streets, *postcodes, *areas, *phones[:1])]
    return members if len(members) > 1 else []


def _decides(postcode: Column, other: Column, fields: Sequence[Field]) -> bool:
    """Whether different records with one postcode mostly agree on it, far beyond chance."""
    most_varied = max((one.read for one in fields), key=lambda column: len(column.counts))
    rows = np.flatnonzero((postcode.codes >= 0) & (other.codes >= 0))
    rows = rows[np.lexsort((np.random.default_rng(0).random(len(rows)), postcode.codes[rows]))]
    a, b = rows[:-1], rows[1:]
    is_pair = postcode.codes[a] == postcode.codes[b]
    for column in (one.read for one in fields if len(one.read.counts) > len(postcode.counts)):
        is_pair &= (column.codes[a] != column.codes[b]) | (column.codes[a] < 0)
    if other is most_varied or np.count_nonzero(is_pair) < _FEWEST_PAIRS:
        return False
    agreement = (other.codes[a] == other.codes[b])[is_pair].mean()
    by_chance = ((np.bincount(other.codes[rows]) / len(rows)) ** 2).sum()
    return bool(agreement - by_chance > _MOSTLY * (1 - by_chance))
