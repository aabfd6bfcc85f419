"""Compiles every kernel, or loads it from the cache, by running a toy stream through them all."""

import numpy as np

from linkstream.batch import Batch
from linkstream.compare.index import Index
from linkstream.compare.terms import term_hashes
from linkstream.config import Config
from linkstream.engine.engine import Engine
from linkstream.threads import Threads


def compile_kernels() -> None:
    words = ["aaaa", "aaab", "cccc"]
    sampler = {"method": "pprb", "members": 2, "sweeps": 2, "burn_in": 0, "threads": 1}
    fields = {"a": {"type": "text"}, "b": {"type": "tokens"}}
    engine = Engine(Config.model_validate({"fields": fields, "sampler": sampler}), "warm-up")
    for name in "123":
        engine.add(Batch(name, words, {"a": words, "b": words}))
    engine.match({"a": words[0], "b": words[0]})
    # A stream this small is scanned, so the index needs a turn of its own.
    records = engine._state.corpus.records
    term_hashes(records, np.arange(1))
    with Threads(1) as threads:
        Index([[0]], len(words)).catch_up(records, len(words), threads)
