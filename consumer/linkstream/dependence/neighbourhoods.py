"""The pairs that a survey fits its mixture to, laid out in rows that each have one explanation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.units import Layout
from linkstream.dependence.chance import EntityChance, RecordChance
from linkstream.dependence.copies import are_plainly_alike, untold_levels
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
    is_inside: Array  # per pair: the earlier is one of its row's `inside`
    is_plain: Array  # per pair: as a repeat, it would be alike beyond chance
    sides: Array  # per row
    files: Array  # per row: its unit, plus the number of units on side 1
    earlier: Array  # per row: how many records are on that side
    choices: Array  # per row: how many of them it could repeat
    inside: Array  # per row: how many of those are of its own source, if others are not
    chances: Sequence[RecordChance | EntityChance]  # by side
    layout: Layout


def over_records(
    corpus: Corpus, records: Array, nearest: Pairs, layout: Layout, totals: Array
) -> Neighbourhoods:
    """The neighbourhoods with one side, and u over pairs of records."""
    files, rows = corpus.files.rows, np.searchsorted(records, nearest.later)
    own, is_one_file = files[records], files[nearest.later] == files[nearest.earlier]
    starts, duplicates = layout.starts[own], layout.duplicates[own]
    inside = (records - starts) * (duplicates & layout.is_source[own] & (starts > 0))
    return Neighbourhoods(
        records,
        nearest,
        rows=rows,
        may_repeat=duplicates[rows] | ~is_one_file,
        is_inside=is_one_file & (inside[rows] > 0),
        is_plain=np.ones(len(nearest.later), bool),
        sides=np.zeros(len(records), np.int64),
        files=own,
        earlier=records,
        choices=np.where(duplicates, records, starts),
        inside=inside,
        chances=[RecordChance(corpus, totals)],
        layout=layout,
    )


def over_entities(
    corpus: Corpus, plain: Neighbourhoods, copies: Array, pairs: int, rng: np.random.Generator
) -> Neighbourhoods:
    """The same neighbourhoods, with u over entities.

    The `copies` are pairs, and `pairs` is how many others to sample.
    """
    records, nearest, choices = plain.records, plain.nearest, plain.choices
    plain = plain._replace(is_plain=are_plainly_alike(corpus, nearest))
    nothing, known = np.zeros_like(records), nearest.later[copies]
    if (choices == records).all() or not choices.any():
        chance = EntityChance(corpus, records, (nothing, records), nearest, known, pairs, rng)
        chance.untold = untold_levels(corpus) * choices.any()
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
        files=np.concatenate([plain.files, plain.files + len(plain.layout.sizes)]),
        earlier=np.concatenate([choices, records - choices]),
        choices=np.concatenate([choices, nothing]),
        inside=np.concatenate([plain.inside, nothing]),
        chances=[between, inside],
    )
