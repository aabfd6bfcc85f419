"""Every sampler, streamed file by file, against the enumerated posterior."""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest

from linkstream.compare import tree
from linkstream.config.tuning import ScreeningTuning, Tuning
from linkstream.dependence.learnt import Dependence
from linkstream.engine import drawing
from linkstream.engine.state import State
from linkstream.samplers import pprb
from tests.exactness.cases import (
    KIN,
    LIFTS,
    LIMIT,
    MODELS,
    SURVEY,
    enumerated,
    streamed,
    worst_error,
)

pytestmark = pytest.mark.slow

MAIN_MODELS = ("pairwise", "copy", "copy_duplicates", "tree_kin", "classes", "founders_duplicates")
SMCMC = {"method": "smcmc", "members": 4000}
SMCMC_FORMS = {
    "comp": {"move": "component", "sweeps": 30},
    "lb": {"move": "locally_balanced", "jump_sweeps": 5, "sweeps": 40},
    "mixed": {"move": "locally_balanced", "jump_move": "component", "sweeps": 40},
    "reseat": {"move": "reseat", "sweeps": 15},
}
PPRB = {"method": "pprb", "members": 2000, "sweeps": 8000, "burn_in": 100}


def error(model, sampler, chained_pools=0, **options):
    return worst_error(model, streamed(model, sampler, **options).draws().labels, chained_pools)


@cache
def drawn(model):
    return streamed(model, {"members": 6000}).draws().labels


def error_from_another_model(model, **changes):
    return worst_error(model, drawn(model), exact=partial(enumerated, **changes))


@pytest.mark.parametrize("model", MODELS)
def test_auto(model):
    assert worst_error(model, drawn(model)) < LIMIT


@pytest.mark.parametrize("model", MAIN_MODELS[:5])
def test_auto_with_the_default_pruning(model):
    assert error(model, {"members": 4000}, prune=True) < LIMIT


@pytest.mark.parametrize("form", SMCMC_FORMS)
@pytest.mark.parametrize("model", MAIN_MODELS)
def test_smcmc(model, form):
    assert error(model, SMCMC | SMCMC_FORMS[form]) < LIMIT


@pytest.mark.parametrize("move", ["component", "locally_balanced", "reseat"])
@pytest.mark.parametrize("model", MAIN_MODELS)
def test_gibbs(model, move):
    sampler = {"method": "gibbs", "move": move, "members": 3000, "sweeps": 15_000}
    assert error(model, sampler, chained_pools=1) < LIMIT


@pytest.mark.parametrize("move", ["component", "locally_balanced", "reseat"])
@pytest.mark.parametrize("model", MAIN_MODELS)
def test_pprb(model, move):
    assert error(model, PPRB | {"move": move}, chained_pools=3) < LIMIT


def test_a_wrong_link_prior_is_caught():
    assert error("copy", {"members": 6000}, link_prior={"alpha": 1.3}) > LIMIT


def test_a_wrong_m_prior_is_caught():
    assert worst_error("pairwise", drawn("pairwise_flat")) > LIMIT


def test_pprb_without_the_normalising_constant_of_m_and_u_is_caught(monkeypatch):
    monkeypatch.setattr(pprb, "_log_betas", lambda shapes: np.zeros(len(shapes)))
    assert error("pairwise", PPRB | {"move": "component"}, chained_pools=3) > LIMIT


@pytest.mark.parametrize(
    "given",
    [
        {"lifts": LIFTS | {"different": (1, 1)}},
        {"kin": KIN._replace(rate=0.1)},
        {"most_sources": 1},
    ],
    ids=["lift", "kin", "sources"],
)
def test_a_wrong_term_of_the_tree_or_of_kin_is_caught(given):
    assert error_from_another_model("tree_kin", **given) > LIMIT


@pytest.mark.parametrize(
    "wrong",
    [
        {"classes": SURVEY.classes[:1]},
        {"classes": tuple(one._replace(differs=None) for one in SURVEY.classes)},
        {"among_entities": SURVEY.among_records},
        {"anchors": {}},
    ],
    ids=["class", "must_differ", "u", "anchors"],
)
def test_a_wrong_term_of_the_classes_is_caught(wrong):
    assert error_from_another_model("classes", survey=SURVEY._replace(**wrong)) > LIMIT


def test_kin_from_a_records_own_file_are_caught(monkeypatch):
    monkeypatch.setattr(State, "kin_reach", lambda self, positions: positions)
    assert error("classes", {"members": 6000}) > LIMIT


def test_a_dropped_term_frequency_under_a_tree_is_caught(monkeypatch):
    monkeypatch.setattr(tree, "_LIFT_WITHOUT_RARITY", 0.0)
    assert error("tree", {"members": 6000}) > LIMIT


def test_a_kin_factor_on_the_wrong_record_is_caught(monkeypatch):
    right = Dependence.factors
    monkeypatch.setattr(Dependence, "factors", lambda *given: np.roll(right(*given), 1))
    assert error("tree_kin", {"members": 6000}) > LIMIT


SCREENING = Tuning(screening=ScreeningTuning(fewest_visits=0, members_per_pilot=500))


@pytest.mark.parametrize("model", ["pairwise", "copy_duplicates", "tree_kin"])
def test_screening_keeps_the_posterior(model, monkeypatch):
    screened, calls = drawing.screened, []
    monkeypatch.setattr(drawing, "screened", lambda *given: calls.append(1) or screened(*given))
    assert error(model, {"members": 4000}, prune=True, tuning=SCREENING) < LIMIT
    assert len(calls) >= 3


def test_screening_that_drops_likely_seats_is_caught():
    effort = replace(SCREENING.effort(0), least_chance=1.0)
    one_pilot = ScreeningTuning(fewest_visits=0, fewest_pilots=1, members_per_pilot=10_000)
    tuning = Tuning(efforts=(), least_effort=effort, screening=one_pilot)
    assert error("copy", {"members": 4000}, prune=True, tuning=tuning) > LIMIT
