"""The peer's side of the benchmarks runs, so that a comparison cannot rot unseen."""

import numpy as np
import pytest

from benchmarks import datasets
from benchmarks.accuracy.reliability_plot import plot_reliability
from benchmarks.scores import Reliability
from benchmarks.splink.run import run_splink, score_last_file
from linkstream_producer.simulate import Design

pytestmark = pytest.mark.slow


@pytest.fixture
def data(tmp_path):
    return datasets.simulated(Design("people", (300, 300, 100), overlap=0.5, errors=2), tmp_path)


def test_a_whole_run_finds_the_entities_and_is_credited_with_its_best_score(data):
    run = run_splink(data)
    assert run.f1 == max(run.pair_f1, run.cluster_f1, run.one_per_file_f1) > 0.9
    assert list(run.timing.phases) == ["load", "train", "predict", "cluster"]


def test_the_incremental_way_scores_the_last_file_alone(data):
    truth = data.truth()
    true_pairs = (truth[:600, None] == truth[600:]).sum()
    assert score_last_file(data).pairs == pytest.approx(true_pairs, rel=0.15)


def test_the_reliability_plot_is_written(tmp_path):
    curve = Reliability(np.array([50, 90]), np.array([0.3, 0.98]), np.array([0.4, 0.97]))
    plot_reliability({"one": curve}, tmp_path / "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
