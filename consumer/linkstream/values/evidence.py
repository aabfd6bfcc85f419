"""Why records are or are not linked.

The engine knows a record as its position in the stream. The library names it, and adds its values.
"""

from dataclasses import dataclass
from typing import Generic, TypeVar

from linkstream.values.decisions import Decision
from linkstream.values.dependence import LookAlikes

Record = TypeVar("Record")


@dataclass(frozen=True)
class FieldComparison:
    """One field of one pair. `level` is "missing" and the ratio 1 where a value is absent."""

    field: str
    level: str
    m: float | None
    u: float | None
    term_frequency: float
    ratio: float  # m / u times the term-frequency factor
    value_a: str | None = None  # as it arrived
    value_b: str | None = None
    given: str | None = None  # what m and u are conditional on, as in "postcode equal"


@dataclass(frozen=True)
class Candidate(Generic[Record]):
    """An entity of the point estimate, and the probability that a record belongs with it."""

    entity: int
    probability: float
    records: tuple[Record, ...]


@dataclass(frozen=True)
class Explanation(Generic[Record]):
    """Why two records are or are not linked."""

    a: Record
    b: Record
    probability: float
    same_entity: bool
    changed_at: int  # the version since which `same_entity` has had this value
    barred: str | None  # the rule that forbids the link, if one does
    fields: tuple[FieldComparison, ...]
    rivals_a: tuple[Candidate[Record], ...]  # likeliest first
    rivals_b: tuple[Candidate[Record], ...]
    kin_probability: float = 0.0  # that they are different entities, and kin
    decisions: tuple[Decision[Record], ...] = ()  # the chain that settles the pair, if one does
    look_alikes: LookAlikes | None = None  # their likeliest class, if they are probably kin


@dataclass(frozen=True)
class Match(Generic[Record]):
    """Where a record would probably go."""

    entities: tuple[Candidate[Record], ...]  # likeliest first
    new_entity_probability: float
