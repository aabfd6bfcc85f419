"""What a field type must say, and the compiled comparisons among which it chooses."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar, Literal, NamedTuple

# What a stream has learnt of how a field is written. It is stored as JSON.
Learnt = Mapping[str, Any]
# Begins a flat's number in a canonical address. Cleaning leaves none in any text.
FLAT_SIGN = "\u2116"
Named = Literal["people", "firms", "things", "places", ""]


class Distance(IntEnum):
    """How two unequal values are compared. Each has a branch in `compare.levels`."""

    NONE = 0
    LEVENSHTEIN = 1
    DAMERAU = 2
    JARO_WINKLER = 3
    WORDS = 4
    DATE = 5
    DIFFERENCE = 6
    RELATIVE_DIFFERENCE = 7
    RARE_WORDS = 8
    GIVEN_NAME = 9
    EMAIL = 10
    PHONE = 11
    POSTCODE = 12
    SHARED_ITEM = 13
    PLACE = 14
    FULL_NAME = 15


class Difference(IntEnum):
    """What lies between two close values that are compared by their parts."""

    MANY = 0  # too much to name
    SLIPS = 1
    EXTRA_WORD = 2
    EXTRA_MARK = 3
    OTHER_WORD = 4
    OTHER_MARK = 5
    OTHER_FAMILY_NAME = 6


class Parts(IntEnum):
    """Which parts of a value the index may look up. Each has a branch in `candidates.terms`."""

    NONE = 0
    TEXT_ENDS = 1
    DATE_ENDS = 2
    WORDS = 3
    BANDS = 4
    LOG_BANDS = 5
    STORED = 6  # among its pieces


@dataclass(frozen=True)
class FieldModel:
    """One field of a stream's model, with nothing left to a default.

    The defaults below are what a stream stored without that key does, so they never change.
    """

    type: str
    bins: tuple[float, ...] = ()
    metric: str | None = None
    relative: bool | None = None
    date_order: str | None = None
    missing: tuple[str, ...] = ()
    case_sensitive: bool = False
    strip_accents: bool = False
    follows: str | Literal[False] | None = None  # None: it is learnt
    personal: bool | None = None  # None: it is drafted
    m_prior: tuple[float, ...] = ()  # pseudo-counts, one per level
    steady_reading: bool = False  # a text's meaning does not depend on the file that brings it
    days_from: str | None = None
    decimal_mark: str | None = None
    rare_words: bool = False
    longitude: str | None = None
    swaps_with: str | None = None  # set on both fields
    trusted_id: bool = False
    by_parts: bool = False  # its levels say what kind of difference there is, as well as how large
    group: str | None = None
    join: tuple[str, ...] = ()  # the columns that make its value, where a record has none
    also: tuple[str, ...] = ()  # the columns of the other values that a record goes by
    veto: bool = False
    transliterate: bool = False


class Reading(NamedTuple):
    """One file's distinct texts as canonical values, and what the stream now knows of the field."""

    values: Mapping[str, str | None]
    learnt: Learnt
    problems: list[str]


class FieldType(ABC):
    """One `type` of the config: how its values are read, compared and looked up.

    A subclass states its traits as class variables, and overrides the methods that differ.
    """

    name: ClassVar[str]
    options: ClassVar[Mapping[str, Any]] = {}  # the type's own config keys, with their defaults
    newest: ClassVar[Mapping[str, Any]] = {}  # the type's rules that new streams alone have
    error_rate: ClassVar[float] = 1 / 2  # the prior share of matches that disagree
    largest_bin: ClassVar[float] = 1.0
    separator: ClassVar[str] = " "  # between the parts of a `join`
    has_case: ClassVar[bool] = True
    has_parts: ClassVar[bool] = False
    has_common_values: ClassVar[bool] = False  # so one that towers over the rest is no placeholder
    is_personal: ClassVar[bool] = False  # housemates and colleagues do not share it
    runs_in_families: ClassVar[bool] = False  # personal, yet twins or a father and son share it
    names: ClassVar[Named] = ""  # what a value may be the name of
    locates: ClassVar[bool] = False  # two branches of one firm differ in it
    namesake_levels: ClassVar[
        tuple[int, ...]
    ] = ()  # on which people with one name fall by that alone
    may_be_marks: ClassVar[bool] = False
    is_dated: ClassVar[bool] = False  # a database's bare number for it counts days
    is_one_of_several: ClassVar[bool] = False  # two such columns hold one kind of value

    @abstractmethod
    def distance(self, field: FieldModel) -> Distance: ...

    @abstractmethod
    def parts(self, field: FieldModel) -> Parts: ...

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return ()

    def level_names(self, field: FieldModel) -> tuple[str, ...]:
        return ("equal", *(f"within {edge:g}" for edge in field.bins), "different")

    def refined(self, field: FieldModel, kind: Difference, level: int) -> int:
        """For a field that is compared by parts: the level, given the one by distance alone."""
        return level

    def contrasts(self, field: FieldModel) -> Mapping[str, Sequence[int]]:
        """The parts in which look-alikes may differ, each with the levels that say it does."""
        return {}

    def far_levels(self, field: FieldModel) -> list[int]:
        """Those, short of the last, on which two values have next to nothing in common."""
        return []

    def like_levels(self, field: FieldModel) -> Sequence[int]:
        """The unequal levels that are two ways to write one value, more often than two values."""
        return (1,) if len(self.level_names(field)) > 2 else ()

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        """Puts one file's texts into canonical form.

        `counts` holds a file's cleaned texts, and `learnt` what earlier files showed.
        """
        return Reading({text: text for text in counts}, learnt, [])

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        """The canonical value of a missing marker, where other spellings of it are missing too."""
        return None

    def items(self, value: str) -> Iterable[str]:
        """What a canonical value may share with a close one, for the distances that need it."""
        return ()

    def looks_personal(self, values: Sequence[str]) -> bool:
        """Whether a field with these values is one person's own, whatever it is called."""
        return False

    def number(self, value: str) -> float:
        """A canonical value's place on a line, for the distances that need one."""
        return math.nan
