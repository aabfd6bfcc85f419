"""Other writers go on while a stream is rebuilt, and the rebuild ends with all that they did."""

import pytest

from linkstream import Linker
from linkstream.config import load_config
from linkstream.errors import CheckpointError, ConfigError, ConflictError
from linkstream.store import open_store
from linkstream.store.reading import verify
from linkstream.stream import hold, rebuild, stored_runs
from linkstream.stream.rebuild import Rebuild
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, RecordName, Removal, Ruling
from linkstream.values.decisions import Decision
from tests.support.lists import FIELDS, A, B, C, D, settings
from tests.support.traces import traces

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

OLD = settings(id="id", sources={"crm": {"lasting_ids": True, "duplicates": True}}, stream="s")
OLD |= {"history_versions": 2, "model": {"duplicates_within_file": True}}
NEW = OLD | {"fields": FIELDS | {"plan": {"type": "category", "optional": True}}}
SECRET = {"name": "Zebedee Vanishing", "town": "Nowhereton"}


def crm(number):
    return RecordName("crm", str(number))


class Service:
    """A writer with a cursor, and what readers of its topic would hold."""

    def __init__(self, folder):
        self.folder, self.topic, self.offset = folder, {}, 0
        self.restart(OLD)
        self.send({1: A, 2: B, 3: C, 4: SECRET, 5: A, 6: D})
        self.send({1: A, 2: B}, file="jan")
        self.decide("different", 1, 5)

    def restart(self, config):
        config = load_config(config)
        self.stream = Stream(config, open_store(config, self.folder), "s")
        self.publish()

    def add(self, request):
        self.offset += 1
        self.stream.add(request, {"offset": self.offset})
        self.publish()

    def send(self, rows, file=None, deleted=()):
        columns = {name: [row.get(name) for row in rows.values()] for name in NEW["fields"]}
        ids, source = list(map(str, rows)), None if file else "crm"
        self.add(Batch(file or f"w{self.offset}", ids, columns, source, deleted))

    def decide(self, verdict, a, b):
        self.add(Ruling([Decision(crm(a), crm(b), verdict)]))

    def publish(self):
        for outcome in self.stream.unpublished():
            names = self.stream.names(outcome.changes.records)
            self.topic = {
                name: at for name, at in self.topic.items() if name not in outcome.removed
            }
            self.topic |= zip(names, outcome.changes.entities.tolist(), strict=True)
            self.stream.mark_published(outcome.summary.version)
        self.stream.finish_erasure()

    def held(self):
        results = self.stream.engine.results()
        names = self.stream.names(results.records)
        return dict(zip(names, results.entities.tolist(), strict=True))

    def decisions(self):
        named = map(self.stream.holdings.named, self.stream.engine.decisions())
        return {(frozenset((one.a, one.b)), one.decision) for one in named}

    def rebuild(self, config=NEW):
        return Rebuild(load_config(config), open_store(None, self.folder).stream("s"))


def finish(job):
    list(job.replay(lambda phase: None))
    return job.commit()


@pytest.fixture
def service(tmp_path, monkeypatch):
    monkeypatch.setattr(hold, "_ANSWER_SECONDS", 0)  # this service never answers
    return Service(tmp_path)


def churn(service):
    """Enough for folds, which delete the versions and rows that the rebuild began with."""
    for turn in range(14):
        service.send({3: C | {"town": f"Town {turn}"}})


CHANGES = {
    "new records": lambda it: (it.send({7: B}), it.send({1: D}, file="feb")),
    "updates": lambda it: it.send({5: A | {"town": "York"}}, deleted=["6"]),
    "amendment": lambda it: it.send({6: D | {"plan": "gold"}, 1: A | {"plan": "free"}}),
    "removed file": lambda it: it.add(Removal([("jan", None)])),
    "erasure": lambda it: it.add(Removal([crm(4)], erases=True)),
    "decisions": lambda it: (it.decide("clear", 1, 5), it.decide("same", 3, 6)),
    "folds": churn,
}


@pytest.mark.parametrize("moment", ["before reading", "after linking", "during the commit"])
@pytest.mark.parametrize("change", CHANGES)
def test_it_takes_over_the_stream_as_it_is_by_then(service, tmp_path, monkeypatch, change, moment):
    job, commit = service.rebuild(), rebuild.commit

    def overtaken(*arguments):
        monkeypatch.setattr(rebuild, "commit", commit)
        CHANGES[change](service)
        return commit(*arguments)

    if moment == "before reading":
        CHANGES[change](service)
    list(job.replay(lambda phase: None))
    if moment == "after linking":
        CHANGES[change](service)
    elif moment == "during the commit":
        monkeypatch.setattr(rebuild, "commit", overtaken)
    summary = job.commit()

    assert summary.version == service.stream.version + 1
    assert bool(traces(tmp_path, *SECRET.values())) == (change != "erasure")
    before, decisions = service.held(), service.decisions()
    service.restart(NEW)
    stream, after = service.stream, service.held()
    assert after == service.topic
    assert after.keys() == before.keys()
    kept = [name for name in after if after[name] == before[name]]
    assert len(kept) >= len(after) - sum(len(event.others) * 2 for event in job.events)
    assert (service.decisions(), stream.cursor) == (decisions, {"offset": service.offset})
    for field, stored in stream.holdings.columns(stream.engine.results().records).items():
        assert stream.engine.normalised(field).values == [one and one.lower() for one in stored]
    verify(stream.folder)


def test_it_goes_on_from_where_a_fold_took_the_rows_away(service, monkeypatch):
    service.send({1: C}, file="feb")
    churn(service)
    monkeypatch.setattr(stored_runs, "_RECORDS_AT_ONCE", 1)
    monkeypatch.setattr("linkstream.stream.holdings._CACHED_BYTES", 0)
    job, read = service.rebuild(), stored_runs.RunReader.read

    def erasing(reader, part):
        monkeypatch.setattr(stored_runs.RunReader, "read", read)
        try:
            return read(reader, part)
        finally:
            CHANGES["erasure"](service)

    monkeypatch.setattr(stored_runs.RunReader, "read", erasing)
    assert finish(job).records == 8
    assert not traces(service.folder, *SECRET.values())


def test_an_erased_value_that_might_have_been_a_marker_is_forgotten(service):
    service.send({7: {"name": "Ann Other", "town": "tbd"}})
    job = service.rebuild()
    list(job.replay(lambda phase: None))
    service.add(Removal([crm(7)], erases=True))
    service.send({8: D})
    job.commit()
    assert not traces(service.folder, '"tbd"')


def test_a_decision_made_meanwhile_evicts_an_older_one_that_cannot_hold_beside_it(service):
    service.send({7: C | {"plan": "gold"}, 8: C | {"plan": "free"}})
    service.decide("same", 3, 7)
    vetoing = NEW | {"fields": FIELDS | {"plan": NEW["fields"]["plan"] | {"veto": True}}}
    job = service.rebuild(vetoing)
    list(job.replay(lambda phase: None))
    service.decide("same", 3, 8)
    assert "1 decisions were dropped" in job.commit().warnings[0]
    assert job.dropped == [Decision(crm(3), crm(7), "same")]
    service.restart(vetoing)
    assert service.held()[crm(3)] == service.held()[crm(8)] != service.held()[crm(7)]


def test_the_rebuild_that_finishes_first_stands(service):
    slow = service.rebuild(OLD)
    list(slow.replay(lambda phase: None))
    version = finish(service.rebuild()).version
    with pytest.raises(ConflictError, match=f"another rebuild.*version {version}"):
        slow.commit()
    service.restart(NEW)
    assert service.stream.version == version


def test_it_gives_up_on_a_writer_that_always_comes_first(service, monkeypatch):
    monkeypatch.setattr(hold, "_ATTEMPTS", 2)

    def write(phase):
        if phase == "checkpoint":
            service.send({100 + service.offset: B})

    job = service.rebuild()
    list(job.replay(write))
    with pytest.raises(ConflictError, match="2 times over"):
        job.commit(write)
    service.restart(OLD)
    assert service.held() == service.topic
    assert not {"hold", "held"} & service.stream.folder.marks()


def test_lost_rows_are_not_taken_for_a_race(service, tmp_path):
    job = service.rebuild()
    service.send({7: B})
    for path in tmp_path.glob("streams/s/segments/*"):
        path.write_bytes(bytes(path.stat().st_size))
    with pytest.raises(CheckpointError, match="does not match its checksum"):
        finish(job)


def test_only_what_changed_is_published_unless_all_is_asked_for(service, tmp_path):
    def published(config, **options):
        Linker(config, tmp_path, lazy=True).rebuild(**options)
        stream = Stream(load_config(config), open_store(None, tmp_path), "s")
        (outcome,) = stream.unpublished()
        assert outcome.summary.changed_records == len(outcome.changes.records)
        stream.mark_published(stream.version)
        return set(stream.names(outcome.changes.records)), set(outcome.entities.tolist())

    records, entities = published(OLD)
    assert crm(4) not in records and service.held()[crm(4)] not in entities
    assert published(OLD, republish=True)[0] == service.held().keys()
    records, entities = published(NEW)  # every merged record gains a field
    assert crm(4) not in records and service.held()[crm(4)] in entities


def test_the_library_rebuilds_a_stream_that_it_would_refuse(service, tmp_path):
    old = Linker(OLD, tmp_path)
    with pytest.raises(ConfigError, match="another model"):
        Linker(NEW, tmp_path)
    linker = Linker(NEW, tmp_path, lazy=True)
    with pytest.raises(ConfigError, match="another model"):
        linker.result()
    update = linker.rebuild()
    assert (update.summary.change, update.summary.version) == ("rebuild", linker.version)
    with pytest.raises(ConfigError, match="another model"):
        old.result()
    for path in tmp_path.glob("streams/s/pool/*"):
        path.unlink()
    assert "ids were lost" in Linker(NEW, tmp_path, lazy=True).rebuild().warnings[0]
    assert len(linker.result().entities) == 8
