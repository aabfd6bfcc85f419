"""A large stream scales its totals down after a removal, where a small one counts them again."""

from copy import deepcopy

import numpy as np
import pytest

from linkstream.engine import Edits
from linkstream_producer.simulate import Design
from tests.engine.streams import linked, new_engine, of_rows, truth

NOISY = Design(kind="paper", file_sizes=(1000,) * 3, overlap=0.5, errors=5, seed=1)
REMOVED = 290  # a tenth would bring on a recount


def link_probabilities(engine):
    """By pair, with the records numbered without gaps."""
    results = engine.results()
    ends = np.repeat(results.records, np.diff(results.offsets)), results.linked
    pairs = zip(*np.searchsorted(results.records, ends).tolist(), strict=True)
    return dict(zip(pairs, results.link_probabilities, strict=True))


def distance(one, other):
    ours, theirs = map(link_probabilities, (one, other))
    return sum(abs(ours.get(pair, 0) - theirs.get(pair, 0)) for pair in ours | theirs)


@pytest.mark.slow
def test_under_the_defaults_it_differs_from_a_recount_about_as_another_seed_does():
    snapshot = linked(NOISY)[0].snapshot()
    # Repeats are in the most close pairs, so scaling suits them least.
    firsts = np.unique(truth(NOISY), return_index=True)[1]
    repeats = np.delete(np.arange(sum(NOISY.file_sizes)), firsts)[-REMOVED:]

    def after_removal(recounts, seed):
        engine = new_engine(NOISY.config, seed=seed)
        engine.restore([deepcopy(snapshot)])
        nothing = of_rows("removal", NOISY.config["fields"], [])
        engine.add(nothing, edits=Edits(repeats, compacts=recounts))
        assert engine.has_compacted == recounts
        return engine

    scaled, counted, reseeded = map(after_removal, (False, True, True), (1, 1, 2))
    ours, theirs = scaled._state.totals.rows, counted._state.totals.rows
    assert ours[:, 0] == pytest.approx(theirs[:, 0])
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1))
    assert distance(scaled, counted) < 1.5 * distance(reseeded, counted)
