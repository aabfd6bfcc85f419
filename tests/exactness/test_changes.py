"""After removals, replacements and decisions, against the enumerated posterior of what remains."""

import numpy as np
import pytest

from linkstream.engine import Edits, counting, departure
from linkstream.values.decisions import Decision
from tests.exactness.cases import FILES, LIMIT, streamed, worst_error

FIRST, SECOND, THIRD, FOURTH = FILES
PLAIN = [(file, None) for file in FILES]
# Each history leaves just FILES. The extra records are ones that many links run through.
HISTORIES = {
    "records removed": [
        ((("anna", "x"), *FIRST), None),
        (SECOND, None),
        ((THIRD[0], ("berta", "x"), THIRD[1]), None),
        (FOURTH, None),
        ((), Edits(np.array([0, 6]))),
    ],
    "a file removed": [
        *PLAIN[:2],
        ((("anna", "x"), ("bert", "x")), None),
        (THIRD, Edits(np.array([4, 5]))),
        (FOURTH, None),
    ],
    "a file replaced": [
        PLAIN[0],
        ((("anna", "x"), ("hanna", "y")), None),
        *PLAIN[1:3],
        (FOURTH, Edits(np.array([1, 2]), np.array([1, 2]))),
    ],
}
# Record 7 is bound to 0, so it is kept from 1 too.
DECIDED = (Decision(0, 7, "same"), Decision(0, 1, "different"), Decision(2, 4, "same"))
MODELS = ("pairwise", "copy", "copy_duplicates", "tree_kin", "founders_duplicates")
SAMPLERS = {
    "smcmc": ({"method": "smcmc", "members": 3000, "move": "locally_balanced", "sweeps": 40}, 0),
    "gibbs": ({"method": "gibbs", "members": 2000, "move": "component", "sweeps": 10_000}, 1),
    "pprb": ({"method": "pprb", "members": 2000, "sweeps": 8000, "burn_in": 100}, 3),
}
AUTO = {"members": 2500}


def error(model, history, sampler=AUTO, chained_pools=0, decisions=(), **options):
    labels = streamed(model, sampler, history=history, **options).draws().labels
    return worst_error(model, labels, chained_pools, decisions)


def deciding(*decisions):
    return (), Edits(decisions=decisions)


@pytest.mark.slow
@pytest.mark.parametrize("history", HISTORIES)
@pytest.mark.parametrize("model", ["pairwise", "copy", "tree_kin_duplicates"])
def test_what_remains_has_its_own_posterior(model, history):
    assert error(model, HISTORIES[history]) < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_decisions_condition_the_posterior(model):
    assert error(model, [*PLAIN, deciding(*DECIDED)], decisions=DECIDED) < LIMIT


def test_a_cleared_decision_leaves_no_trace_under_the_default_pruning():
    history = [*PLAIN, deciding(*DECIDED), deciding(Decision(2, 4, "clear"))]
    assert error("copy", history, decisions=DECIDED[:2], prune=True) < LIMIT


@pytest.mark.slow
@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("model", ["pairwise", "copy_duplicates"])
def test_every_sampler_takes_a_removal_and_decisions_and_then_a_file(model, method):
    decided = (Decision(0, 1, "different"), Decision(2, 4, "same"))
    history = [
        *HISTORIES["a file removed"][:3],
        (THIRD, Edits(np.array([4, 5]))),
        deciding(*decided),
        (FOURTH, None),
    ]
    assert error(model, history, *SAMPLERS[method], decided) < LIMIT


def test_the_gaps_that_a_large_stream_leaves_change_nothing_but_its_totals(monkeypatch):
    """It is given the exact totals. tests/engine/test_removal.py has the real ones."""
    totals = streamed("pairwise", {"members": 2})._state.totals.rows
    monkeypatch.setattr(departure, "reduced", lambda *_: totals)
    monkeypatch.setattr(departure, "_is_compaction_due", lambda *_: False)
    assert error("pairwise", HISTORIES["records removed"], prune=True) < LIMIT


def test_totals_that_still_count_a_removed_record_are_caught(monkeypatch):
    recount = counting.recount
    monkeypatch.setattr(counting, "recount", lambda *given: (2 * recount(*given)[0], 0))
    assert error("pairwise", HISTORIES["records removed"]) > LIMIT
