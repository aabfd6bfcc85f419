"""The paper's samplers and settings, run straight on the engine."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.datasets import DataSet, public
from linkstream.config import load_config
from linkstream.engine import Draws, Engine
from linkstream.ingest.reading import read_batch
from linkstream.library.evaluation import score
from linkstream.values.batch import Batch
from linkstream.values.update import Diagnostics
from linkstream_producer.simulate import Design, simulate

_BLOCKS = {"move": "locally_balanced", "block_size": 75}
# The run lengths of the paper's appendix.
SAMPLERS: dict[str, dict[str, Any]] = {
    "Gibbs": {"method": "gibbs", "move": "component", "members": 2000},
    "PPRB, locally balanced": {
        "method": "pprb",
        **_BLOCKS,
        "members": 4000,
        "sweeps": 4000,
        "burn_in": 1000,
    },
    "PPRB, component-wise": {"method": "pprb", "move": "component", "members": 2000},
    "SMCMC-Comp": {"method": "smcmc", "move": "component"},
    "SMCMC-LB": {"method": "smcmc", **_BLOCKS, "jump_sweeps": 50, "sweeps": 200},
    "SMCMC-Mixed": {"method": "smcmc", **_BLOCKS, "jump_move": "component", "sweeps": 200},
    "auto": {},
}


class Stream(NamedTuple):
    settings: dict[str, Any]
    batches: Sequence[Batch]
    truth: NDArray[np.int64]


class Fit(NamedTuple):
    draws: Draws
    diagnostics: list[Diagnostics]
    last_cpu_seconds: float

    def f1_scores(self, truth: NDArray[np.int64]) -> NDArray[np.float64]:
        step = max(1, len(self.draws.labels) // 200)
        return np.array([score(labels, truth).f1 for labels in self.draws.labels[::step]])


def geco() -> Stream:
    return stream_of(public("geco_30over_3err"))


def stream_of(data: DataSet) -> Stream:
    config = load_config(data.config)
    return Stream(
        data.config, [read_batch(path, None, config)[0] for path in data.files], data.truth()
    )


def simulated(design: Design) -> Stream:
    files = list(simulate(design))
    batches = [Batch(file.name, file.ids, file.columns) for file in files]
    return Stream(design.config, batches, np.concatenate([file.entities for file in files]))


def fit(stream: Stream, sampler: dict[str, Any], **changes: Any) -> Fit:
    """Gibbs ignores the earlier pool, so it is only run at length on the last file."""
    settings = stream.settings | changes
    final = load_config(settings | {"sampler": sampler})
    brief = {"method": "gibbs", "members": 8, "burn_in": 30, "sweeps": 8}
    is_gibbs = sampler.get("method") == "gibbs"
    engine = Engine(load_config(settings | {"sampler": brief}) if is_gibbs else final, "study")
    diagnostics = [engine.add(batch).summary.diagnostics for batch in stream.batches[:-1]]
    last = Engine(final, "study")
    last.restore([engine.snapshot()])
    started = time.process_time()
    diagnostics.append(last.add(stream.batches[-1]).summary.diagnostics)
    seconds = time.process_time() - started
    return Fit(last.draws(), diagnostics, seconds)
