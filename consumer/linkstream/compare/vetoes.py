"""Which records a field with `veto` keeps apart, for the code that is not compiled."""

from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.runtime.jit import Array


class Veto(NamedTuple):
    """Two records that both have a value in the field, and differ."""

    field: str
    records: tuple[int, int]

    @property
    def rule(self) -> str:
        return f"differ in {self.field}, which has a veto"


def veto_codes(corpus: Corpus, positions: Array) -> Array:
    """(positions, fields with a veto)"""
    codes: Array = corpus.codes.rows[positions[:, None], corpus.fields.vetoes]
    return np.ascontiguousarray(codes)


def differ_from(corpus: Corpus, codes: Array, positions: Array) -> Array:
    """Whether a veto keeps each of those records from one that has these `codes`."""
    own, theirs = codes[corpus.fields.vetoes], veto_codes(corpus, positions)
    differs: Array = ((own != theirs) & (own >= 0) & (theirs >= 0)).any(axis=1)
    return differs


class GroupVetoes:
    """Follows groups of records as they are joined, and finds the veto between two of them."""

    def __init__(self, corpus: Corpus) -> None:
        self._corpus = corpus
        self._joined_to: dict[int, int] = {}
        # By a group's root, then by field: one of its records that has a value.
        self._holders: dict[int, dict[int, int]] = {}

    def between(self, a: int, b: int) -> Veto | None:
        corpus, of_b = self._corpus, self._holders_of(self._root(b))
        for field, x in self._holders_of(self._root(a)).items():
            y = of_b.get(field, x)
            if corpus.codes.rows[x, field] != corpus.codes.rows[y, field]:
                return Veto(corpus.fields.names[field], (x, y))
        return None

    def join(self, a: int, b: int) -> None:
        first, second = sorted((self._root(a), self._root(b)))
        if first != second and len(self._corpus.fields.vetoes):
            self._holders[first] = self._holders_of(second) | self._holders_of(first)
            self._joined_to[second] = first

    def _root(self, record: int) -> int:
        root = record
        while root in self._joined_to:
            root = self._joined_to[root]
        if root != record:
            self._joined_to[record] = root
        return root

    def _holders_of(self, root: int) -> dict[int, int]:
        if root in self._holders:
            return self._holders[root]
        codes, fields = self._corpus.codes.rows, self._corpus.fields.vetoes.tolist()
        return {field: root for field in fields if codes[root, field] >= 0}
