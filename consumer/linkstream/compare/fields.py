"""What a field's config means to the kernels: its kind, its bins and its levels' names."""

from collections.abc import Mapping

import numpy as np

from linkstream.compare import levels
from linkstream.config.linkage import FieldConfig

_TEXT_KINDS = {
    "levenshtein": levels.LEVENSHTEIN,
    "damerau": levels.DAMERAU,
    "jaro_winkler": levels.JARO_WINKLER,
}
_OTHER_KINDS = {"category": levels.CATEGORY, "tokens": levels.TOKENS, "date": levels.DATE}
_DEFAULT_BINS = {
    levels.LEVENSHTEIN: (0.25, 0.5),
    levels.DAMERAU: (0.25, 0.5),
    levels.JARO_WINKLER: (0.08, 0.2),
    levels.TOKENS: (0.25, 0.5, 0.75),
    levels.NUMBER: (1.0, 3.0, 10.0),
    levels.RELATIVE_NUMBER: (0.01, 0.05, 0.2),
}


class Fields:
    """The compared fields, in order of name so that the config's order does not matter."""

    def __init__(self, configs: Mapping[str, FieldConfig]) -> None:
        self.names = tuple(sorted(configs))
        self.configs = tuple(configs[name] for name in self.names)
        self.kinds = np.array([_kind(config) for config in self.configs], np.int64)
        self.edges = np.full((len(self), levels.LEVEL_SLOTS), np.inf)
        self.level_names: list[tuple[str, ...]] = []
        for field, config in enumerate(self.configs):
            bins = _DEFAULT_BINS.get(_kind(config), ()) if config.bins is None else config.bins
            self.edges[field, : len(bins) + 1] = (0.0, *bins)
            self.level_names.append(
                levels.DATE_LEVELS
                if config.type == "date"
                else ("equal", *(f"within {edge:g}" for edge in bins), "different")
            )
        self.level_counts = np.array([len(names) for names in self.level_names])
        self.used = np.arange(levels.LEVEL_SLOTS) < self.level_counts[:, None]

    def __len__(self) -> int:
        return len(self.names)


def _kind(config: FieldConfig) -> int:
    if config.type == "text":
        return _TEXT_KINDS[config.metric or "levenshtein"]
    if config.type == "number":
        return levels.RELATIVE_NUMBER if config.relative else levels.NUMBER
    return _OTHER_KINDS[config.type]
