"""What readers were last told of each record, and whether its result has since moved."""

from typing import NamedTuple

import numpy as np

from linkstream.containers.lists import ListRows, Lists, owners_of, pack
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Renumbering, distinct, is_among, union
from linkstream.runtime.jit import Array
from linkstream.values.arrays import no_positions
from linkstream.values.update import RecordResults

_ROUNDING = 1e-6  # what readers were told is kept in single precision
_UNTOLD = -1.0
_STANDARD_ERRORS = 2.0
_RECORDS_AT_ONCE = 100_000


class Tolerance(NamedTuple):
    """How far a probability may be from what readers were told."""

    fixed: float | None  # None: as far as two samples of one posterior may well differ
    exact: Array = no_positions()  # records whose every move is then news, as of a decision

    def is_passed(self, records: Array, told: Array, now: Array, members: int) -> Array:
        allowed: Array | float | None = self.fixed
        if allowed is None:
            mean = np.clip((told + now) / 2, 0, 1)
            allowed = _STANDARD_ERRORS * np.sqrt(2 * mean * (1 - mean) / members)
            allowed[is_among(records, self.exact)] = 0
        is_passed: Array = np.abs(now - told) > allowed + _ROUNDING
        return is_passed


class Told:
    """Results are compared with these and not with the last update's, so a slow drift adds up."""

    def __init__(self) -> None:
        self.links, self.probabilities = ListRows(), Rows(np.float32)

    def add(self, count: int) -> None:
        self.probabilities.append(np.full(count, _UNTOLD))
        self.links.grow(len(self.probabilities))

    def remove(self, records: Array) -> Array:
        """Returns the others that their links name, which will be told again."""
        others = distinct(self.links.read(records).others)
        self.probabilities.assign(others, _UNTOLD)
        self.links.clear(records)
        return others

    def renumber(self, renumbering: Renumbering) -> Array:
        """Returns what `remove` may have missed, as links can be told on one side alone."""
        self.probabilities.replace(self.probabilities.rows[renumbering.kept])
        others = self.links.renumber(renumbering)
        self.probabilities.assign(others, _UNTOLD)
        return others

    def copy(self, renumbering: Renumbering) -> "Told":
        """Of the records that are kept."""
        copy = Told()
        copy.take_over(self)
        copy.renumber(renumbering)
        return copy

    def take_over(self, other: "Told") -> None:
        everyone = np.arange(len(other.probabilities))
        self.probabilities.replace(other.probabilities.rows)
        self.links.grow(len(everyone))
        self.links.write(everyone, other.links.read(everyone))

    def tell(
        self, results: RecordResults, must: Array, tolerance: Tolerance, members: int
    ) -> RecordResults:
        """Notes and returns those of the results that have moved, or that `must` be told."""
        records, links = results.records, Lists(*results[3:6])
        told = self.probabilities.rows[records]
        is_news = must | (told == _UNTOLD)
        is_news |= tolerance.is_passed(records, told, results.probabilities, members)
        open_rows = np.flatnonzero(~is_news)
        for rows in np.split(open_rows, np.arange(0, len(open_rows), _RECORDS_AT_ONCE)[1:]):
            owners, then, now = _side_by_side(self.links.read(records[rows]), links.take(rows))
            is_news[
                rows[owners[tolerance.is_passed(records[rows][owners], then, now, members)]]
            ] = True
        rows = np.flatnonzero(is_news)
        news = RecordResults(
            records[rows],
            results.entities[rows],
            results.probabilities[rows],
            *links.take(rows),
            results.omitted[rows],
        )
        self.probabilities.assign(news.records, news.probabilities)
        self.links.write(news.records, Lists(*news[3:6]))
        return news


def _side_by_side(old: Lists, new: Lists) -> tuple[Array, Array, Array]:
    """Of each link in either: its row, and its two probabilities. An absent one is 0."""
    keys = [pack(owners_of(lists.offsets), lists.others) for lists in (old, new)]
    links = union(keys)
    both = np.zeros((2, len(links)))
    for side, lists in enumerate((old, new)):
        both[side, links.searchsorted(keys[side])] = lists.numbers
    return links >> 32, both[0], both[1]
