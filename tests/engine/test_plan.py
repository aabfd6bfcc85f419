"""The plan of an update, as a table."""

import pytest

from linkstream.config.linkage import SamplerConfig
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.dependence.learnt import Shift
from linkstream.engine.plan import Sizes, Upheaval, plan_update

LONG = Sizes(104_000, 104_000, newest_start=100_000, members=64, links_at_overhaul=9_000)
SHORT = Sizes(1_500, 1_500, newest_start=1_000, members=256, links_at_overhaul=0)
OUTGROWN = Sizes(12_500, 12_500, newest_start=11_500, members=128, links_at_overhaul=900)
TRICKLE = Sizes(1_005, 1_005, newest_start=1_000, members=256, links_at_overhaul=0)
CALM, COMPACTED = Upheaval(), Upheaval(has_compacted=True)
SMALL, MINOR = Upheaval(is_small=True), Upheaval(is_small=True, is_minor=True)


def plan(sizes, upheaval=CALM, method="auto"):
    sampler = SamplerConfig(method=method)
    return plan_update(sizes, upheaval, sampler, method == "auto", DEFAULT_TUNING)


@pytest.mark.parametrize(
    ("sizes", "upheaval", "method", "relinks", "searches_all", "sweeps_all", "turns"),
    [
        (LONG, CALM, "auto", False, False, False, 1_000),
        (LONG, COMPACTED, "auto", False, False, False, 1_000),
        (LONG, Upheaval(Shift.NUMBERS), "auto", False, True, False, 1_000),
        (LONG, Upheaval(Shift.SHAPE), "auto", True, True, False, 1_000),
        (LONG, CALM, "smcmc", False, False, True, 1_000),
        (LONG, CALM, "gibbs", False, False, True, 100_000),
        (SHORT, CALM, "auto", False, False, True, 300),
        (SHORT, COMPACTED, "auto", False, True, True, 300),
        (TRICKLE, CALM, "auto", False, False, True, 300),
        (TRICKLE._replace(live_at_sweep=1_000), SMALL, "auto", False, False, False, 300),
        (TRICKLE._replace(live_at_sweep=960), SMALL, "auto", False, False, True, 300),
        (TRICKLE, MINOR, "auto", False, False, False, 0),
        (OUTGROWN, MINOR, "auto", False, False, True, 300),
        (OUTGROWN, CALM, "auto", False, False, True, 300),
    ],
)
def test_what_is_searched_and_swept(
    sizes, upheaval, method, relinks, searches_all, sweeps_all, turns
):
    made = plan(sizes, upheaval, method)
    reasons = made.relink_because, made.search_all_because, made.sweep_all_because
    assert (*map(bool, reasons), made.turns) == (relinks, searches_all, sweeps_all, turns)


def test_a_new_model_places_every_record_again_and_first_learns_m():
    made = plan(LONG, Upheaval(Shift.SHAPE))
    assert (made.first_new, made.has_moved_target, made.is_first_lesson) == (0, True, True)
    assert not plan(LONG).is_young


def test_a_removal_restarts_the_papers_samplers():
    assert plan(LONG, Upheaval(has_loosened=True), "pprb").has_moved_target
    assert not plan(LONG, method="pprb").has_moved_target
