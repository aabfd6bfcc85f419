"""Linking many runs of records in one update, and taking over from another engine."""

from dataclasses import replace

import numpy as np
import pytest

from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.engine import Run
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, linked, new_engine, truth

PEOPLE = Design("people", (150,) * 4, overlap=0.5, errors=3)
FEW = {"members": 32}


def runs_of(engine, files):
    return [Run(one.origin, engine.normalise(one.columns), at) for at, one in enumerate(files, 1)]


@pytest.mark.parametrize(("bulk_records", "updates"), [(100_000, 1), (300, 2)])
def test_plain_files_in_bulk_keep_their_rule_their_totals_and_their_accuracy(bulk_records, updates):
    one_by_one, _ = linked(PEOPLE, sampler=FEW)
    engine = new_engine(
        PEOPLE.config, replace(DEFAULT_TUNING, bulk_records=bulk_records), sampler=FEW
    )
    assert len(list(engine.add_bulk(runs_of(engine, batches(PEOPLE))))) == updates
    assert f1(engine.entities, truth(PEOPLE)) > f1(one_by_one.entities, truth(PEOPLE)) - 0.01
    assert len({(entity, at // 150) for at, entity in enumerate(engine.entities)}) == 600
    ours, theirs = (one._state.totals.rows for one in (engine, one_by_one))
    assert ours[:, 0] == pytest.approx(theirs[:, 0])
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1))
    assert engine.arrivals().tolist() == one_by_one.arrivals().tolist()


def test_sources_that_came_row_by_row_in_turn_are_linked_in_one_update():
    names = "dcba"
    settings = PEOPLE.config | {"sources": {name: {"duplicates": False} for name in names}}
    files = [replace(one, origin=name) for one, name in zip(batches(PEOPLE), names, strict=True)]
    whole, engine = (new_engine(settings, sampler=FEW) for _ in range(2))
    for file in files:
        whole.add(file)
    rows = [file.take([row]) for row in range(150) for file in files]
    assert len(list(engine.add_bulk(runs_of(engine, rows)))) == 1
    entities = engine.entities.reshape(150, 4).T.ravel()
    assert f1(entities, truth(PEOPLE)) > f1(whole.entities, truth(PEOPLE)) - 0.01
    assert len({(entity, at // 150) for at, entity in enumerate(entities)}) == 600


def test_the_papers_samplers_still_take_files_one_at_a_time():
    engine = new_engine(PEOPLE.config, sampler={"method": "smcmc", "members": 2, "sweeps": 2})
    files = [one.take(range(10)) for one in batches(PEOPLE)]
    assert [one.records for one in engine.add_bulk(runs_of(engine, files))] == [10, 20, 30, 40]


def test_an_heir_keeps_the_ids_and_has_little_news():
    former, _ = linked(PEOPLE)
    engine = new_engine(PEOPLE.config, seed=7)
    list(engine.add_bulk(runs_of(engine, batches(PEOPLE))))
    revision = engine.inherit(former.identities())
    moved = np.flatnonzero(engine.entities != former.entities)
    assert set(moved) <= set(revision.changes.records)
    assert len(revision.changes.records) < 60
    assert not len(engine.inherit(engine.identities()).changes.records)
