"""A draw: the pairs of one audit, and all that is needed to turn their answers into figures."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linkstream.audit.design import Sample
from linkstream.store.blobs import Blob, decode_blob, encode_blob
from linkstream.store.catalog import Catalog
from linkstream.values.arrays import Array


@dataclass(frozen=True, eq=False)
class Draw:
    """It names records by serial and holds no id or value, so an erasure can leave it alone."""

    version: int
    seed: int
    links: int  # the pairs that shared an entity at that version
    is_census: bool  # it has every pair of the stream
    unsearched: float  # the share of records that the search had nothing to go by for
    sample: Sample  # in the order to ask

    def __len__(self) -> int:
        return len(self.sample.a)

    @cached_property
    def id(self) -> str:
        return digest(self.encode())

    def positions(self, catalog: Catalog) -> Array:
        """(pairs, 2), with -1 for a record that has since changed or left the stream."""
        serials = np.stack([self.sample.a, self.sample.b], axis=1).ravel()
        return catalog.live_positions_of(serials).reshape(-1, 2)

    def encode(self) -> bytes:
        names = ("version", "seed", "links", "is_census", "unsearched")
        return encode_blob(Blob({one: getattr(self, one) for one in names}, self.sample._asdict()))

    @classmethod
    def decode(cls, data: bytes) -> "Draw":
        meta, arrays = decode_blob(data)
        return cls(**meta, sample=Sample(**arrays))


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
