"""The same files give the same state: on any threads, restored or not, stopped or not."""

import numpy as np
import pytest

from linkstream.containers.places import places_among
from linkstream.errors import UpdateStoppedError
from linkstream.values.batch import Batch
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, linked, new_engine, same_arrays

# Long enough for the index, for updates of a region only, and for the pool to shrink.
LONG = Design("people", (900, 900, 900, 400, 3, 300), overlap=0.5, errors=4)
SHORT = Design("paper", (30,) * 4, overlap=0.5, errors=5)


def copied(arrays):
    return {name: array.copy() for name, array in arrays.items()}


@pytest.mark.slow
@pytest.mark.bounds
@pytest.mark.parametrize(
    ("design", "changes"),
    [
        (LONG, {}),
        (LONG, {"model": {"duplicates_within_file": True}, "sampler": {"members": 8}}),
        (SHORT, {"sampler": {"method": "pprb", "sweeps": 200}, "model": {"kind": "pairwise"}}),
    ],
    ids=["auto", "duplicates", "pprb"],
)
def test_a_restart_before_every_file_changes_nothing(design, changes):
    steady, parts = new_engine(design.config, **changes), []
    for number, batch in enumerate(batches(design)):
        restarted = new_engine(design.config, **changes)
        restarted.restore(map(copied, parts))
        assert restarted.add(batch).summary == steady.add(batch).summary
        assert same_arrays(restarted.snapshot(), steady.snapshot())
        assert same_arrays(restarted.delta(), steady.delta())
        parts = [copied(steady.snapshot())] if number == 3 else [*parts, copied(steady.delta())]


@pytest.mark.slow
@pytest.mark.bounds
def test_the_number_of_threads_changes_nothing():
    one, three = (linked(LONG, sampler={"members": 12, "threads": n})[0] for n in (1, 3))
    assert same_arrays(one.snapshot(), three.snapshot())


@pytest.mark.slow
@pytest.mark.bounds
def test_a_small_file_revisits_and_stores_a_small_part_of_the_stream():
    design = Design("people", (3000, 3000, 3000, 10))
    engine, outcomes = linked(design, sampler={"members": 8})
    assert outcomes[-1].summary.diagnostics.revisited < 400
    delta, whole = (sum(a.nbytes for a in x.values()) for x in (engine.delta(), engine.snapshot()))
    assert delta < whole / 20


def test_the_method_and_the_pool_size_may_change_between_updates():
    samplers = [
        {"method": "gibbs", "sweeps": 50, "members": 10},
        {"method": "smcmc", "members": 20},
        {"method": "pprb", "sweeps": 100, "members": 7},
        {"method": "auto", "members": 30},
    ]
    parts = []
    for sampler, batch in zip(samplers, batches(SHORT), strict=True):
        engine = new_engine(SHORT.config, sampler=sampler)
        engine.restore(map(copied, parts))
        summary = engine.add(batch).summary
        parts.append(copied(engine.delta()))
        labels = engine.draws().labels
        assert len(labels) == summary.diagnostics.members == sampler["members"]
        assert np.mean([len(set(row)) for row in labels]) == pytest.approx(summary.entities_mean)


@pytest.mark.parametrize("position", [0, 2])
def test_an_empty_file_makes_a_version_and_changes_no_result(position):
    engine, files = new_engine(SHORT.config), batches(SHORT)
    for batch in files[:position]:
        engine.add(batch)
    before = engine.results()
    outcome = engine.add(Batch("empty", [], {name: [] for name in SHORT.config["fields"]}))
    assert (outcome.summary.version, outcome.summary.changed_records) == (position + 1, 0)
    assert all(map(np.array_equal, before, engine.results()))
    assert [engine.add(batch) for batch in files[position:]][-1].summary.entities < 110


def test_a_stream_with_no_records_can_be_warmed_and_asked():
    engine = new_engine(SHORT.config)
    engine.warm()
    assert engine.match({"surname": "lee"}).new_entity_probability == 1


def test_a_match_leaves_no_trace():
    engine, _ = linked(SHORT)
    before = copied(engine.snapshot())
    record = {name: values[0] for name, values in batches(SHORT)[0].columns.items()}
    found = engine.match(record | {"surname": "a surname longer than any before it"})
    assert 0 in found.entities[0].records
    total = found.new_entity_probability + sum(entity.probability for entity in found.entities)
    assert total == pytest.approx(1, abs=1e-3)
    assert same_arrays(before, engine.snapshot())


@pytest.mark.parametrize("phase", ["compare", "candidates", "sample", "summarise"])
def test_the_caller_can_stop_an_update_in_any_phase(phase):
    def watch(now):
        if now == phase:
            raise UpdateStoppedError

    with pytest.raises(UpdateStoppedError):
        new_engine(SHORT.config).add(batches(SHORT)[0], watch)


@pytest.mark.parametrize("count", [0, 1, 64, 5_000])
def test_places_among_agrees_with_a_dictionary(count):
    rng = np.random.default_rng(count)
    positions = rng.permutation(20_000)[:count] * 65_536
    values = np.append(rng.integers(20_000, size=999) * 65_536, -1).reshape(250, 4)
    place = {position: at for at, position in enumerate(positions.tolist())}
    expected = [[place.get(value, -1) for value in row] for row in values.tolist()]
    assert places_among(positions, values).tolist() == expected
