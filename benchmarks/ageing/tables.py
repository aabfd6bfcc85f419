"""Two tables of simulated people, and the endless changes that a database makes to them."""

from random import Random
from typing import NamedTuple

import numpy as np

from linkstream.library.evaluation import score
from linkstream_producer.simulate import Design
from linkstream_producer.simulate.people import People

MONTH = 1_300_000  # changed rows, at one every two seconds
SOURCES = ("crm", "shop")
CONFIG = Design("people").config | {
    "sources": {name: {"lasting_ids": True} for name in SOURCES},
    "model": {"duplicates_within_file": True},  # the default where a source has a topic
}

_UPDATE_SHARE = 0.6  # the rest are inserts and deletes, in equal parts
_RETURNING_SHARE = 0.4  # of inserts: the person is in the other table
_SIZE_SWING = 5  # records

Name = tuple[str, str]  # source and id
Row = dict[str, str | None]


class Change(NamedTuple):
    source: str
    id: str
    row: Row | None  # None deletes it


class Tables:
    """About `size` records in all. Each change really changes one row, and no id is used twice.

    `is_noisy` doubles the mistakes, and lets two people in five share a surname and a home.
    """

    def __init__(self, size: int, seed: int = 1, is_noisy: bool = False) -> None:
        self._size, self._random = size, Random(seed)
        errors, households = (6, 0.4) if is_noisy else (3, 0)
        self._people = People(self._random, errors, households, twins=0)
        self._names: list[Name] = []
        self._rows: dict[Name, Row] = {}
        self._person: dict[Name, int] = {}
        self._inserted = self._known = 0
        # With no deletes, half the share gives as many true pairs as the changes then keep up.
        for _ in range(size):
            self._insert(_RETURNING_SHARE / 2)

    def change(self) -> Change:
        if self._random.random() < _UPDATE_SHARE:
            return self._update()
        if len(self._names) + self._random.uniform(-_SIZE_SWING, _SIZE_SWING) < self._size:
            return self._insert(_RETURNING_SHARE)
        return Change(*self.take_one(), None)

    def take_one(self) -> Name:
        """Deletes a record at random."""
        names, index = self._names, self._random.randrange(len(self._names))
        names[index], names[-1] = names[-1], names[index]
        name = names.pop()
        del self._rows[name], self._person[name]
        return name

    def rows(self) -> dict[str, list[Row]]:
        """By source."""
        return {
            source: [row for name, row in self._rows.items() if name[0] == source]
            for source in SOURCES
        }

    def f1(self, entities: dict[Name, int]) -> float:
        """A record that has no entity counts as alone."""
        found = [entities.get(name, -1 - number) for number, name in enumerate(self._person)]
        labels = np.unique(found, return_inverse=True)[1]
        return score(labels, np.array(list(self._person.values()))).f1

    def _insert(self, returning_share: float) -> Change:
        if self._names and self._random.random() < returning_share:
            known = self._random.choice(self._names)
            source, person = SOURCES[1 - SOURCES.index(known[0])], self._person[known]
            values = self._people.later_record(person)
        else:
            source, person = self._random.choice(SOURCES), self._known
            values = self._people.first_record()
            self._known += 1
        self._inserted += 1
        name = (source, str(self._inserted))
        self._names.append(name)
        self._person[name] = person
        self._rows[name] = {"id": name[1], **dict(zip(People.FIELDS, values, strict=True))}
        return Change(*name, self._rows[name])

    def _update(self) -> Change:
        """Some fields are written down again, which mends mistakes, makes them and notes moves."""
        while True:
            name = self._random.choice(self._names)
            again = zip(People.FIELDS, self._people.later_record(self._person[name]), strict=True)
            row = self._rows[name] | dict(item for item in again if self._random.random() < 0.5)
            if _spelling(row) != _spelling(self._rows[name]):
                self._rows[name] = row
                return Change(*name, row)


def _spelling(row: Row) -> list[str]:
    """linkstream reads a blank as missing, and ignores the spaces around a value."""
    return [(value or "").strip() for value in row.values()]
