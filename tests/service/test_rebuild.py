"""A stream is rebuilt while the service runs, and while rows keep coming."""

import json
import os
import signal
import threading
from contextlib import contextmanager

import pytest
from confluent_kafka import Producer

from linkstream import Linker
from linkstream.config import load_config
from linkstream.stream.rebuild import Rebuild
from linkstream.stream.stream import Stream
from tests.service import workload
from tests.service.deployment import STATIC_MEMBER, merged, new_topic
from tests.service.process import _FORKS, PATIENCE
from tests.service.verifier import live_values, read_topic, summaries
from tests.service.workload import Input
from tests.support.waiting import wait_until

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")]

PEOPLE = [row for rows in workload.people(2, 150).values() for row in rows]
WITH_PLAN = {"fields": {"plan": {"type": "category", "optional": True}}}
OUT_OF_DATE = "the config is out of date"


class Table:
    """A source with a window for each row, of which only the last 20 ever change."""

    def __init__(self, deploy, kafka, *settings):
        self._producer = Producer({"bootstrap.servers": kafka.bootstrap})
        self._topic = new_topic(kafka)
        source = {"topic": self._topic, "lasting_ids": True, "window": {"records": 1}}
        self.run = run = deploy({"sources": {"crm": source}}, STATIC_MEMBER, *settings)
        self.rows = {str(at): row | {"id": str(at), "plan": "a"} for at, row in enumerate(PEOPLE)}
        Linker(run.config).add_file(list(self.rows.values()), from_source="crm")
        self._turn = 0
        self.process = run.start()
        self.change()
        self.process.wait_for("version published")

    def change(self):
        """By turns a new plan, which is no field at first, and a new surname."""
        self._turn += 1
        key = str(len(PEOPLE) - 1 - self._turn % 20)
        column = "plan" if self._turn % 3 else "surname"
        self.rows[key] = row = self.rows[key] | {column: f"turn{self._turn}"}
        self._producer.produce(self._topic, json.dumps(row).encode(), key)
        self._producer.flush()

    @contextmanager
    def traffic(self):
        """Keeps the service busy, with a few rows waiting."""
        ended, folder = threading.Event(), self.run.store.stream("default")

        def send():
            while not ended.wait(0.02):
                if self._turn < folder.published() + 5:
                    self.change()

        sender = threading.Thread(target=send)
        sender.start()
        try:
            yield
        finally:
            ended.set()
            sender.join()

    def wait_for_versions(self, count):
        folder = self.run.store.stream("default")
        wanted = folder.published() + count
        wait_until(lambda: folder.published() >= wanted, PATIENCE)

    def check(self, *changes):
        """The store has the table, and the links topic has the store."""
        run = self.run
        wait_until(lambda: len(run.kafka.read(run.topics.input)) >= self._turn, PATIENCE)
        run.drain()
        stream = Stream(load_config(merged(run.settings, *changes)), run.store, "default")
        wait_until(lambda: stream.published() == stream.version, PATIENCE)
        results = stream.engine.results()
        ids = stream.catalog.ids(results.records)
        assert sorted(ids) == sorted(self.rows)
        stored = stream.holdings.columns(results.records, others=True)
        for column in ("surname", "plan"):
            assert stored[column] == [self.rows[one][column] for one in ids]
        published = {link["id"]: link["entity"] for link in live_values(run, "links", "link")}
        assert published == dict(zip(ids, results.entities.tolist(), strict=True))
        assert not run.kafka.read(run.topics.dead_letters)
        return stream


def test_the_service_carries_on_under_a_new_model(deploy, kafka):
    table = Table(deploy, kafka, {"kafka": {"guarantee": "exactly_once"}})
    run, process = table.run, table.process
    before = {link["id"]: link["entity"] for link in live_values(run, "links", "link")}
    with table.traffic():
        table.wait_for_versions(3)
        update = Linker(merged(run.settings, WITH_PLAN), lazy=True).rebuild()
        table.wait_for_versions(8)
    stream = table.check(WITH_PLAN)

    assert stream.engine.normalised("plan").values == [
        table.rows[one]["plan"] for one in stream.catalog.ids(stream.engine.results().records)
    ]
    assert [one["version"] for one in summaries(run)] == list(range(2, stream.version + 1))
    links = read_topic(run, "links", "link")
    again = [link for link in links if link["version"] == update.summary.version]
    assert len(again) == update.summary.changed_records < len(PEOPLE) / 5
    assert sum(link["entity"] != before[link["id"]] for link in again) < len(PEOPLE) / 10
    assert process.events(OUT_OF_DATE, stream="default")
    assert not process.events("partition must start again")
    assert not {"hold", "held"} & stream.folder.marks()


def die_while_the_service_waits(settings):
    def die(job, watch):
        assert "held" in job._folder.marks()
        os.kill(os.getpid(), signal.SIGKILL)

    Rebuild._take_over = die
    linker = Linker(settings)
    version = linker.version
    linker.rebuild(progress=lambda phase: wait_until(lambda: linker.version > version + 1))


def test_a_killed_rebuild_blocks_nothing_and_a_new_mapping_stops_the_stream(deploy, kafka):
    table = Table(deploy, kafka)
    run, process = table.run, table.process
    with table.traffic():
        dying = _FORKS.Process(target=die_while_the_service_waits, args=(run.settings,))
        dying.start()
        dying.join(PATIENCE)
        assert dying.exitcode == -signal.SIGKILL
        table.wait_for_versions(3)
    folder = table.check().folder
    assert not (folder.newest().rebuilt_at or {"hold", "held"} & folder.marks())

    mapped = {"sources": {"crm": {"columns": {"surname": "last"}}}}
    update = Linker(merged(run.settings, mapped)).rebuild()
    key = next(iter(table.rows))
    table.rows[key] |= {"surname": "Renamed"}
    row = {"last" if name == "surname" else name: one for name, one in table.rows[key].items()}
    workload.send(kafka, run.config.sources["crm"].topic, [Input(key, json.dumps(row).encode())])
    error = process.wait_for("stream blocked", stream="default")["error"]
    assert "sources.crm.columns.surname" in error and "restart" in error
    assert folder.published() == folder.newest().version == update.summary.version
    assert process.stop() == 0
    run.start(changes=mapped).wait_for("version published")
    table.check(mapped)
