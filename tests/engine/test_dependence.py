"""Households, towns and workplaces: what a stream learns of them, and that it then links well."""

from dataclasses import replace
from functools import cache
from unittest.mock import MagicMock

import numpy as np
import pytest

from linkstream.config import Config
from linkstream.config.stream_model import new_model
from linkstream.config.tuning import DependenceTuning, Tuning
from linkstream.containers.stored import Notes
from linkstream.dependence.chance import record_totals
from linkstream.dependence.pairs import Pairs
from linkstream.engine import Engine
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, f1, linked, new_engine, same_arrays, truth

PEOPLE = Design("people", (400,) * 3)
HOUSEHOLDS = replace(PEOPLE, households=0.5)
FEW = {"members": 16}


@cache
def households():
    return linked(HOUSEHOLDS, sampler=FEW)


def learnt(outcomes):
    return {field.name: field for field in outcomes[-1].summary.dependence}


def with_fields(design, **changes):
    fields = design.config["fields"]
    return fields | {name: fields[name] | change for name, change in changes.items()}


@pytest.mark.slow
@pytest.mark.bounds
@pytest.mark.parametrize(
    "design",
    [
        HOUSEHOLDS,
        replace(HOUSEHOLDS, duplicates=0.1),
        replace(HOUSEHOLDS, file_sizes=(60,) * 20),
        replace(PEOPLE, towns=12, neighbours=0.8, duplicates=0.1),
    ],
    ids=["households", "duplicates", "small_files", "towns"],
)
def test_people_who_share_values_are_kept_apart(design):
    engine, outcomes = linked(design, sampler=FEW)
    assert f1(engine.results().entities, truth(design)) > 0.95
    assert not outcomes[-1].summary.doubts
    assert not any("duplicates" in text for one in outcomes for text in one.summary.warnings)


@pytest.mark.parametrize("method", ["smcmc", "gibbs", "pprb"])
def test_every_sampler_keeps_housemates_apart(method):
    design = replace(HOUSEHOLDS, file_sizes=(150,) * 3)
    sampler = {"method": method, "members": 20, "sweeps": 20 if method == "smcmc" else 200}
    assert f1(linked(design, sampler=sampler)[0].results().entities, truth(design)) > 0.93


def test_the_summary_says_what_housemates_share():
    fields = learnt(households()[1])
    assert {name for name, field in fields.items() if field.personal} == {
        "given_name",
        "birth_date",
    }
    assert all(fields[name].kin_share > 0.6 for name in ("surname", "address"))
    assert fields["birth_date"].kin_share < 0.1


def test_a_town_follows_its_postcode():
    fields = learnt(linked(replace(PEOPLE, towns=12), sampler=FEW)[1])
    assert fields["city"].follows == "postcode"


def test_independent_fields_get_neither_a_parent_nor_kin():
    fields = learnt(linked(Design("paper", (200,) * 3), sampler=FEW)[1]).values()
    assert [(field.follows, field.kin_share) for field in fields] == [(None, None)] * len(fields)


def test_what_the_user_states_overrules_what_is_learnt():
    design = replace(PEOPLE, towns=12)
    stated = with_fields(
        design,
        city={"follows": False},
        occupation={"follows": "sex"},
        given_name={"personal": False},
        address={"personal": True},
    )
    fields = learnt(linked(design, fields=stated, sampler=FEW)[1])
    assert (fields["city"].follows, fields["occupation"].follows) == (None, "sex")
    assert (fields["given_name"].personal, fields["address"].personal) == (False, True)


@pytest.mark.parametrize("model", [{"dependence": "none"}, {"kind": "pairwise"}])
def test_independence_learns_nothing(model):
    _, outcomes = linked(replace(HOUSEHOLDS, file_sizes=(100,) * 2), model=model, sampler=FEW)
    assert outcomes[-1].summary.dependence == ()


def test_explain_calls_housemates_kin_and_its_ratios_are_those_shown():
    engine, entities = households()[0], truth(HOUSEHOLDS)
    homes = [
        (surname, address)
        for batch in batches(HOUSEHOLDS)
        for surname, address in zip(batch.columns["surname"], batch.columns["address"], strict=True)
    ]
    firsts = {home: at for at, home in reversed(list(enumerate(homes))) if all(home)}
    pairs = [(firsts[home], at) for at, home in enumerate(homes) if home in firsts]
    housemates = [(a, b) for a, b in pairs if entities[a] != entities[b]][-40:]
    explained = [engine.explain(a, b) for a, b in housemates]
    assert np.mean([one.kin_probability > 0.9 for one in explained]) > 0.9
    compared = [field for one in explained for field in one.fields if field.m is not None]
    assert any(field.given for field in compared)
    for field in compared:
        assert field.ratio == pytest.approx(field.term_frequency * field.m / field.u)


def test_a_restart_goes_on_as_if_there_had_been_none():
    *files, last = batches(HOUSEHOLDS)
    before, after = (new_engine(HOUSEHOLDS.config, sampler=FEW) for _ in range(2))
    for batch in files:
        before.add(batch)
    after.restore([before.snapshot()])
    after.add(last)
    assert same_arrays(after.snapshot(), households()[0].snapshot())


def test_dependence_that_comes_too_late_to_be_adopted_is_warned_of():
    tuning = Tuning(dependence=DependenceTuning(most_history=100))
    engine = new_engine(PEOPLE.config, tuning, sampler=FEW)
    first = batches(Design("people", (120,), seed=2))[0]
    assert not engine.add(replace(first, name="early")).summary.warnings
    warnings = engine.add(batches(replace(HOUSEHOLDS, file_sizes=(1200,)))[0]).summary.warnings
    assert any("follows" in text and "rebuild" in text for text in warnings)


def test_the_surveys_count_of_pairs_does_not_overflow_on_a_long_stream():
    size, none = 2_000_000, np.empty(0, np.int64)
    corpus = MagicMock(fields=households()[0]._state.fields)
    corpus.__len__.return_value = corpus.present.return_value = size
    corpus.agreement.return_value = 0.0
    nothing = Pairs(none, none, np.empty((0, len(corpus.fields)), np.uint8))
    records = np.arange(size - 8000, size)
    totals = record_totals(corpus, records, nothing, nothing)
    assert (totals.sum(axis=1) >= records.sum() / 2).all()


def test_a_stream_of_an_earlier_release_keeps_its_one_class_of_kin():
    config = Config.model_validate(HOUSEHOLDS.config | {"sampler": FEW})
    older = new_model(config).model_copy(update={"look_alikes": "kin"})
    *files, last = batches(HOUSEHOLDS)
    engine, restarted = (Engine(config, "test", older) for _ in range(2))
    for batch in files:
        engine.add(batch)
    restarted.restore([as_in_format_3(engine)])
    summary = restarted.add(last).summary
    assert summary == engine.add(last).summary
    assert f1(restarted.entities, truth(HOUSEHOLDS)) > 0.95
    assert summary.look_alikes == ()
    assert {field.name: field.kin_share for field in summary.dependence}["address"] > 0.6


def as_in_format_3(engine):
    """Its snapshot with the tables of kin as they were then: one class, and anchors by field."""
    dependence = engine._state.dependence
    for name in ("differs", "entity_lifts", "u"):
        del dependence._parts[name]
    dependence._tables["anchors"].replace(dependence.structure.anchors[:, 0].ravel())
    notes = {"surveyed": dependence._notes["surveyed"], "rate": dependence.kin.rate}
    return engine.snapshot() | {"dependence.notes.json": Notes(notes).export(True)["json"]}


@pytest.mark.slow
def test_colleagues_whose_emails_are_compared_as_text_are_kept_apart():
    design = Design("people", (2500,), workplaces=600, duplicates=0.1)
    kept = ("given_name", "surname", "company", "office_phone", "office_city", "email")
    fields = {name: design.config["fields"][name] for name in kept}
    engine, outcomes = linked(design, fields=fields, sampler=FEW)
    assert learnt(outcomes)["email"].follows == "company"
    assert f1(engine.entities, truth(design)) > 0.9
