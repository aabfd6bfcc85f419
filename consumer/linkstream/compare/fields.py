"""A model's fields as the arrays that the kernels read."""

from collections.abc import Iterable, Mapping

import numpy as np

from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.config.stream_model import weak_m_prior
from linkstream.field_types import FIELD_TYPES, FieldModel, FieldType, level_names
from linkstream.field_types.base import Difference, Distance
from linkstream.runtime.jit import Array


class Fields:
    """The compared fields, in order of name so that the config's order does not matter."""

    def __init__(self, models: Mapping[str, FieldModel]) -> None:
        self.names = tuple(sorted(models))
        self.models = tuple(models[name] for name in self.names)
        self.types = tuple(FIELD_TYPES[model.type] for model in self.models)
        typed = list(zip(self.types, self.models, strict=True))
        self.distances = np.array([one.distance(model) for one, model in typed], np.int64)
        self.parts = np.array([one.parts(model) for one, model in typed], np.int64)
        self.level_names = list(map(level_names, self.models))
        self.level_counts = np.array([len(names) for names in self.level_names])
        self.swaps = np.array(
            [self.names.index(one.swaps_with) if one.swaps_with else -1 for one in self.models]
        )
        columns = [field for field, model in enumerate(self.models) for _ in model.also]
        self.also_fields = np.array(columns, np.int64)  # the field of each `also` column
        self.has_also = np.array([bool(model.also) for model in self.models])
        self.vetoes = np.array([at for at, one in enumerate(self.models) if one.veto], np.int64)
        self.by_parts = np.array([model.by_parts for model in self.models])
        self.refined = np.array([_refined(one, model) for one, model in typed], np.uint8)
        self.has_words = self.by_parts & (self.distances == Distance.RARE_WORDS)
        self.used = np.arange(LEVEL_SLOTS) < self.level_counts[:, None]
        self.edges = by_level(((0.0, *model.bins) for model in self.models), np.inf)
        self.m_prior = by_level((model.m_prior for model in self.models), 0.0)
        # Whatever the user's prior, the candidate search starts from this one.
        self.weak_m_prior = by_level(map(weak_m_prior, self.models), 0.0)

    def __len__(self) -> int:
        return len(self.names)


def _refined(field_type: FieldType, model: FieldModel) -> list[list[int]]:
    unequal = range(1, LEVEL_SLOTS)
    return [[0, *(field_type.refined(model, kind, at) for at in unequal)] for kind in Difference]


def by_level(rows: Iterable[tuple[float, ...]], padding: float) -> Array:
    """(fields, LEVEL_SLOTS)"""
    return np.array([(*row, *[padding] * (LEVEL_SLOTS - len(row))) for row in rows])
