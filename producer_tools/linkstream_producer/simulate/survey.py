"""The population of the paper's section 4.1: two names, age, occupation and six answers."""

from random import Random
from typing import ClassVar

from linkstream_producer.simulate.mistakes import misspell
from linkstream_producer.simulate.words import Vocabulary

_ANSWERS = 6
_NAMES = 2
# The relative frequency of each category, field by field after the names.
_CATEGORY_WEIGHTS = (
    (7, 27, 24, 16, 9, 7, 7, 3),
    (10, 20, 16, 11, 15, 10, 9, 8, 1),
    *[(1,) * 12] * _ANSWERS,
)
_NAME_ERROR_WEIGHT = 8  # against 1 for a category
_MOST_ERRORS_IN_A_NAME = 2


class Survey:
    """`first_record` is an entity's truth. Each `later_record` has errors of its own."""

    FIELDS: ClassVar[dict[str, str]] = {
        "given_name": "text",
        "surname": "text",
        "age": "category",
        "occupation": "category",
        **{f"answer{number}": "category" for number in range(1, _ANSWERS + 1)},
    }

    def __init__(self, random: Random, errors: int) -> None:
        self._random = random
        self._errors = errors
        self._given_names = Vocabulary(random, tail=0.6, spread=150)
        self._surnames = Vocabulary(random, tail=0.35, spread=75)
        self._truth: list[tuple[str, ...]] = []

    def first_record(self) -> list[str | None]:
        categories = (
            str(self._random.choices(range(1, len(weights) + 1), weights)[0])
            for weights in _CATEGORY_WEIGHTS
        )
        self._truth.append((self._given_names.draw(), self._surnames.draw(), *categories))
        return list(self._truth[-1])

    def later_record(self, entity: int) -> list[str | None]:
        values = list(self._truth[entity])
        for field in self._fields_in_error():
            if field < _NAMES:
                values[field] = misspell(values[field], self._random)
            else:  # any category, so it may be the right one again
                categories = len(_CATEGORY_WEIGHTS[field - _NAMES])
                values[field] = str(self._random.randint(1, categories))
        return list(values)

    def _fields_in_error(self) -> list[int]:
        weights = [_NAME_ERROR_WEIGHT] * _NAMES + [1] * len(_CATEGORY_WEIGHTS)
        fields: list[int] = []
        for _ in range(self._errors):
            (field,) = self._random.choices(range(len(weights)), weights)
            fields.append(field)
            if field >= _NAMES or fields.count(field) == _MOST_ERRORS_IN_A_NAME:
                weights[field] = 0
        return fields
