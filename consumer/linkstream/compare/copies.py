"""Which earlier file has the same values as the newest, in whatever order."""

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.exact_repeats import row_hashes
from linkstream.containers.stored import distinct


def first_copy(corpus: Corpus) -> int | None:
    """The position of a record of the first file that the newest one repeats."""
    start, codes, files = corpus.newest_start, corpus.codes.rows, corpus.files.rows
    values, added = np.unique(codes[start:][codes[start:] >= 0], return_counts=True)
    counts = corpus.counts.rows[values]
    if not len(values) or (counts < 2 * added).any():
        return None
    rarest = values[counts.argmin()]
    field = np.nonzero(codes[start:] == rarest)[1][0]
    holders = distinct(files[:start][codes[:start, field] == rarest])
    digest = row_hashes(codes[start:]).sum()
    for low, high in zip(
        *(files.searchsorted(holders, side) for side in ("left", "right")), strict=True
    ):
        records = corpus.remaining(np.arange(low, high))
        if len(records) == len(codes) - start and row_hashes(codes[records]).sum() == digest:
            return int(records[0])
    return None
