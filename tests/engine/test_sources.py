"""Sources whose records come in windows."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

from linkstream.config.tuning import RevisitTuning, Tuning
from linkstream.engine import Edits
from linkstream.values.batch import Batch
from linkstream.values.decisions import Decision
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, linked, new_engine, same_arrays, truth

FEW = {"members": 24}
PEOPLE = Design("people", (400, 400), overlap=0.6, errors=2)


def engine_for(design, members=FEW["members"], **rules):
    sources = {name: {"duplicates": rule} for name, rule in rules.items()}
    return new_engine(design.config, sources=sources, sampler={"members": members})


def windows(files, count):
    """Of each source in turn, with their records' places in the files laid end to end."""
    starts = np.cumsum([0, *(len(file.ids) for file in files.values())])
    for part in range(count):
        for start, (name, file) in reversed([*zip(starts, files.items(), strict=False)]):
            rows = np.array_split(np.arange(len(file.ids)), count)[part]
            yield replace(file.take(rows.tolist()), origin=name), start + rows


def fed(engine, files, count):
    """The place of each of the engine's records, and all its warnings."""
    parts = list(windows(files, count))
    warnings = [text for window, _ in parts for text in engine.add(window).summary.warnings]
    return np.concatenate([places for _, places in parts]), warnings


def sources_of(design):
    return dict(zip("abc", batches(design), strict=False))


def doubled(file, rows):
    """With those rows a second time."""
    columns = {name: [*one, *(one[row] for row in rows)] for name, one in file.columns.items()}
    return replace(file, ids=[*file.ids, *(f"again-{row}" for row in rows)], columns=columns)


@pytest.mark.slow
@pytest.mark.parametrize("count", [5, 40])
def test_windows_give_what_whole_files_do(count):
    whole, engine = linked(PEOPLE, sampler=FEW)[0], engine_for(PEOPLE, a=False, b=False)
    places, warnings = fed(engine, sources_of(PEOPLE), count)
    assert f1(engine.entities, whole.entities[places]) > 0.98
    assert f1(engine.entities, truth(PEOPLE)[places]) > f1(whole.entities, truth(PEOPLE)) - 0.01
    assert not [text for text in warnings if "repeat another" in text]


@pytest.fixture(scope="module")
def mixed():
    """Both sources send their first 40 records again at the end, and only `b` may."""
    files = {name: doubled(file, range(40)) for name, file in sources_of(PEOPLE).items()}
    engine = engine_for(PEOPLE, a=False, b=True)
    places, warnings = fed(engine, files, 11)
    return engine, np.argsort(places), warnings, files


def test_the_rule_holds_across_windows_in_every_draw_and_in_the_estimate(mixed):
    engine, positions, _, _ = mixed
    of_a = np.vstack([engine.draws().labels, engine.entities])[:, positions[:440]]
    assert all(len(set(labels)) == 440 for labels in of_a.tolist())
    of_b = engine.entities[positions[440:]]
    assert (of_b[:40] == of_b[400:]).mean() > 0.9


def test_a_source_that_is_wrongly_declared_clean_is_named(mixed):
    (warning,) = (text for text in mixed[2] if "repeat another" in text)
    assert "of the source 'a'" in warning
    assert "sources.a.duplicates: true" in warning


def test_the_rule_holds_in_decisions_and_is_explained(mixed):
    engine, positions, _, _ = mixed
    a, again, of_b = map(int, positions[[0, 400, 440]])
    _, clash = engine.first_clash([Decision(a, of_b, "same"), Decision(again, of_b, "same")])
    assert clash.rule == "are both of the source 'a', which holds no duplicates"
    assert engine.explain(a, again).barred == f"they {clash.rule}"


def test_the_rule_holds_in_match(mixed):
    engine, positions, _, files = mixed
    record = {name: values[100] for name, values in files["a"].columns.items()}
    for source in (None, "b"):
        assert positions[100] in engine.match(record, source).entities[0].records
    found = engine.match(record, "a")
    assert found.new_entity_probability > 0.9
    assert not any(positions[100] in entity.records for entity in found.entities)


@pytest.mark.slow
@pytest.mark.parametrize("source", "abc")
def test_match_gives_what_adding_the_record_to_its_source_would(source):
    design, rules = Design("people", (100,) * 3, overlap=0.5), {"a": False, "b": True, "c": False}
    files, engine = sources_of(design), engine_for(design, 400, **rules)
    for name, file in files.items():
        engine.add(replace(file, origin=name))
    snapshot, chances, shares = engine.snapshot(), [], []
    other = files["b" if source != "b" else "a"]
    for row in range(8):
        # With one field, a record is far from sure.
        record = dict.fromkeys(other.columns) | {"surname": other.columns["surname"][row]}
        chances.append(engine.match(record, source).new_entity_probability)
        added = engine_for(design, 400, **rules)
        added.restore([snapshot])
        added.add(Batch("one", ["1"], {name: [one] for name, one in record.items()}, origin=source))
        labels = added.draws().labels
        shares.append(np.mean((labels == labels[:, -1:]).sum(axis=1) == 1))
    assert np.ptp(chances) > 0.1
    assert chances == pytest.approx(shares, abs=0.1)


@pytest.mark.slow
def test_each_source_has_its_own_errors_and_its_own_share_of_repeats():
    design = Design("people", (400,) * 3, overlap=0.6, errors=0)
    files, random = sources_of(design), Random(1)
    surnames = [
        one and one + "x" * (random.random() < 0.5) for one in files["c"].columns["surname"]
    ]
    files["c"] = replace(files["c"], columns={**files["c"].columns, "surname": surnames})
    twice, rows = doubled(files["c"], range(200)), random.sample(range(600), 600)
    columns = {name: [one[row] for row in rows] for name, one in twice.columns.items()}
    files["c"] = replace(twice, columns=columns)
    engine = engine_for(design, a=False, b=True, c=True)
    positions = np.argsort(fed(engine, files, 6)[0])
    state = engine._state
    field = state.fields.names.index("surname")
    careful, sloppy = (state.mean_m_of(positions[at])[field, 0, 0] for at in (400, 800))
    assert careful > 0.95
    assert sloppy < 0.75
    _, of_b, of_c = state.dependence.inside_odds(np.arange(3))
    assert of_b < 0.1 < 1 < of_c


@pytest.mark.slow
@pytest.mark.bounds
def test_a_restart_between_any_two_windows_changes_nothing():
    design = Design("people", (60,) * 3, overlap=0.5)
    engine, parts = engine_for(design, a=False, b=True, c=False), []
    for number, (window, _) in enumerate(windows(sources_of(design), 3)):
        restarted = engine_for(design, a=False, b=True, c=False)
        restarted.restore(parts)
        edits = Edits(removed=np.arange(number // 5))
        for one in (engine, restarted):
            one.add(window, edits=edits)
        assert same_arrays(engine.snapshot(), restarted.snapshot())
        delta = engine.delta()
        parts = [] if delta is None else parts
        parts.append({key: array.copy() for key, array in (delta or engine.snapshot()).items()})


@pytest.mark.slow
@pytest.mark.bounds
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
def test_any_history_keeps_the_rule_and_the_pools_counts(seed):
    """Updates and deletes leave gaps here, as in a large stream. One source is plain files."""
    design, random = Design("people", (50,) * 4, overlap=0.7, seed=seed), Random(seed)
    files = dict(zip(["a", "b", "c", None], batches(design), strict=True))
    rules = {name: {"duplicates": name == "b"} for name in "abc"}
    tuning = Tuning(revisit=RevisitTuning(whole_history=0, most_removed_share=0.5))
    engine = new_engine(design.config, tuning, sources=rules, sampler={"members": 6})
    state = engine._state
    for _ in range(25):
        source, live = random.choice(list(files)), state.corpus.remaining().tolist()
        window = files[source].take(random.sample(range(50), random.choice([0, 1, 12])))
        removed = np.array(sorted(random.sample(live, min(len(live), random.randrange(3)))), int)
        engine.add(replace(window, origin=source), edits=Edits(removed))
        units = state.units.of[state.corpus.remaining()]
        for member, labels in enumerate(engine.draws().labels):
            held, sizes = np.unique([labels, units], axis=1, return_counts=True)
            assert (state.units.duplicates[held[1]] | (sizes == 1)).all()
            founding = held[1, np.unique(held[0], return_index=True)[1]]
            repeats = np.subtract(
                *(np.bincount(at, minlength=len(state.units)) for at in (units, founding))
            )
            assert state.pool.repeats.rows[:, member].tolist() == repeats.tolist()
        assert (state.pool.counts.rows >= 0).all()
    assert state.pool.links().min() > 10
