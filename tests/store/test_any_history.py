"""Seeded histories of every kind of change, with and without ids, against a plain model.

LINKSTREAM_HISTORIES sets how many seeds are tried.
"""

import os
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from linkstream.config import load_config
from linkstream.config.tuning import DEFAULT_TUNING
from linkstream.engine import Engine
from linkstream.errors import InputError
from linkstream.store import open_store
from linkstream.store.reading import verify
from linkstream.store.salvage import Salvage
from linkstream.stream import stream as stream_module
from linkstream.stream.adding import add_file
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.store.history_model import Model, Row
from tests.support.lists import rebuild
from tests.support.traces import traces

SEEDS = int(os.environ.get("LINKSTREAM_HISTORIES", "8"))
STEPS = 40
SOURCES = {"hr": {"id": "id"}, "crm": {"id": "id", "lasting_ids": True}}
FILES = {"plain1": None, "plain2": None, "hr1": "hr", "hr2": "hr"}  # each with its source
DATES = ("03/04/1984", "05/06/1971", "1984-03-04", "01/25/1990", "01/26/1990", "27/01/1990")
AS_IF_LARGE = replace(
    DEFAULT_TUNING.revisit, whole_history=0, most_removed_share=0.3, least_rotation=3
)


def posterior(stream):
    results, draws = stream.engine.results(), stream.engine.draws()
    return [one.tolist() for one in (*results, draws.labels, draws.m)]


class History:
    """Makes each random change to a stream and to the model. The seed's bits choose the config."""

    def __init__(self, seed, folder):
        self.rng, self.folder = random.Random(seed), folder
        self.has_ids, has_duplicates, self.trusts = (bool(seed >> bit & 1) for bit in range(3))
        self.model = Model(has_duplicates, set() if self.has_ids else {"plain1", "plain2"})
        self.history_versions = (1, 100, 2, 3, 1)[seed % 5]  # folds come at twice that
        self.people = [self.word() for _ in range(6)]
        self.seen, self.sent = [], {}
        self.restart()
        self.put("plain1", {str(n): self.new_row(born=DATES[3]) for n in (1, 2, 3)})

    def config(self):
        fields = {name: {"type": "text"} for name in ("name", "token")}
        fields |= {"town": {"type": "category"}, "born": {"type": "date"}}
        fields["ssn"] = {"type": "category", "trusted_id": self.trusts}
        settings = {
            "fields": fields,
            "sources": SOURCES,
            "history_versions": self.history_versions,
            "model": {"duplicates_within_file": self.model.has_duplicates},
            "candidates": {"must_agree": ["town"] * self.model.must_agree},
            "sampler": {"members": 4, "threads": 1},
        }
        return load_config(settings | ({"id": "id"} if self.has_ids else {}))

    def word(self):
        return "".join(self.rng.choices("bcdfghjklmnpqrstvwxz", k=12))

    def some(self, items, most):
        return self.rng.sample(list(items), min(self.rng.randint(1, most), len(items)))

    def new_row(self, **given):
        choice = self.rng.choice
        town, ssn = choice(["ely", "ely", "rye"]), choice([None, None, "s1", "s2", "s3"])
        row = Row(choice(self.people), town, choice(DATES), ssn, self.word())
        self.seen.append(row._replace(**given))
        return self.seen[-1]

    def any_row(self):
        return self.rng.choice(self.seen) if self.rng.random() < 0.4 else self.new_row()

    def put(self, file, rows, corrected=None):
        if file in self.model.numbered:
            rows = {str(number): row for number, row in enumerate(rows.values(), start=1)}
        self.read(file, rows, replaces=self.stream.has_file(file))
        self.model.put(file, rows, corrected)
        self.sent.setdefault(file, []).append(rows)

    def read(self, file, rows, replaces):
        table = [{"id": id, **row._asdict()} for id, row in rows.items()]
        return add_file(self.stream, table, file, None, FILES[file], replaces)

    def add_or_replace(self):
        file, corrected = self.rng.choice(list(FILES)), {}
        rows = {}
        for record in self.model.records(file):
            if (chance := self.rng.random()) < 0.25:
                rows[record.id] = self.new_row(name=record.row.name)
                corrected[rows[record.id]] = record.row
            elif chance < 0.85:
                rows[record.id] = record.row
        rows |= {id: self.any_row() for id in self.some("12345", 3) if id not in rows}
        if self.rng.random() < 0.5:
            rows["6"] = self.rng.choice(list(rows.values()))
        rows[self.rng.choice("12345")] = self.new_row()  # so it is no other file, renamed
        self.put(file, dict(self.rng.sample(sorted(rows.items(), key=str), len(rows))), corrected)

    def bring_back_an_old_version(self):
        file = self.rng.choice(list(self.sent))
        self.put(file, self.rng.choice(self.sent[file]))

    def send_again(self):
        for file in self.some(list(filter(self.stream.has_file, self.sent)), 2):
            assert not self.read(file, self.sent[file][-1], replaces=False).applied

    def update(self):
        ids = self.some("123456", 6)
        is_whole = self.rng.random() < 0.15
        deleted = ids[1:2] if self.rng.random() < 0.3 and not is_whole else []
        rows = {id: self.any_row() for id in ids if id not in deleted}
        rows |= {id: row for id, row in self.logins(2).items() if id in rows}
        self.send(rows, deleted, is_whole)

    def log_in(self):
        if rows := self.logins(4):
            follower, before = self.opened(), posterior(self.stream)
            self.send(rows)
            assert not len(self.stream.outbox(self.stream.version).changes.records)
            follower.refresh()
            assert posterior(self.stream) == posterior(follower) == before
            self.stream = self.rng.choice([self.stream, follower])

    def logins(self, most):
        records = self.some(self.model.records("crm"), most)
        return {one.id: one.row._replace(login=self.word()) for one in records}

    def send(self, rows, deleted=(), is_whole=False):
        columns = {name: [getattr(row, name) for row in rows.values()] for name in Row._fields}
        self.stream.add(Batch(self.word(), list(rows), columns, "crm", deleted, is_whole))
        self.model.remove([("crm", id) for id in deleted])
        self.model.put("crm", rows, is_whole=is_whole)

    def remove(self):
        targets = names = self.some(self.model.held, 2)
        if names and self.rng.random() < 0.3:
            targets = [(names[0][0], None)]
            names = [record.name for record in self.model.records(names[0][0])]
        self.stream.add(Removal(targets))
        self.model.remove(names)

    def erase(self):
        targets = names = self.some(self.model.pasts, 2)
        if names:
            if (file := names[0][0]) not in self.model.numbered and self.rng.random() < 0.1:
                targets, names = [(file, None)], [one for one in self.model.pasts if one[0] == file]
            self.stream.add(erasure := Removal(targets, erases=True))
            self.model.erase(names)
            if self.rng.random() < 0.5:
                self.restart()
                assert not self.stream.add(erasure).applied

    def decide(self):
        model, lasting = self.model, self.model.records("crm")
        among = lasting if self.rng.random() < 0.4 else list(model.held.values())
        if len(among) < 2:
            return
        (a, b), verdict = self.rng.sample(among, 2), self.rng.choice(["same", "same", "different"])
        if model.decisions and self.rng.random() < 0.15:
            pair = self.rng.choice(list(model.decisions))
            (a, b), verdict = sorted(pair, key=lambda record: record.name), "clear"
        try:
            self.stream.add(Ruling([Decision(RecordName(*a.name), RecordName(*b.name), verdict)]))
        except InputError as error:
            groups = model.group(a), model.group(b)
            assert (
                model.contradicts(verdict, a, b)
                or "by their ssn" in str(error)
                or (verdict == "same" and model.keeps_apart(*groups, self.came_together))
            )
        else:
            assert not model.contradicts(verdict, a, b)
            model.decide(verdict, a, b)

    def opened(self):
        config = self.config()
        return Stream(config, open_store(config, self.folder), "s")

    def restart(self):
        self.stream = self.opened()

    def rebuild(self):
        dates = self.stream.engine.normalised("born").values
        self.model.must_agree = self.rng.random() < 0.5
        rebuild(self.config(), self.stream.folder)
        self.model.drop_what_disagrees()
        self.restart()
        assert self.stream.engine.normalised("born").values == dates

    def salvage(self):
        """The index, the segments and the later records say what the stream's own catalog does."""
        found, decisions = Salvage(self.stream.folder).catalog()
        own, everyone = self.stream.catalog, np.arange(len(found))
        live = np.flatnonzero(~own.is_removed)
        assert found.names(everyone) == own.names(live)
        assert found.places(everyone).tolist() == own.places(live).tolist()
        assert found.digests[everyone].tolist() == own.digests[live].tolist()
        assert {replace(d, a=live[d.a], b=live[d.b]) for d in decisions} == {
            *self.stream.engine.decisions()
        }
        verify(self.stream.folder)

    def came_together(self, a, b):
        files = self.stream.engine._state.corpus.files.rows
        return len({files[self.stream.holdings.position(one.name)] for one in (a, b)}) == 1

    def check(self):
        stream, model = self.stream, self.model
        results = stream.engine.results()
        names = stream.names(results.records)
        columns = stream.holdings.columns(results.records, others=True)
        rows = map(Row, *(columns.get(name, ()) for name in Row._fields))
        assert sorted(zip(names, rows, strict=True)) == sorted(
            (name, record.row) for name, record in model.held.items()
        )
        standing = map(stream.holdings.named, stream.engine.decisions())
        assert {frozenset((one.a, one.b)): one.decision for one in standing} == {
            frozenset(record.name for record in pair): verdict
            for pair, verdict in model.decisions.items()
        }
        draws = [*stream.engine.draws().labels.tolist(), results.entities.tolist()] if names else []
        labels = {model.held[name]: [one[at] for one in draws] for at, name in enumerate(names)}
        for (a, b), verdict in model.decisions.items():
            assert {x == y for x, y in zip(labels[a], labels[b], strict=True)} == {
                verdict == "same"
            }
        for pair in model.sharing_an_ssn() if self.trusts else ():
            ours, theirs = ([r for r in labels if labels[r] == labels[one]] for one in pair)
            assert ours == theirs or model.keeps_apart(ours, theirs, self.came_together)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_stream_holds_what_the_model_does(tmp_path, monkeypatch, seed):
    if seed % 3 == 0:
        tuning = replace(DEFAULT_TUNING, revisit=AS_IF_LARGE)
        monkeypatch.setattr(stream_module, "Engine", partial(Engine, tuning=tuning))
    history = History(seed, tmp_path)
    weights = {
        history.add_or_replace: 6,
        history.bring_back_an_old_version: 2,
        history.send_again: 2,
        history.update: 4,
        history.log_in: 3,
        history.remove: 2,
        history.erase: 3,
        history.decide: 8,
        history.restart: 1,
        history.salvage: 1,
        history.rebuild: 1,
    }
    for change in history.rng.choices(list(weights), list(weights.values()), k=STEPS):
        print(change.__name__)
        change()
        history.check()
        if change == history.erase:
            assert not traces(tmp_path, *history.model.forgotten())
    history.rebuild()
    history.check()
    assert not traces(tmp_path, *history.model.forgotten())
    assert all(traces(tmp_path, one.row.token) for one in list(history.model.held.values())[:1])
