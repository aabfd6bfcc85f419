"""The pairs that a survey fits its mixture to, laid out in rows that each have one explanation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.dependence.chance import EntityChance, RecordChance
from linkstream.dependence.copies import are_plainly_alike
from linkstream.dependence.pairs import Pairs
from linkstream.runtime.jit import Array


class Neighbourhoods(NamedTuple):
    """Some records, each with its nearest earlier records.

    A row is a record with one *side* of them: 0 has all that it could repeat, and 1, where there is
    such a side, has those of its own file. The rows of side 0 come first.
    """

    records: Array  # sorted
    nearest: Pairs
    rows: Array  # per pair
    may_repeat: Array  # per pair
    is_plain: Array  # per pair: as a repeat, it would be alike beyond chance
    sides: Array  # per row
    files: Array  # per row: numbers from 0, which differ between sides
    earlier: Array  # per row: how many records are on that side
    choices: Array  # per row: how many of them it could repeat
    chances: Sequence[RecordChance | EntityChance]  # by side


def over_records(
    corpus: Corpus, records: Array, nearest: Pairs, duplicates: bool, totals: Array
) -> Neighbourhoods:
    """With one side, and u over pairs of records."""
    files = corpus.files.rows
    return Neighbourhoods(
        records,
        nearest,
        rows=np.searchsorted(records, nearest.later),
        may_repeat=may_repeat(corpus, nearest, duplicates),
        is_plain=np.ones(len(nearest.later), bool),
        sides=np.zeros(len(records), np.int64),
        files=np.unique(files[records], return_inverse=True)[1],
        earlier=records,
        choices=records if duplicates else corpus.file_starts.rows[files[records]],
        chances=[RecordChance(corpus, totals)],
    )


def over_entities(
    corpus: Corpus, plain: Neighbourhoods, copies: Array, pairs: int, rng: np.random.Generator
) -> Neighbourhoods:
    """With u over entities. The `copies` are pairs, and `pairs` is how many others to sample."""
    records, nearest, choices = plain.records, plain.nearest, plain.choices
    plain = plain._replace(is_plain=are_plainly_alike(corpus, nearest))
    nothing, known = np.zeros_like(records), nearest.later[copies]
    if (choices == records).all() or not choices.any():
        chance = EntityChance(corpus, records, (nothing, records), nearest, known, pairs, rng)
        return plain._replace(chances=[chance])
    between, inside = (
        EntityChance(corpus, records, span, nearest.take(chosen), known, pairs, rng)
        for chosen, span in (
            (plain.may_repeat, (nothing, choices)),
            (~plain.may_repeat, (choices, records)),
        )
    )
    between.own_file = inside
    return plain._replace(
        rows=plain.rows + len(records) * ~plain.may_repeat,
        sides=np.repeat([0, 1], len(records)),
        files=np.concatenate([plain.files, plain.files + plain.files.max() + 1]),
        earlier=np.concatenate([choices, records - choices]),
        choices=np.concatenate([choices, nothing]),
        chances=[between, inside],
    )


def may_repeat(corpus: Corpus, pairs: Pairs, duplicates: bool) -> Array:
    files = corpus.files.rows
    return np.asarray(duplicates | (files[pairs.later] != files[pairs.earlier]))
