"""How hard `auto` works: its shortcuts against a run with none, its budget, and the levers."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from linkstream.config.tuning import (
    Effort,
    RevisitTuning,
    ScreeningTuning,
    SearchTuning,
    SettledTuning,
    SweepTuning,
    Tuning,
)
from linkstream.library.results import pairs_of
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, linked, new_engine

NOISY = Design("paper", (600, 600, 600, 300), errors=7)
MEMBERS = 128
# As on a large stream: the least effort, and only a part of the history revisited.
AS_IF_LARGE = Tuning(efforts=(), revisit=RevisitTuning(whole_history=0, young_links=0))


def pair_probabilities(engine):
    a, b, probabilities = pairs_of(engine.results())
    return dict(zip(zip(a.tolist(), b.tolist(), strict=True), probabilities, strict=True))


@cache
def history():
    engine = new_engine(NOISY.config, sampler={"members": MEMBERS})
    for batch in batches(NOISY)[:-1]:
        engine.add(batch)
    return engine.snapshot()


@cache
def without_shortcuts():
    engine = new_engine(NOISY.config, sampler={"method": "smcmc", "members": MEMBERS, "sweeps": 30})
    engine.restore([history()])
    engine.add(batches(NOISY)[-1])
    return pair_probabilities(engine)


def error_over_chance(tuning, sweeps=None):
    """The RMS gap on doubtful pairs, over what two pools of exact draws would have."""
    engine = new_engine(NOISY.config, tuning, sampler={"members": MEMBERS, "sweeps": sweeps})
    engine.restore([history()])
    assert (
        engine.add(batches(NOISY)[-1]).summary.diagnostics.revisited < sum(NOISY.file_sizes) * 0.6
    )
    found, exact = pair_probabilities(engine), without_shortcuts()
    both = np.array([(found.get(pair, 0), exact.get(pair, 0)) for pair in found | exact])
    both = both[np.abs(both.mean(axis=1) - 0.5) < 0.45]
    assert len(both) > 150
    mean = both.mean(axis=1)
    return np.sqrt(np.mean(np.diff(both) ** 2) / np.mean(2 * mean * (1 - mean) / MEMBERS))


@pytest.mark.slow
@pytest.mark.parametrize("fewest", [10**9, 0], ids=["young", "settled"])
@pytest.mark.parametrize(("sweeps", "most"), [(None, 2.5), (20, 1.35)], ids=["default", "longer"])
def test_the_shortcuts_cost_what_the_docs_say(fewest, sweeps, most):
    settled = SettledTuning(fewest_records=fewest, fewest_links=fewest)
    assert error_over_chance(replace(AS_IF_LARGE, settled=settled), sweeps) < most


@pytest.mark.slow
def test_screening_that_drops_likely_seats_is_caught():
    careless = Effort(1e-3, 1.0, fewest_sweeps=0, thorough=False, depth=1)
    one_pilot = ScreeningTuning(fewest_pilots=1, members_per_pilot=MEMBERS)
    tuning = replace(AS_IF_LARGE, least_effort=careless, screening=one_pilot)
    assert error_over_chance(tuning, sweeps=20) > 1.5


def test_the_budget_stops_a_run_that_has_not_settled_and_more_sweeps_settle_it():
    design = Design("paper", (600,) * 2, overlap=0.5, errors=9)
    tuning = Tuning(sweeps=SweepTuning(budget=(1, 0)), revisit=RevisitTuning(young_links=0))
    # A u that is drawn with the links is what makes these slow to settle.
    slow = {"tuning": tuning, "model": {"dependence": "none"}}
    stopped = linked(design, **slow)[1][-1].summary
    assert (stopped.diagnostics.members, stopped.diagnostics.converged) == (64, False)
    assert any("set sampler.sweeps" in text for text in stopped.warnings)
    longer = linked(design, **slow, sampler={"members": 64, "sweeps": 100})[1][-1].summary
    assert (longer.diagnostics.sweeps >= 100, longer.diagnostics.converged) == (True, True)


def test_depth_raises_the_recall_of_the_search():
    design = Design("paper", (1500,) * 2, errors=6)
    tuning = Tuning(search=SearchTuning(always_scan_records=0, scan_pairs=0, most_keys=4))

    def recall(depth):
        settings = {"candidates": {"depth": depth}, "sampler": {"members": 4}}
        engine = new_engine(design.config, tuning, **settings)
        return [engine.add(batch) for batch in batches(design)][
            -1
        ].summary.diagnostics.candidate_recall

    assert recall(16) > recall(1) + 0.05
