"""What must hold on any kind of list, by `init` and then `link` with no edit."""

from collections import defaultdict
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from tests.cases.invented import words
from tests.cases.look_alikes import (
    KINDS,
    drafted,
    entities,
    files_of,
    funds,
    households,
    houses,
    linked,
)
from tests.engine.streams import f1, new_engine, of_rows

each_kind = pytest.mark.parametrize("kind", KINDS)
each_layout = pytest.mark.parametrize("count", [1, 2], ids=["duplicates", "two_files"])


def result(folder, files, **changes):
    engine, summary, truth = linked(drafted(folder, files), files, **changes)
    return engine.entities.copy(), summary, truth


@each_kind
@each_layout
def test_look_alikes_stay_apart_and_exact_copies_are_linked(tmp_path, kind, count):
    files = files_of(entities(kind), count)
    found, summary, truth = result(tmp_path, files)
    assert f1(found, truth) > 0.97
    assert not summary.doubts
    by_values = defaultdict(set)
    for row, entity in zip((row for file in files for row in file), found, strict=True):
        by_values[tuple(row.values())].add(entity)
    assert max(map(len, by_values.values())) == 1


def renamed(row):
    return {f"c{at}" if key != "entity" else key: row[key] for at, key in enumerate(row)}


def with_a_constant(row):
    return row | {"country": "Ruritania"}


def with_a_repeat(row):
    return row | {"again": next(iter(row.values()))}


@cache
def unchanged(kind, count):
    files = files_of(entities(kind, families=80, seed=2), count)
    with TemporaryDirectory() as folder:
        return files, result(Path(folder), files)[0]


@pytest.mark.slow
@each_kind
@each_layout
@pytest.mark.parametrize("change", [renamed, with_a_constant, with_a_repeat])
def test_a_change_that_says_nothing_new_hardly_changes_the_result(tmp_path, kind, count, change):
    files, before = unchanged(kind, count)
    after = result(tmp_path, [list(map(change, file)) for file in files])[0]
    assert f1(after, before) > 0.97


@pytest.mark.slow
@each_kind
@each_layout
def test_more_look_alikes_do_not_unlink_true_pairs(tmp_path, kind, count):
    def linked_entities(size):
        found, _, truth = result(tmp_path, files_of(entities(kind, size=size, seed=3), count))
        pairs, sizes = np.unique(np.stack([truth, found]), axis=1, return_counts=True)
        return set(pairs[0, sizes > 1].tolist())

    alone = linked_entities(1)
    assert len(alone) > 40
    assert len(alone - linked_entities(4)) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["gibbs", "smcmc", "pprb"])
@each_layout
def test_every_sampler_tells_houses_apart(tmp_path, method, count):
    first, second = files_of(entities(houses, families=50), 2)
    files = [first, second[:-15], second[-15:]]  # the last is too small to bring a survey
    settings = drafted(tmp_path, files_of(entities(houses, families=50), count))
    sampler = {"method": method, "members": 20, "sweeps": 20 if method == "smcmc" else 200}
    engine, summary, truth = linked(settings, files, sampler=sampler)
    assert summary.diagnostics.method == method
    assert f1(engine.entities, truth) > 0.97


def test_the_summary_and_explain_say_how_look_alikes_differ(tmp_path):
    files = files_of(entities(funds), 2)
    engine, summary, truth = linked(drafted(tmp_path, files), files)
    (learnt,) = summary.look_alikes
    assert "they differ in a number in fund but share town" in str(learnt)
    assert 150 < learnt.records < 400
    first, second = np.flatnonzero(truth // 4 == 7)[[0, -1]], np.flatnonzero(truth == truth[0])
    assert truth[first[0]] != truth[first[1]]
    assert engine.explain(*first.tolist()).look_alikes == learnt
    assert engine.explain(*second[[0, -1]].tolist()).look_alikes is None


@pytest.mark.slow
@each_kind
def test_match_gives_what_adding_the_record_would(tmp_path, kind):
    files = files_of(entities(kind), 2)
    settings, siblings = drafted(tmp_path, files), entities(kind, size=4)
    engine = linked(settings, files, sampler={"members": 200})[0]
    names, snapshot, seen = list(settings["fields"]), engine.snapshot(), []
    blurred = files[0][1] | {names[0]: " ".join(files[0][1][names[0]].split()[1:]) or None}
    for row in (files[0][0], siblings[3], blurred):
        added = new_engine(settings, sampler={"members": 200})
        added.restore([snapshot])
        chance = 1 - engine.match({name: row[name] for name in names}).new_entity_probability
        added.add(of_rows("one", names, [[row[name] for name in names]]))
        labels = added.draws().labels[:, -1]
        assert np.mean(labels < added.record_count - 1) == pytest.approx(chance, abs=0.15)
        seen.append(chance)
    assert seen[0] > 0.9 > 0.5 > seen[1]


def test_the_books_of_one_author_are_not_one_entity(tmp_path):
    random = Random(1)
    authors = [f"{one['first_name']} {one['surname']}" for one in entities(households, 150, 1)]
    books = [
        {"title": " ".join(words(random, 4)), "author": random.choice(authors), "entity": number}
        for number in range(250)
    ]
    found, _, truth = result(tmp_path, files_of(books, 1))
    assert f1(found, truth) > 0.97
