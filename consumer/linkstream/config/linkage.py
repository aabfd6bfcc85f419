"""The config sections that define the linkage: fields, model, candidates and sampler."""

import datetime
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from linkstream.config.section import Section
from linkstream.field_types import FIELD_TYPES

if TYPE_CHECKING:
    TypeName = str
else:
    TypeName = Literal[*FIELD_TYPES]
Move = Literal["component", "locally_balanced", "reseat"]
Method = Literal["auto", "pprb", "smcmc", "gibbs"]

MAX_BINS = 12
MAX_ALSO = 8  # the cost of comparing two records grows with its square

_EXCLUSIVE = {
    ("also", "veto"): "a veto needs one value for each record",
    ("also", "trusted_id"): "a trusted id needs one value for each record",
    ("also", "longitude"): "the other columns would have no longitude",
    ("join", "longitude"): "each joins columns in its own way",
}
_TYPE_OPTIONS = sorted({option for one in FIELD_TYPES.values() for option in one.options})


def _iso_date(text: str) -> str:
    try:
        return datetime.date.fromisoformat(text).isoformat()
    except ValueError:
        raise ValueError("give a date such as 1970-01-01") from None


_Column = Annotated[str, Field(min_length=1)]
_Day = Annotated[str, BeforeValidator(str), AfterValidator(_iso_date)]


class FieldConfig(Section):
    """How one column is read and compared."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    type: TypeName
    columns: tuple[_Column, ...] = ()
    join: tuple[_Column, ...] = ()
    also: Annotated[tuple[_Column, ...], Field(max_length=MAX_ALSO)] = ()
    optional: bool = False
    bins: Annotated[tuple[PositiveFloat, ...], Field(max_length=MAX_BINS)] | None = None
    metric: Literal["levenshtein", "damerau", "jaro_winkler"] | None = None
    relative: bool | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    days_from: _Day | None = None
    decimal_mark: Literal[".", ","] | None = None
    longitude: _Column | None = None
    swaps_with: str | None = None
    missing: tuple[str, ...] = ()
    case_sensitive: bool = False
    strip_accents: bool = False
    transliterate: bool = False
    follows: Literal[False] | str | None = None
    group: Annotated[str, Field(min_length=1)] | None = None
    personal: bool | None = None
    trusted_id: bool = False
    veto: bool = False
    merge: Literal["supported", "newest"] = "supported"

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        for option in _TYPE_OPTIONS:
            types = [name for name, one in FIELD_TYPES.items() if option in one.options]
            if getattr(self, option) is not None and self.type not in types:
                raise ValueError(f"{option} applies only to {' and '.join(types)} fields")
        bins = self.bins or ()
        if any(low >= high for low, high in pairwise(bins)):
            raise ValueError("bins must increase")
        if any(edge >= FIELD_TYPES[self.type].largest_bin for edge in bins):
            raise ValueError(f"bins of a {self.type} field are distances below 1")
        return self

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        for (one, other), why in _EXCLUSIVE.items():
            if getattr(self, one) and getattr(self, other):
                raise ValueError(f"{one} cannot go with {other}: {why}")
        if len(self.join) == 1:
            raise ValueError("join needs two or more columns; for another name, use `columns`")
        return self


class FieldPrior(Section):
    """The paper's prior on one field's m: `strength` pseudo-pairs, `error_rate` of them unequal."""

    strength: PositiveFloat
    error_rate: Annotated[float, Field(gt=0, lt=1)]


class LinkPrior(Section):
    """The beta prior on the share of a file's records that repeat an earlier one."""

    alpha: PositiveFloat = 1.0
    beta: PositiveFloat = 1.0


class ModelConfig(Section):
    """The posterior being computed. A stream keeps these settings for life."""

    kind: Literal["copy", "pairwise"] = "copy"
    m_prior: Literal["flat", "weak", "strong"] | dict[str, FieldPrior] = "weak"
    link_prior: LinkPrior = LinkPrior()
    term_frequency: bool | None = None
    duplicates_within_file: bool = False
    dependence: Literal["learn", "none"] | None = None


class CandidatesConfig(Section):
    """Which pairs the moves may propose."""

    prune: bool = True
    per_record: Annotated[int, Field(ge=1, le=256)] = 8
    depth: Annotated[int, Field(ge=1, le=64)] | None = None
    must_agree: tuple[str, ...] = ()
    horizon: PositiveInt | None = None


class SamplerConfig(Section):
    """How the posterior is sampled. These settings may change between updates."""

    method: Method = "auto"
    members: Annotated[int, Field(ge=2, le=100_000)] | None = None
    move: Move | None = None
    jump_move: Move | None = None
    jump_sweeps: PositiveInt | None = None
    sweeps: PositiveInt | None = None
    burn_in: Annotated[int, Field(ge=0)] | None = None
    block_size: PositiveInt | None = None
    threads: PositiveInt | None = None
    scheduler: str | None = None
