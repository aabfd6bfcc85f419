"""What an update says of its own health and of the data."""

import importlib
import warnings

import numpy as np
import pytest

from linkstream.config.tuning import SweepTuning
from linkstream.samplers.diagnostics import effective_sample_sizes, has_stopped_drifting
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, linked, new_engine, truth


@pytest.fixture(scope="module")
def arviz():
    # Its import writes a file once a day, over which two workers that collect at once collide.
    with warnings.catch_warnings(action="ignore"):
        return importlib.import_module("arviz")


def warned(outcomes, words):
    return any(words in text for outcome in outcomes for text in outcome.summary.warnings)


@pytest.mark.parametrize("length", [64, 201, 2000])
@pytest.mark.parametrize("correlation", [-0.3, 0.0, 0.6, 0.97])
def test_effective_sample_size_agrees_with_arviz(arviz, correlation, length):
    draws = np.random.default_rng(1).normal(size=(length, 5))
    for at in range(1, length):
        draws[at] += correlation * draws[at - 1]
    expected = [arviz.ess(column[None], method="mean") for column in draws.T]
    assert effective_sample_sizes(draws) == pytest.approx(expected, rel=0.02)


def test_drift_is_told_from_noise():
    earlier, later = np.random.default_rng(1).normal(size=(2, 64, 2))
    assert has_stopped_drifting(earlier, later, SweepTuning())
    assert not has_stopped_drifting(earlier, later + np.array([0, 1.5]), SweepTuning())


@pytest.mark.slow
@pytest.mark.bounds
def test_pprb_collapses_on_a_long_stream_and_says_so_until_auto_restores_it():
    design = Design("paper", (25,) * 13, overlap=0.5, errors=8)
    *files, last = batches(design)
    by_pprb = new_engine(design.config, sampler={"method": "pprb", "members": 50, "sweeps": 200})
    outcomes = [by_pprb.add(batch) for batch in files]
    collapsed = outcomes[-1].summary.diagnostics
    assert collapsed.collapsed
    assert warned(outcomes, "collapsed")
    assert 0 < collapsed.acceptance["pprb"] < 1

    by_auto = new_engine(design.config, sampler={"members": 50})
    by_auto.restore([by_pprb.snapshot()])
    healthy = by_auto.add(last).summary.diagnostics
    assert not healthy.collapsed
    assert collapsed.distinct_states <= 5 < 25 <= healthy.distinct_states


def test_distinct_states_are_those_of_the_older_half_of_the_files():
    engine, outcomes = linked(Design("paper", (30,) * 6, overlap=0.5, errors=7))
    states = {row.tobytes() for row in engine.draws().labels[:, :90]}
    assert outcomes[-1].summary.diagnostics.distinct_states == len(states) > 1


def test_too_few_sweeps_are_reported():
    sampler = {"method": "smcmc", "move": "locally_balanced", "jump_sweeps": 1, "sweeps": 4}
    _, outcomes = linked(Design("paper", (100,) * 3), sampler=sampler)
    assert not outcomes[-1].summary.diagnostics.converged


def test_duplicates_inside_a_file_are_linked_or_else_warned_of():
    design = Design("people", (300,) * 2, duplicates=0.2)
    engine, outcomes = linked(design, model={"duplicates_within_file": True})
    assert f1(engine.results().entities, truth(design)) > 0.97
    assert not warned(outcomes, "duplicates_within_file")
    _, outcomes = linked(design, model={})
    assert all(warned([outcome], "duplicates_within_file") for outcome in outcomes)
    assert not warned(linked(Design("people", (300,) * 2))[1], "duplicates_within_file")


def test_a_field_that_never_agrees_is_named():
    design = Design("paper", (60,) * 2)
    first, second = batches(design)
    second.columns["age"][:] = [f"band {value}" for value in second.columns["age"]]
    engine = new_engine(design.config)
    outcomes = [engine.add(first), engine.add(second)]
    assert warned(outcomes, "'age' never agrees")
    assert f1(engine.results().entities, truth(design)) > 0.9


@pytest.mark.parametrize("first_sizes", [(1, 1, 1), (5, 5), (1, 5, 1)])
def test_a_stream_that_starts_with_tiny_files_recovers(first_sizes):
    design = Design("people", (*first_sizes, 10, 10, 100, 300), overlap=0.5)
    engine, _ = linked(design)
    assert f1(engine.results().entities, truth(design)) > 0.98


def test_files_with_no_true_match_are_left_unlinked():
    _, outcomes = linked(Design("people", (300,) * 4, overlap=0.0))
    assert outcomes[-1].summary.entities >= 1195


def test_rows_of_unconfigured_placeholders_are_not_linked_to_each_other():
    design = Design("people", (300,) * 3)
    engine = new_engine(design.config)
    for batch in batches(design):
        for field in ("surname", "address", "city"):
            batch.columns[field][::3] = ["N/A"] * 100
        outcome = engine.add(batch)
    assert warned([outcome], "'n/a'")
    assert f1(engine.results().entities, truth(design)) > 0.9
