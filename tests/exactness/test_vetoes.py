"""A veto on the category, against the enumerated posterior of the linkages that keep to it."""

from itertools import combinations
from unittest.mock import patch

import pytest

from linkstream.config.tuning import ScreeningTuning, Tuning
from linkstream.engine.departure import Edits
from linkstream.values.decisions import Decision
from tests.exactness import cases
from tests.exactness.cases import FILES, LIMIT, worst_error

pytestmark = pytest.mark.slow

CATEGORIES = [category for file in FILES for _, category in file]
# One record has a blank, and would otherwise often bridge the two values.
VETOED = [
    Decision(a, b, "different")
    for a, b in combinations(range(len(CATEGORIES)), 2)
    if {CATEGORIES[a], CATEGORIES[b]} == {"x", "y"}
]
MODELS = ("pairwise", "copy", "copy_duplicates", "tree_kin", "founders_duplicates")
MOVES = ("component", "locally_balanced", "reseat")


def streamed(model, sampler, **options):
    def with_veto(config, new_model=cases.new_model):
        fields = config.fields | {"b": config.fields["b"].model_copy(update={"veto": True})}
        return new_model(config.model_copy(update={"fields": fields}))

    with patch.object(cases, "new_model", with_veto):
        return cases.streamed(model, sampler, **options)


def error(model, sampler, chained_pools=0, **options):
    labels = streamed(model, sampler, **options).draws().labels
    return worst_error(model, labels, chained_pools, VETOED)


@pytest.mark.parametrize("prune", [False, True])
@pytest.mark.parametrize("model", MODELS[:4])
def test_auto(model, prune):
    assert error(model, {"members": 4000}, prune=prune) < LIMIT


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("model", ["pairwise", "founders_duplicates"])
def test_smcmc(model, move):
    assert error(model, {"method": "smcmc", "members": 3000, "move": move, "sweeps": 40}) < LIMIT


@pytest.mark.parametrize("model", ["copy", "copy_duplicates"])
def test_gibbs(model):
    sampler = {"method": "gibbs", "members": 3000, "sweeps": 15_000}
    assert error(model, sampler, chained_pools=1) < LIMIT


@pytest.mark.parametrize("model", ["copy", "copy_duplicates"])
def test_pprb(model):
    sampler = {"method": "pprb", "members": 2000, "sweeps": 8000, "burn_in": 100}
    assert error(model, sampler, chained_pools=3) < LIMIT


def test_screening():
    tuning = Tuning(screening=ScreeningTuning(fewest_visits=0, members_per_pilot=500))
    assert error("copy_duplicates", {"members": 4000}, prune=True, tuning=tuning) < LIMIT


@pytest.mark.parametrize("model", ["copy", "copy_duplicates"])
def test_a_group_under_a_decision_keeps_to_the_veto(model):
    decisions = [Decision(3, 7, "same"), Decision(0, 4, "different")]
    history = [*((file, None) for file in FILES), ((), Edits(decisions=decisions))]
    labels = streamed(model, {"members": 4000}, history=history).draws().labels
    assert worst_error(model, labels, decisions=[*VETOED, *decisions]) < LIMIT


def test_a_dropped_veto_is_caught():
    """The stream has the bridge that tells a rule on entities from one on links."""
    labels = cases.streamed("copy_duplicates", {"members": 4000}).draws().labels
    with_blank = labels == labels[:, [CATEGORIES.index(None)]]
    assert (with_blank[:, 1] & with_blank[:, 7]).mean() > 0.01
    assert (CATEGORIES[1], CATEGORIES[7]) == ("y", "x")
    with pytest.raises(AssertionError):
        worst_error("copy_duplicates", labels, decisions=VETOED)
