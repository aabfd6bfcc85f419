"""The whole config, and the checks that span its sections."""

from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, NamedTuple, Self

from pydantic import Field, PositiveInt, model_validator

from linkstream.config.linkage import CandidatesConfig, FieldConfig, ModelConfig, SamplerConfig
from linkstream.config.section import Section
from linkstream.config.service import (
    ApiConfig,
    KafkaConfig,
    LoggingConfig,
    MetricsConfig,
    Properties,
)
from linkstream.config.sources import SourceConfig, SourceName
from linkstream.errors import InputError
from linkstream.hints import did_you_mean

MAX_FIELDS = 64
MAX_NAME_LENGTH = 255  # of a stream or a file

_Text = Annotated[str, Field(min_length=1)]


class ColumnSource(NamedTuple):
    """Where the input has one of the config's columns, and whether a file may lack it."""

    names: tuple[str, ...]  # a record's value is in the first of these that has one
    is_optional: bool


class LimitsConfig(Section):
    """Bounds on one file, however it arrives."""

    value_length: PositiveInt = 10_000  # characters in an id or in a field's value
    columns: PositiveInt = 1000
    file_records: PositiveInt = 5_000_000


class Config(Section):
    """Everything in linkstream.yaml."""

    id: _Text | None = None
    fields: dict[str, FieldConfig]
    sources: dict[SourceName, SourceConfig] = Field(default={})
    model: ModelConfig = ModelConfig()
    candidates: CandidatesConfig = CandidatesConfig()
    sampler: SamplerConfig = SamplerConfig()
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    stream: Annotated[str, Field(min_length=1, max_length=MAX_NAME_LENGTH)] = "default"
    store: _Text = "linkstream-store"
    store_options: Properties = Field(default={}, repr=False)
    history_versions: PositiveInt = 100
    min_change: Annotated[float, Field(ge=0, lt=1)] | None = None
    limits: LimitsConfig = LimitsConfig()
    kafka: KafkaConfig = KafkaConfig()
    metrics: MetricsConfig = MetricsConfig()
    api: ApiConfig = ApiConfig()
    logging: LoggingConfig = LoggingConfig()

    @property
    def columns(self) -> dict[str, ColumnSource]:
        """Every column that is read: each field's own, and those that its keys name."""
        own = {
            name: ColumnSource((name, *field.columns), field.optional or bool(field.join))
            for name, field in self.fields.items()
        }
        for field in self.fields.values():
            if field.longitude:
                own.setdefault(field.longitude, ColumnSource((field.longitude,), field.optional))
            for name in (*field.join, *field.also):
                own.setdefault(name, ColumnSource((name,), is_optional=True))
        return own

    def lack_for_join(self, absent: Collection[str]) -> tuple[str, str] | None:
        """A field that a file without those `columns` cannot join, and a part that it lacks."""
        for name, field in self.fields.items():
            if name in absent and not field.optional:
                for part in field.join:
                    if part in absent:
                        return name, part
        return None

    @property
    def topic_sources(self) -> dict[str, SourceConfig]:
        return {name: source for name, source in self.sources.items() if source.topic}

    @property
    def has_windows(self) -> bool:
        return bool(self.kafka.input.window or self.topic_sources)

    def source(self, name: str) -> SourceConfig:
        if name not in self.sources:
            hint = (
                did_you_mean(name, self.sources) or f"; it has {', '.join(self.sources) or 'none'}"
            )
            raise InputError(f"the config has no source {name!r}{hint}")
        return self.sources[name]

    def columns_in(self, renamed: Mapping[str, str]) -> dict[str, ColumnSource]:
        """`columns`, where a source has names of its own for some fields."""
        return {
            name: column._replace(names=(renamed.get(name, name), *column.names[1:]))
            for name, column in self.columns.items()
        }

    @model_validator(mode="after")
    def _check_sources(self) -> Self:
        kafka = self.kafka
        for name, source in self.sources.items():
            key = f"sources.{name}"
            for field in source.columns.keys() - self.columns.keys():
                self._require_fields(f"{key}.columns", [field])
            if source.topic in kafka.topics.names.values():
                raise ValueError(f"{key}.topic is one of kafka.topics; name a topic of your own")
            if source.topic and source.format == "registry" and kafka.registry is None:
                raise ValueError(f"{key}.format: the registry format needs kafka.registry.url")
            if source.has_lasting_ids and not (source.id or self.id or source.topic):
                raise ValueError(f"{key}: lasting ids need `id`, the column that holds them")
            if source.route and not kafka.input.stream_from_key:
                raise ValueError(f"{key}.route needs kafka.input.stream_from_key: true")
        isolation = (kafka.properties | kafka.consumer_properties).get("isolation.level")
        if self.topic_sources and isolation not in (None, "read_committed"):
            raise ValueError("kafka: sources need the isolation.level read_committed")
        return self

    @model_validator(mode="after")
    def _check_fields(self) -> Self:
        if not 1 <= len(self.fields) <= MAX_FIELDS:
            raise ValueError(f"fields: name 1 to {MAX_FIELDS} fields, not {len(self.fields)}")
        seen: dict[str, str] = {}
        for name in self.fields:
            if not name.strip():
                raise ValueError("fields: a field's name is blank")
            twin = seen.setdefault(name.strip().casefold(), name)
            if twin != name:
                raise ValueError(f"fields: {twin!r} and {name!r} name the same column")
        return self

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        if isinstance(self.model.m_prior, dict):
            self._require_fields("model.m_prior", self.model.m_prior)
        self._require_fields("candidates.must_agree", self.candidates.must_agree)
        renamed = [name for name in self.kafka.input.columns if name not in self.columns]
        self._require_fields("kafka.input.columns", renamed)
        return self

    @model_validator(mode="after")
    def _check_other_columns(self) -> Self:
        swapped = {field.swaps_with for field in self.fields.values()}
        for name, field in self.fields.items():
            seen = {one.casefold() for one in (name, *field.columns)}
            for key, names in (("join", field.join), ("also", field.also)):
                for column in names:
                    if column.casefold() in seen:
                        raise ValueError(f"fields.{name}.{key}: the field already reads {column!r}")
                    seen.add(column.casefold())
            if field.also and name in self.candidates.must_agree:
                raise ValueError(
                    f"fields.{name}.also cannot go with candidates.must_agree, "
                    "which needs one value for each record"
                )
            if field.veto and (field.swaps_with or name in swapped):
                raise ValueError(
                    f"fields.{name}.veto cannot go with swaps_with: it would rule out every swap"
                )
        return self

    @model_validator(mode="after")
    def _check_swaps(self) -> Self:
        partners: dict[str, str] = {}
        for name, field in self.fields.items():
            if (other := field.swaps_with) is None:
                continue
            key = f"fields.{name}.swaps_with"
            self._require_fields(key, [other])
            if other == name:
                raise ValueError(f"{key}: name another field")
            if (partners.setdefault(name, other), partners.setdefault(other, name)) != (
                other,
                name,
            ):
                raise ValueError(f"{key}: a field can swap with only one other")
        return self

    @model_validator(mode="after")
    def _check_dependence(self) -> Self:
        parents = {name: field.follows for name, field in self.fields.items() if field.follows}
        if self.model.kind == "pairwise" and (parents or self.model.dependence == "learn"):
            key = f"fields.{next(iter(parents))}.follows" if parents else "model.dependence"
            raise ValueError(f"{key}: the paper's pairwise model has independent fields")
        for name, field in self.fields.items():
            if field.group and (self.model.kind == "pairwise" or self.model.dependence == "none"):
                raise ValueError(
                    f"fields.{name}.group needs model.kind: copy and model.dependence: learn"
                )
        for name, parent in parents.items():
            if self.model.dependence == "none":
                raise ValueError(f"fields.{name}.follows needs model.dependence: learn")
            self._require_fields(f"fields.{name}.follows", [parent])
            line = [name, parent]
            while line[-1] in parents and line[-1] not in line[:-1]:
                line.append(parents[line[-1]])
            if line[-1] == name:
                raise ValueError(f"fields.{name}.follows goes in a circle: {', '.join(line)}")
        return self

    def _require_fields(self, key: str, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.fields:
                raise ValueError(f"{key}: {name!r} is not a field{did_you_mean(name, self.fields)}")
