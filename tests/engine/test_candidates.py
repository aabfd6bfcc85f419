"""The candidate search: what the index finds, and the limits that users set."""

import numpy as np
import pytest
from numba import njit

from linkstream.candidates.index import Index, key_hashes, look_up
from linkstream.candidates.terms import PARTS
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.containers.lists import owners_of
from linkstream.errors import InputError
from linkstream.runtime.threads import Threads
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, linked, new_engine, of_rows, truth

FEW = {"members": 8}
BUCKET_LIMIT = DEFAULT_TUNING.search.bucket_limit


@pytest.mark.slow
@pytest.mark.bounds
@pytest.mark.parametrize("kind", ["people", "paper"])
def test_the_index_finds_about_the_share_of_matches_that_it_reports(kind):
    design = Design(kind, (3000, 3000), overlap=0.4, errors=2)
    engine, outcomes = linked(design, sampler=FEW)
    candidates, entities = engine._state.candidates, truth(design)
    assert candidates._plan["keys"]
    lists = candidates.lists_of(np.arange(3000, 6000))
    found = np.count_nonzero(entities[3000 + owners_of(lists.offsets)] == entities[lists.others])
    recall = found / np.isin(entities[3000:], entities[:3000]).sum()
    assert recall > 0.98
    assert outcomes[-1].summary.diagnostics.candidate_recall == pytest.approx(recall, abs=0.02)


@pytest.mark.slow
@pytest.mark.bounds
def test_a_value_in_every_record_neither_swamps_the_search_nor_links_them():
    design = Design("people", (2000, 2000), overlap=0.3, errors=1)
    engine = new_engine(design.config, sampler=FEW)
    for batch in batches(design):
        batch.columns["surname"][:] = ["smith"] * len(batch.ids)
        engine.add(batch)
    assert f1(engine.results().entities, truth(design)) > 0.98
    state = engine._state
    by_surname = Index([[state.fields.names.index("surname") * PARTS]], 4000, state.fields)
    with Threads(1) as threads:
        by_surname.catch_up(state.corpus.records, 4000, threads)
    newest = list(range(3999, 3999 - BUCKET_LIMIT, -1))
    assert looked_up(state.corpus.records, by_surname.chains, 0).tolist() == newest


@njit
def looked_up(records, chains, record):
    terms, hashes = np.empty(len(records.parts) * PARTS, np.uint64), np.empty(1, np.uint64)
    key_hashes(records, record, chains.keys, terms, hashes)
    found = np.empty(len(records.codes), np.int32)
    return found[: look_up(chains, hashes, BUCKET_LIMIT, np.empty((1, 2), np.int64), found)]


def linked_pairs(engine):
    results = engine.results()
    return np.repeat(results.records, np.diff(results.offsets)), results.linked


@pytest.mark.parametrize("prune", [True, False])
def test_a_field_that_must_agree_does(prune):
    design = Design("paper", (40,) * 3, overlap=0.8, errors=6)
    engine, _ = linked(design, sampler=FEW, candidates={"must_agree": ["age"], "prune": prune})
    ages = np.concatenate([batch.columns["age"] for batch in batches(design)])
    a, b = linked_pairs(engine)
    assert len(a) > 20
    assert (ages[a] == ages[b]).all()


def test_a_horizon_keeps_distant_files_apart():
    design = Design("paper", (40,) * 2, overlap=0.0)
    first, second = batches(design)
    for horizon, entities in (1, 120), (2, 80):
        engine = new_engine(design.config, candidates={"horizon": horizon})
        summary = [engine.add(batch) for batch in (first, second, first)][-1].summary
        assert summary.entities == entities


def test_without_pruning_a_large_stream_is_refused_untouched():
    engine = new_engine({"fields": {"a": {"type": "text"}}}, candidates={"prune": False})
    with pytest.raises(InputError, match=r"candidates\.prune"):
        engine.add(of_rows("big", ["a"], [["x"]] * 6000))
    assert (engine.version, engine.record_count) == (0, 0)


def test_a_crowd_of_duplicates_in_each_file_becomes_one_entity():
    design, crowd = Design("people", (1100,) * 2), BUCKET_LIMIT + 10
    engine = new_engine(design.config, sampler=FEW, model={"duplicates_within_file": True})
    person = {name: values[0] for name, values in batches(design)[0].columns.items()}
    for batch in batches(design):
        for name, values in batch.columns.items():
            values[:crowd] = [person[name]] * crowd
        engine.add(batch)
    entities = engine.results().entities
    assert len({*entities[:crowd], *entities[1100 : 1100 + crowd]}) == 1
