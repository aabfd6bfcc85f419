"""A row at a time: minor updates, quiet results, and state that does not age."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.containers.lists import Lists
from linkstream.engine import Edits
from linkstream.posterior.told import Told, Tolerance
from linkstream.values.batch import Batch
from linkstream.values.decisions import Decision
from linkstream.values.update import RecordResults
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, new_engine, same_arrays, truth
from tests.engine.test_removal import distance

NOISY = Design(kind="paper", file_sizes=(400, 400), overlap=0.5, errors=5, seed=1)
SETTINGS = NOISY.config | {"sources": {name: {"duplicates": False} for name in "ab"}}
FIRST, SECOND = (replace(one, origin=name) for one, name in zip(batches(NOISY), "ab", strict=True))
NOTHING = Batch("nothing", [], {name: [] for name in FIRST.columns})
NEVER_MINOR = replace(DEFAULT_TUNING, revisit=replace(DEFAULT_TUNING.revisit, minor_records=0))
HELD_BACK = 30


@pytest.fixture(scope="module")
def snapshot():
    engine = new_engine(SETTINGS)
    engine.add(FIRST)
    engine.add(SECOND.take(range(400 - HELD_BACK)))
    return engine.snapshot()


def restored(snapshot, tuning=DEFAULT_TUNING, **changes):
    engine = new_engine(SETTINGS, tuning, **changes)
    engine.restore([deepcopy(snapshot)])
    return engine


def rewrite_oldest_of_b(engine, step):
    """Its values stay the same, so the truth does too."""
    record = np.flatnonzero(engine.entities >= 0)[400:401]
    return engine.add(SECOND.take([step % (400 - HELD_BACK)]), edits=Edits(record, record))


@pytest.mark.slow
@pytest.mark.bounds
def test_rows_one_at_a_time_end_as_near_to_a_full_update_as_another_seed_does(snapshot):
    trickled, rows = restored(snapshot), range(400 - HELD_BACK, 400)
    outcomes = [trickled.add(SECOND.take([row])) for row in rows]
    assert max(one.summary.diagnostics.revisited for one in outcomes) < 40
    whole, reseeded = (restored(snapshot, NEVER_MINOR, seed=seed) for seed in (1, 2))
    for engine in (whole, reseeded):
        engine.add(SECOND.take(rows))
    assert distance(trickled, whole) < 1.5 * distance(reseeded, whole)
    ours, theirs = (engine._state.totals.rows for engine in (trickled, whole))
    assert ours[:, 0] == pytest.approx(theirs[:, 0])
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1))


def test_a_reader_of_small_deltas_has_the_writers_state(snapshot):
    writer, reader = restored(snapshot), restored(snapshot)
    for step in range(10):
        rewrite_oldest_of_b(writer, step)
        assert sum(array.nbytes for array in writer.delta().values()) < 200_000
        reader.restore([deepcopy(writer.delta())])
    assert same_arrays(reader.snapshot(), writer.snapshot())
    for engine in (reader, writer):
        rewrite_oldest_of_b(engine, 10)
    assert same_arrays(reader.snapshot(), writer.snapshot())


@pytest.mark.slow
def test_a_long_trickle_publishes_little_holds_nothing_back_and_stays_right(snapshot):
    engine = restored(snapshot, sampler={"members": 64})
    engine.add(SECOND.take(range(400 - HELD_BACK, 400)))
    before, steps = f1(engine.entities, truth(NOISY)), 130
    changes = sum(len(rewrite_oldest_of_b(engine, step).changes.records) for step in range(steps))
    assert changes < 5 * steps
    order = np.r_[:400, 400 + steps : 800, 400 : 400 + steps]
    assert f1(engine.entities[engine.entities >= 0], truth(NOISY)[order]) > before - 0.03
    results = engine.results()
    told = engine._state.estimate.identities().told.probabilities.rows
    mean = (told + results.probabilities) / 2
    assert (abs(told - results.probabilities) <= 2 * np.sqrt(mean * (1 - mean) / 32) + 1e-5).all()


def test_a_decision_is_published_however_little_it_moves(snapshot):
    engine = restored(snapshot)
    results = engine.results()
    link = np.flatnonzero((results.link_probabilities > 0.985) & (results.link_probabilities < 1))[
        0
    ]
    a, b = int(np.searchsorted(results.offsets, link, "right") - 1), int(results.linked[link])
    outcome = engine.add(NOTHING, edits=Edits(decisions=(Decision(min(a, b), max(a, b), "same"),)))
    assert {a, b} <= set(outcome.changes.records.tolist())


def test_a_slow_drift_is_published_in_the_end():
    told, published = Told(), []
    told.add(2)
    for count in range(20, 50):
        links = Lists(np.array([0, 1]), np.array([1], np.int32), np.array([count / 64]))
        results = RecordResults(np.array([0]), np.array([1]), np.ones(1), *links, np.zeros(1))
        if len(told.tell(results, np.zeros(1, bool), Tolerance(None), 64).records):
            published.append(count)
    assert published == [20, 32, 44]


def test_files_that_have_come_and_gone_leave_nothing_behind():
    engine, sizes = new_engine(NOISY.config, sampler={"members": 2}), []
    engine.add(replace(FIRST, origin=None).take(range(10)))
    for row in range(10, 50):
        engine.add(replace(FIRST, origin=None).take([row]))
        gone = int(engine.entities[-1])
        engine.add(NOTHING, edits=Edits(np.array([10])))
        assert engine.heir(gone) is None or gone in engine.entities
        arrays = engine.snapshot()
        sizes.append(sum(one.nbytes for key, one in arrays.items() if not key.endswith("json")))
    assert sizes[-1] <= max(sizes[:5])


@pytest.mark.parametrize("version", [1, 1_300_000])
def test_a_stream_can_go_on_from_any_version(snapshot, version):
    engine = restored(snapshot)
    engine.skip_to(version)
    assert rewrite_oldest_of_b(engine, 0).summary.version == version
    assert engine.arrivals().max() == version


@pytest.mark.parametrize(("rows", "is_reported"), [(1, False), (10, True)])
def test_a_field_that_only_a_few_rows_lack_is_no_cause_for_a_warning(snapshot, rows, is_reported):
    window, name = SECOND.take(range(400 - rows, 400)), next(iter(SECOND.columns))
    window = replace(window, columns={**window.columns, name: [None] * rows})
    warnings = restored(snapshot).add(window).summary.warnings
    assert any("missing in every record" in one for one in warnings) == is_reported


def test_the_first_records_beside_a_file_without_duplicates_make_a_full_update():
    engine = new_engine(NOISY.config, sampler={"members": 8})
    engine.add(replace(FIRST, origin=None))
    engine.add(NOTHING, edits=Edits(np.array([0])))
    outcome = engine.add(replace(SECOND, origin=None).take(range(3)))
    assert outcome.summary.diagnostics.revisited == 402
