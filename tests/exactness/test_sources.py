"""Clean and dirty sources in windows, against the enumerated posterior of each as one file."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pytest

from linkstream.config import Config
from linkstream.dependence.sources import SourceFits
from linkstream.dependence.survey import Survey
from linkstream.engine import Edits, Engine
from linkstream.values.decisions import Decision
from tests.exactness.cases import (
    FILES,
    LIFTS,
    LIMIT,
    SURVEY,
    batch_of,
    structure_of,
    table_of,
    worst_error,
)
from tests.exactness.reference import Posterior, Source

pytestmark = pytest.mark.slow

RECORDS = [record for file in FILES for record in file]
NAMES = "aaabbbcc"  # each record's source
# Windows of records. The sources take turns, and are first heard from in the wrong order.
WINDOWS = ((6, 7), (3,), (0,), (4, 5), (1, 2))
ARRIVALS = [record for window in WINDOWS for record in window]
PLAIN = {"a": Source(False), "b": Source(True), "c": Source(False)}
LEARNT = {
    "a": Source(False, {}),
    "b": Source(True, {(0, "missing"): (1, 12, 6, 2), (1, "near"): (1, 8)}, inside_odds=0.2),
    "c": Source(False, {(0, "missing"): (20, 1, 1, 1), (1, "equal"): (6, 0.5)}),
}
MODELS = {
    "pairwise": ({"kind": "pairwise"}, PLAIN),
    "copy": ({"dependence": "none"}, PLAIN),
    "learnt": ({}, LEARNT),
}


def enumerated(model, sources):
    files = [[one for one, own in zip(RECORDS, NAMES, strict=True) if own == n] for n in sources]
    learnt = {"lifts": LIFTS, "survey": SURVEY} if model == "learnt" else {}
    posterior = Posterior(files, copy=model != "pairwise", sources=[*sources.values()], **learnt)
    linkages = posterior.linkages()
    return np.array(list(linkages)), np.array(list(linkages.values()))


@cache
def exact(model):
    return enumerated(model, MODELS[model][1])


def surveyed(survey, *_):
    """The tables of m are in the order in which their sources were first heard from."""
    anchors = [table_of(LEARNT[name].anchors, 0.0) for name in "cba"]
    odds = np.array([one.inside_odds for one in LEARNT.values()])
    fits = SourceFits(np.array(anchors[: survey._layout.m_table_count]), odds)
    return structure_of(LIFTS, survey=SURVEY)._replace(sources=fits)


def streamed(model, sampler, prune=False, decisions=()):
    settings, sources = MODELS[model]
    config = {
        "fields": {"a": {"type": "text"}, "b": {"type": "category"}},
        "model": settings | {"term_frequency": False},
        "sources": {name: {"duplicates": one.duplicates} for name, one in sources.items()},
        "candidates": {"prune": prune},
        "sampler": sampler,
    }
    engine = Engine(Config.model_validate(config), "exactness")
    with patch.object(Survey, "learn", surveyed):
        for number, window in enumerate(WINDOWS):
            batch = batch_of(number, [RECORDS[record] for record in window])
            engine.add(replace(batch, origin=NAMES[window[0]]))
        if decisions:
            place = ARRIVALS.index
            decided = [Decision(place(one.a), place(one.b), one.decision) for one in decisions]
            engine.add(batch_of("decisions", []), edits=Edits(decisions=decided))
    return engine


def labels_of(engine):
    """In the order of RECORDS."""
    labels = engine.draws().labels[:, np.argsort(ARRIVALS)]
    return (labels[:, :, None] == labels[:, None]).argmax(axis=2)


@cache
def drawn(model, prune):
    return labels_of(streamed(model, {"members": 3000}, prune))


@pytest.mark.parametrize(
    ("model", "prune"), [("pairwise", False), ("copy", False), ("learnt", True)]
)
def test_auto(model, prune):
    assert worst_error(model, drawn(model, prune), exact=exact) < LIMIT


@pytest.mark.parametrize("move", ["component", "locally_balanced", "reseat"])
def test_each_move(move):
    sampler = {"method": "gibbs", "members": 2000, "sweeps": 10_000, "move": move}
    labels = labels_of(streamed("learnt", sampler))
    assert worst_error("learnt", labels, chained_pools=1, exact=exact) < LIMIT


@pytest.mark.parametrize("method", ["pprb", "smcmc"])
def test_the_streaming_samplers(method):
    labels = labels_of(streamed("learnt", {"method": method, "members": 2000}))
    assert worst_error("learnt", labels, chained_pools=1, exact=exact) < LIMIT


def test_decisions():
    decisions = [Decision(1, 7, "same"), Decision(0, 4, "different")]
    labels = labels_of(streamed("copy", {"members": 3000}, decisions=decisions))
    assert worst_error("copy", labels, decisions=decisions, exact=exact) < LIMIT


@pytest.mark.parametrize(
    "wrong",
    [
        {"b": LEARNT["b"]._replace(inside_odds=1.0)},
        {"b": LEARNT["b"]._replace(anchors=LEARNT["c"].anchors)},
        {"c": LEARNT["c"]._replace(duplicates=True)},
    ],
    ids=["inside odds", "own m", "rule"],
)
def test_a_wrong_term_is_caught(wrong):
    labels = drawn("learnt", True)
    assert worst_error("learnt", labels, exact=lambda m: enumerated(m, LEARNT | wrong)) > LIMIT
