"""Compiles every kernel, or loads it from the cache, by running a toy stream through them all."""

from functools import cache

import numpy as np

from linkstream.config import Config
from linkstream.config.tuning import (
    DependenceTuning,
    ScreeningTuning,
    SearchTuning,
    TotalsTuning,
    Tuning,
)
from linkstream.engine.departure import Edits
from linkstream.engine.engine import Engine
from linkstream.values.batch import Batch
from linkstream.values.decisions import Decision

# So that a handful of records reach screening, the index and the cap on listed links.
_AS_IF_LARGE = Tuning(
    search=SearchTuning(
        always_scan_records=0, scan_pairs=0, simulated_pairs=50, frequency_sample=50, most_keys=2
    ),
    totals=TotalsTuning(sample_bounds=(100, 100)),
    screening=ScreeningTuning(fewest_visits=1),
    dependence=DependenceTuning(any_pairs=100, agreeing_pairs=100, iterations=1),
    most_listed=2,
)


@cache
def compile_kernels() -> None:
    _link(records=150, sampler={"members": 2}, copies=20)  # a large entity
    _link(records=3, sampler={"method": "pprb", "members": 2, "sweeps": 50, "burn_in": 0})


def _link(records: int, sampler: dict[str, object], copies: int = 1) -> None:
    fields = {"a": {"type": "text"}, "b": {"type": "tokens"}}
    model = {"duplicates_within_file": copies > 1}
    config = Config.model_validate({"fields": fields, "model": model, "sampler": sampler})
    engine = Engine(config, "warm-up", tuning=_AS_IF_LARGE)
    words = [f"{number**3:x}" for number in range(records)]
    values = words + words[-1:] * (copies - 1)
    ids = [str(row) for row in range(len(values))]
    for name in "123":
        engine.add(Batch(name, ids, {"a": values, "b": values}))
    engine.match({"a": words[0], "b": words[0]})
    engine.best_supported(np.arange(2), np.array([0, 2]))
    # A copy that is kept out of a large entity is one that `join_spellings` tries.
    apart = Decision(len(values) - 1, 2 * len(values) - 1, "different")
    edits = Edits(removed=np.arange(1), decisions=(apart,) * (copies > 1))
    engine.add(Batch("4", [], {"a": [], "b": []}), edits=edits)
