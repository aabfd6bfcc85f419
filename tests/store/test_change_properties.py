"""Seeded mixes of adds, updates, removals, erasures, decisions and restarts, against a dict."""

import random
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from linkstream.config import load_config
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.engine import Engine
from linkstream.errors import InputError
from linkstream.store import open_store
from linkstream.stream import stream as stream_module
from linkstream.stream.rebuild import Rebuild
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.support.streams import state
from tests.support.traces import traces

FIELDS = {"name": {"type": "text"}, "town": {"type": "category"}, "code": {"type": "text"}}
SETTINGS = {
    "id": "id",
    "fields": FIELDS,
    "sources": {"crm": {"lasting_ids": True}},
    "sampler": {"members": 8},
}
LARGE = replace(DEFAULT_TUNING.revisit, whole_history=0, most_removed_share=0.3, least_rotation=3)


class Script:
    """Makes requests, and keeps what the stream must then hold."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.people = [(self.word(), self.word()[:2]) for _ in range(25)]
        self.held, self.codes, self.erased, self.decided = {}, {}, set(), {}

    def word(self):
        return "".join(self.rng.choices("bcdfghjklmnpqrstvwxz", k=12))

    def batch(self, name, owner, ids, **options):
        ids = [one for one in ids if (owner, one) not in self.erased]
        rows = [(*person, self.word()) for person in self.rng.sample(self.people, len(ids))]
        for one, row in zip(ids, rows, strict=True):
            self.held[owner, one] = row
            self.codes.setdefault((owner, one), []).append(row[2])
        columns = {field: [row[at] for row in rows] for at, field in enumerate(FIELDS)}
        return Batch(name, ids, columns, **options)

    def ids(self, count):
        return [f"r{number}" for number in self.rng.sample(range(14), count)]

    def some(self, names, count):
        return self.rng.sample(sorted(names), min(count, len(names)))

    def drop(self, names):
        for name in list(names):
            self.held.pop(name, None)
            self.decided = {pair: said for pair, said in self.decided.items() if name not in pair}

    def add(self):
        name = self.word()
        return self.batch(name, name, self.ids(10))

    def update(self):
        ids = self.ids(8)
        self.drop(("crm", one) for one in ids[6:])
        return self.batch(self.word(), "crm", ids[:6], source="crm", deleted=ids[6:])

    def replace(self):
        for file in self.some({file for file, _ in self.held} - {"crm"}, 1):
            ids = self.ids(9)
            self.drop(name for name in self.held if name[0] == file and name[1] not in ids)
            return self.batch(file, file, ids, replaces=True)
        return self.add()

    def remove(self):
        self.drop(targets := self.some(self.held, 2))
        return Removal(targets)

    def erase(self):
        self.drop(targets := self.some(self.codes.keys() - self.erased, 2))
        self.erased.update(targets)
        return Removal(targets, erases=True)

    def decide(self):
        a, b = sorted(RecordName(*name) for name in self.some(self.held, 2))
        return Ruling([Decision(a, b, self.rng.choice(["same", "different"]))])

    def requests(self, count):
        kinds = [self.add, self.update, self.replace, self.remove, self.erase, self.decide]
        yield self.add()
        for _ in range(count):
            yield self.rng.choices(kinds, [2, 4, 1, 3, 1, 3])[0]()


def check(stream, script):
    results = stream.engine.results()
    names = stream.names(results.records)
    values = zip(*stream.holdings.columns(results.records).values(), strict=True)
    assert sorted(zip(names, values, strict=True)) == sorted(script.held.items())
    assert stream.summary.records == len(script.held)
    assert stream.summary.entities == len(set(results.entities.tolist()))
    assert np.isin(results.linked, results.records).all()
    labels = dict(zip(names, stream.engine.draws().labels.T, strict=True))
    entities = dict(zip(names, results.entities, strict=True))
    for (a, b), verdict in script.decided.items():
        assert set(labels[a] == labels[b]) == {entities[a] == entities[b]} == {verdict == "same"}
    return entities


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("revisit", [DEFAULT_TUNING.revisit, LARGE], ids=["small", "as if large"])
def test_any_history(tmp_path, monkeypatch, revisit, seed):
    tuned = partial(Engine, tuning=replace(DEFAULT_TUNING, revisit=revisit))
    monkeypatch.setattr(stream_module, "Engine", tuned)
    config, script = load_config(SETTINGS), Script(seed)
    steady = Stream(config, open_store(config, "memory://"), "s")
    reopen = partial(Stream, config, open_store(config, tmp_path), "s")
    restarted, follower, topic = reopen(), reopen(), {}
    for request in script.requests(30):
        with suppress(*[InputError] * isinstance(request, Ruling)):
            update = steady.add(request)
            restarted.add(request)
            for one in getattr(request, "decisions", ()):
                script.decided[one.a, one.b] = one.decision
            if update.applied:
                outcome = restarted.outbox(restarted.version)
                changed = restarted.names(outcome.changes.records)
                topic |= zip(changed, outcome.changes.entities, strict=True)
                topic = {name: at for name, at in topic.items() if name not in outcome.removed}
        assert check(restarted, script) == topic
        if script.rng.random() < 0.4:
            restarted = reopen()
        follower.refresh()
        assert state(restarted) == state(steady) == state(follower)

    rebuild = Rebuild(config, restarted.folder)
    list(rebuild.replay(lambda phase: None))
    rebuild.commit()
    check(reopen(), script)
    assert not traces(tmp_path, *(code for name in script.erased for code in script.codes[name]))
    assert traces(tmp_path, next(iter(script.held.values()))[2])
