"""Accuracy on public data. benchmarks/accuracy has the larger sets."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.datasets import public
from linkstream.config import Config
from linkstream.ingest.reading import read_batch
from tests.engine.streams import f1, new_engine

pytestmark = pytest.mark.usefixtures("shared_data")


def linked(data, **changes):
    engine, config = new_engine(data.config, **changes), Config.model_validate(data.config)
    outcomes = [engine.add(read_batch(path, None, config)[0]) for path in data.files]
    return engine, [text for outcome in outcomes for text in outcome.summary.warnings]


@pytest.mark.parametrize("method", ["gibbs", "smcmc"])
@pytest.mark.parametrize(
    ("prior", "published"), [("flat", 0.99), ("weak", 0.99), ("strong", 0.983)]
)
def test_the_papers_posterior_mean_f1(method, prior, published):
    data = public("geco_30over_3err")
    engine, warnings = linked(
        data,
        model={"kind": "pairwise", "m_prior": prior},
        sampler={"method": method, "move": "component"},
    )
    truth = data.truth()
    assert np.mean([f1(labels, truth) for labels in engine.draws().labels]) == pytest.approx(
        published, abs=0.005
    )
    assert not warnings


@pytest.mark.parametrize(
    ("name", "least"),
    [("geco_30over_3err", 0.99), ("febrl3", 0.999), ("rldata10000", 0.965), ("dblp_acm", 0.985)],
)
def test_the_defaults_reach_their_f1(name, least):
    data = public(name)
    assert f1(linked(data)[0].results().entities, data.truth()) >= least


def test_the_pairwise_model_warns_when_it_runs_away():
    data = public("rldata10000")
    data = replace(data, config=data.config | {"sampler": {"members": 8}})
    engine, warnings = linked(data, model={"kind": "pairwise"})
    assert f1(engine.results().entities, data.truth()) < 0.8
    assert any("running away" in text for text in warnings)
