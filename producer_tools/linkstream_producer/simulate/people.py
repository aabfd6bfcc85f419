"""A population as a register sees it: people move, share homes, and are written down badly."""

import datetime
from random import Random
from typing import ClassVar, NamedTuple

from linkstream_producer.simulate.mistakes import misspell, mistake_date
from linkstream_producer.simulate.words import Vocabulary

_OLDEST, _COMMONEST, _YOUNGEST = (
    datetime.date(year, 1, 1).toordinal() for year in (1925, 1985, 2010)
)
_STREET_KINDS = ("street", "street", "road", "road", "avenue", "lane", "close", "drive", "way")
_MOVE_CHANCE = 0.08  # between one record of a person and the next
_NEW_CITY_CHANCE = 0.4  # in a move
_ERROR_CHANCE = 0.3  # of each of a record's possible errors


class _Person(NamedTuple):
    given_name: str
    surname: str
    birth_date: str
    sex: str
    address: str
    city: str
    occupation: str


_ERROR_WEIGHTS = (25, 22, 14, 1, 26, 4, 8)  # in the order of _Person's fields, as are the next
_MISSING_CHANCES = (0.02, 0.01, 0.05, 0.03, 0.08, 0.04, 0.25)


class People:
    """Every record, the first too, may have errors and gaps."""

    FIELDS: ClassVar[dict[str, str]] = {
        "given_name": "text",
        "surname": "text",
        "birth_date": "date",
        "sex": "category",
        "address": "text",
        "city": "category",
        "occupation": "category",
    }

    def __init__(self, random: Random, errors: int, households: float, twins: float) -> None:
        self._random = random
        self._errors = errors
        self._households = households
        self._twins = twins
        self._given_names = {sex: Vocabulary(random, tail=0.7, spread=25) for sex in "fm"}
        self._surnames = Vocabulary(random, tail=0.35, spread=50)
        self._streets = Vocabulary(random, tail=0.5, spread=400)
        self._cities = Vocabulary(random, tail=1.0, spread=15)
        self._occupations = Vocabulary(random, tail=3.0, spread=60)
        self._truth: list[_Person] = []

    def first_record(self) -> list[str | None]:
        person = self._stranger()
        if self._truth and self._random.random() < self._households:
            person = self._join_household(person, self._random.choice(self._truth))
        self._truth.append(person)
        return self._write_down(person)

    def later_record(self, entity: int) -> list[str | None]:
        person = self._truth[entity]
        if self._random.random() < _MOVE_CHANCE:
            city = self._cities.draw() if self._random.random() < _NEW_CITY_CHANCE else person.city
            person = self._truth[entity] = person._replace(address=self._address(), city=city)
        return self._write_down(person)

    def _stranger(self) -> _Person:
        sex = self._random.choice("fm")
        born = int(self._random.triangular(_OLDEST, _YOUNGEST, _COMMONEST))
        return _Person(
            given_name=self._given_names[sex].draw(),
            surname=self._surnames.draw(),
            birth_date=datetime.date.fromordinal(born).isoformat(),
            sex=sex,
            address=self._address(),
            city=self._cities.draw(),
            occupation=self._occupations.draw(),
        )

    def _join_household(self, person: _Person, relative: _Person) -> _Person:
        while person.given_name == relative.given_name:
            person = person._replace(given_name=self._given_names[person.sex].draw())
        if self._random.random() < self._twins:
            person = person._replace(birth_date=relative.birth_date)
        return person._replace(
            surname=relative.surname, address=relative.address, city=relative.city
        )

    def _address(self) -> str:
        number = 1 + int(self._random.expovariate(1 / 60))
        return f"{number} {self._streets.draw()} {self._random.choice(_STREET_KINDS)}"

    def _write_down(self, person: _Person) -> list[str | None]:
        random = self._random
        values = list(person)
        errors = sum(random.random() < _ERROR_CHANCE for _ in range(self._errors))
        for field in random.choices(range(len(values)), _ERROR_WEIGHTS, k=errors):
            values[field] = self._mistake(_Person._fields[field], values[field])
        return [
            None if random.random() < chance else value
            for value, chance in zip(values, _MISSING_CHANCES, strict=True)
        ]

    def _mistake(self, field: str, value: str) -> str:
        if field == "birth_date":
            return mistake_date(value, self._random)
        if field == "sex":
            return "m" if value == "f" else "f"
        if field == "occupation":
            return self._occupations.draw()
        if field == "given_name" and self._random.random() < 0.15:
            return value[: self._random.choice((1, 3, 4))]  # an initial, or a short form
        if field == "surname" and self._random.random() < 0.1:
            return self._surnames.draw()  # a name taken at marriage
        return misspell(value, self._random)
