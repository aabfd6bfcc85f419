"""The model that a stream keeps for life, with every default filled in.

A new stream takes today's defaults. It stores the result, so they may improve in any release.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from linkstream.config.linkage import FieldConfig, FieldPrior, LinkPrior, ModelConfig
from linkstream.config.root import Config
from linkstream.config.section import Section
from linkstream.field_types import FIELD_TYPES, FieldModel, level_names
from linkstream.field_types.tokens import MOST_BINS_WITH_PARTS

Settings = dict[str, Any]

# The paper's priors on m, in pseudo-pairs.
_STRENGTHS = {"weak": 12.0, "strong": 120.0}
# It bounds a record's cost in a large entity. More sources find no more matches.
_MOST_SOURCES = 12


class StreamModel(Section):
    """Every setting that defines a stream's posterior, as its manifests store it.

    A key that is added here needs a default: what streams stored without it have always done.
    """

    id: str | None
    fields: dict[str, FieldModel]
    must_agree: tuple[str, ...]
    kind: Literal["copy", "pairwise"]
    m_prior: str | dict[str, FieldPrior]  # the form that each field's pseudo-counts came from
    link_prior: LinkPrior
    term_frequency: bool
    duplicates_within_file: bool
    u_prior: float  # pseudo-pairs per level
    frequency_smoothing: float  # pseudo-records on both sides of a term-frequency factor
    dependence: Literal["learn", "none"] = "none"
    most_sources: int | None = None  # a record copies only from its entity's first so many
    crowds_count_once: bool = False  # in term frequencies
    # `kin` is one class, told by personal fields alone, with u and term frequencies over records.
    look_alikes: Literal["kin", "classes"] = "kin"
    by_source: bool = False  # a source's windows may be one unit, and not a file each


def new_model(config: Config) -> StreamModel:
    """The model of a new stream: what the config states, and today's defaults for the rest."""
    model = config.model
    return StreamModel(
        id=config.id,
        fields={name: _field(name, config.fields, model) for name in sorted(config.fields)},
        must_agree=tuple(sorted(set(config.candidates.must_agree))),
        kind=model.kind,
        m_prior=model.m_prior,
        link_prior=model.link_prior,
        term_frequency=_or(model.term_frequency, model.kind == "copy"),
        duplicates_within_file=_has_duplicates(config),
        u_prior=1.0,
        frequency_smoothing=1.0,
        dependence="learn" if _learns(model) else "none",
        most_sources=_MOST_SOURCES if model.kind == "copy" else None,
        crowds_count_once=model.kind == "copy",
        look_alikes="classes" if _learns(model) else "kin",
        by_source=True,
    )


def stated_settings(config: Config) -> Settings:
    """What the config itself says of the model. It is a valid config too."""
    keys: Any = {"id": True, "fields": True, "model": True, "candidates": {"must_agree"}}
    return config.model_dump(mode="json", include=keys, exclude_unset=True, exclude_none=True)


def m_pseudo_counts(levels: int, strength: float, error_rate: float) -> tuple[float, ...]:
    return (strength * (1 - error_rate), *[strength * error_rate / (levels - 1)] * (levels - 1))


def weak_m_prior(field: FieldModel) -> tuple[float, ...]:
    error_rate = FIELD_TYPES[field.type].error_rate
    return m_pseudo_counts(len(level_names(field)), _STRENGTHS["weak"], error_rate)


def _learns(model: ModelConfig) -> bool:
    return model.kind == "copy" and model.dependence != "none"


def _has_duplicates(config: Config) -> bool:
    """Whether files may hold duplicates: as stated, or else if there are windows.

    Nobody chooses a window's edges, so two records of one entity may well fall in one.
    """
    if "duplicates_within_file" in config.model.model_fields_set:
        return config.model.duplicates_within_file
    return config.has_windows


def _field(name: str, fields: Mapping[str, FieldConfig], model: ModelConfig) -> FieldModel:
    """One field's model, with its type's defaults and its prior on m filled in."""
    config = fields[name]
    field_type = FIELD_TYPES[config.type]
    # Where a value is found, and how it is merged, are no part of the posterior.
    stated = config.model_dump(exclude_none=True, exclude={"columns", "optional", "merge"})
    stated["missing"] = tuple(sorted(set(config.missing)))
    naming_it = (other for other, one in fields.items() if one.swaps_with == name)
    stated["swaps_with"] = next(naming_it, config.swaps_with)
    field = FieldModel(**{**field_type.options, **stated}, **field_type.newest, steady_reading=True)
    field = replace(field, bins=_or(config.bins, field_type.default_bins(field)))
    has_room = len(field.bins) <= MOST_BINS_WITH_PARTS
    field = replace(field, by_parts=field_type.has_parts and has_room and _learns(model))
    levels = len(level_names(field))
    if model.m_prior == "flat":
        return replace(field, m_prior=(1.0,) * levels)
    by_name: Mapping[str, FieldPrior] = model.m_prior if isinstance(model.m_prior, dict) else {}
    strength = _STRENGTHS[model.m_prior if isinstance(model.m_prior, str) else "weak"]
    prior = by_name.get(name, FieldPrior(strength=strength, error_rate=field_type.error_rate))
    return replace(field, m_prior=m_pseudo_counts(levels, prior.strength, prior.error_rate))


def _or(stated: Any, default: Any) -> Any:
    return default if stated is None else stated
