"""Finds the records that equal given ones in every field."""

import numpy as np

from linkstream.compare.corpus import Columns, Corpus
from linkstream.containers.text_table import ABSENT
from linkstream.runtime.jit import Array


def identical_records(corpus: Corpus, positions: Array, columns: Columns) -> Array:
    """The others that equal a record at `positions`, or a row of the normalised `columns`."""
    codes, wanted = corpus.codes.rows, corpus.codes.rows[positions]
    if len(columns):
        wanted = np.concatenate([wanted, _known_rows(corpus, columns)])
    wanted = wanted[(wanted >= 0).any(axis=1)]
    found = np.setdiff1d(corpus.remaining(), positions, assume_unique=True)
    for field, column in enumerate(wanted.T):
        found = found[np.isin(codes[found, field], column)]
    rows = set(map(bytes, wanted)) if len(found) else set()
    return np.compress([bytes(row) in rows for row in codes[found]], found)


def _known_rows(corpus: Corpus, columns: Columns) -> Array:
    """As codes, without the rows that have a value which no record has."""
    codes = np.full((len(columns[0]), len(columns)), -1, np.int32)
    is_known = np.ones(len(codes), bool)
    for field, column in enumerate(columns):
        rows = [row for row, value in enumerate(column) if value]
        codes[rows, field] = found = corpus.vocabulary.find(field, list(filter(None, column)))
        is_known[rows] &= found != ABSENT
    return codes[is_known]
