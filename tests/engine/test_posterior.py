"""Probabilities, the point estimate, stable ids, and what is published."""

import numpy as np
import pytest

from linkstream.containers.lists import Lists, offsets_of
from linkstream.posterior.grouping import Limits, group_records
from linkstream.posterior.identities import assign_ids
from linkstream.values.update import EntityEvent
from linkstream_producer.simulate import Design
from tests.engine.streams import linked

NOISY = Design("paper", (60,) * 6, overlap=0.5, errors=8)


def by_record(results):
    spans = zip(results.offsets[:-1], results.offsets[1:], strict=True)
    return {
        record: (
            entity,
            chance,
            dict(zip(results.linked[a:b], results.link_probabilities[a:b], strict=True)),
        )
        for record, entity, chance, (a, b) in zip(
            results.records, results.entities, results.probabilities, spans, strict=True
        )
    }


@pytest.mark.slow
@pytest.mark.bounds
def test_probabilities_are_those_of_the_draws():
    engine, outcomes = linked(NOISY)
    labels, results = engine.draws().labels, engine.results()
    together = (labels[:, :, None] == labels[:, None, :]).mean(axis=0) - np.eye(labels.shape[1])
    assert ((together > 0.1) & (together < 0.9)).sum() > 10
    for record, (entity, chance, links) in by_record(results).items():
        assert links == {other: together[record, other] for other in together[record].nonzero()[0]}
        fellows = np.setdiff1d(np.flatnonzero(results.entities == entity), record)
        alone = ((labels == labels[:, [record]]).sum(axis=1) == 1).mean()
        assert chance == pytest.approx(together[record, fellows].mean() if len(fellows) else alone)
    summary = outcomes[-1].summary
    assert summary.entities == len(set(results.entities))
    assert summary.entities_low <= summary.entities_mean <= summary.entities_high
    assert len({(entity, record // 60) for record, entity in enumerate(results.entities)}) == 360


@pytest.mark.parametrize("min_change", [0.0, 0.2])
def test_a_reader_of_the_changes_stays_within_min_change_of_the_result(min_change):
    design = Design("people", (1300, 1300, 200, 200), overlap=0.5, errors=6)
    engine, outcomes = linked(design, min_change=min_change, sampler={"members": 16})
    told = {}
    for outcome in outcomes:
        told |= by_record(outcome.changes)
    assert outcomes[-1].summary.changed_records < 1500
    for record, (entity, chance, links) in by_record(engine.results()).items():
        told_entity, told_chance, told_links = told[record]
        gaps = [links.get(other, 0) - told_links.get(other, 0) for other in links | told_links]
        assert told_entity == entity
        assert np.abs([chance - told_chance, *gaps]).max() <= min_change + 1e-5


def test_an_id_is_never_reused_and_every_retirement_has_its_event():
    _, outcomes = linked(NOISY)
    entities, retired = {}, set()
    for outcome in outcomes:
        before = set(entities.values())
        entities |= zip(outcome.changes.records, outcome.changes.entities, strict=True)
        merged = {id for event in outcome.events if event.kind == "merge" for id in event.others}
        assert before - set(entities.values()) == merged
        retired |= merged
        assert not retired & set(entities.values())
    assert retired


@pytest.mark.parametrize(
    ("clusters", "previous", "ids", "events"),
    [
        ([0, 0, 2], [4, -1, -1], [4, 4, 10], []),
        ([0, 0, 0], [7, 7, 3], [3, 3, 3], [EntityEvent("merge", 3, (7,))]),
        ([0, 1, 1], [5, 5, 5], [10, 5, 5], [EntityEvent("split", 5, (10,))]),
        ([1, 0], [5, 5], [5, 10], [EntityEvent("split", 5, (10,))]),
        ([0, 0, 2, 2], [2, 2, 2, 6], [2, 2, 6, 6], [EntityEvent("split", 2, (6,))]),
    ],
)
def test_ids_follow_most_records_and_the_older_survives(clusters, previous, ids, events):
    assigned, emitted = assign_ids(np.array(clusters), np.array(previous), next_id=10)
    assert (assigned.tolist(), emitted) == (ids, events)


def clusters_of(percentages, previous, slots):
    table = np.array(percentages, np.int32)
    owners, others = table.nonzero()
    lengths = np.bincount(owners, minlength=len(table))
    links = Lists(offsets_of(lengths), others.astype(np.int32), table[owners, others])
    return group_records(
        links,
        np.zeros(len(slots), bool),
        np.array(previous),
        Limits(np.array(slots, np.int32)),
        members=100,
        hysteresis=0.1,
    )


@pytest.mark.parametrize(
    ("percent", "previous", "together"),
    [
        (55, [1, -1], True),
        (45, [1, -1], False),
        (45, [1, 1], True),
        (35, [1, 1], False),
        (55, [1, 2], False),
        (65, [1, 2], True),
    ],
)
def test_borderline_evidence_does_not_change_an_entity(percent, previous, together):
    a, b = clusters_of([[0, percent], [percent, 0]], previous, [0, 1])
    assert (a == b) == together


def test_two_records_of_one_file_never_share_an_entity():
    a, b, c, d = clusters_of(
        [[0, 99, 50, 45], [99, 0, 50, 45], [50, 50, 0, 0], [45, 45, 0, 0]], [1] * 4, [0, 1, 2, 2]
    )
    assert a == b == c != d
