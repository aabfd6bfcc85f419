"""A keyed topic whose records change, leave and are erased, and what must come of it."""

import json
import random
import time
from collections import Counter

from linkstream.stream.stream import Stream
from linkstream_schemas import Codec
from tests.service import workload
from tests.service.deployment import FREQUENT_FOLDS, STATIC_MEMBER, Deployment, new_topic
from tests.service.process import PATIENCE
from tests.service.verifier import live_values, read_avro
from tests.service.workload import Input
from tests.support.cli import run_cli
from tests.support.traces import traces
from tests.support.waiting import wait_until


class Table:
    """Writes to a new topic of three partitions. Each version of a row has a `stamp` of its own."""

    def __init__(self, kafka, folder, seed=1):
        self._kafka, self._rng = kafka, random.Random(seed)
        self._people = [row for rows in workload.people(3, seed=seed).values() for row in rows]
        self.topic, self.store = new_topic(kafka, partitions=3), folder / f"store-{time.time_ns()}"
        self.rows, self.stamps, self.erased, self.deletes = {}, {}, set(), 0
        source = {
            "topic": self.topic,
            "lasting_ids": True,
            "window": {"seconds": 0.2, "grace_seconds": 0.1},
        }
        self.settings = {"sources": {"crm": source}, "store": str(self.store)}

    def change(self, count=25):
        messages = []
        for number in self._rng.choices(range(40), k=count):
            if (key := str(number)) in self.erased:
                continue
            if key in self.rows and self._rng.random() < 0.25:
                del self.rows[key]
                self.deletes += 1
                messages.append(Input(key, None, number % 3))
                continue
            self.rows[key] = stamp = f"stamp{self._rng.getrandbits(64):x}"
            self.stamps.setdefault(key, []).append(stamp)
            row = self._rng.choice(self._people) | {"id": key, "stamp": stamp}
            messages.append(Input(key, json.dumps(row).encode(), number % 3))
        workload.send(self._kafka, self.topic, messages)

    def erase(self, run):
        """A row that the stream has been seen to hold, if there is one yet."""
        held = {link["id"] for link in live_values(run, "links", "link")} - self.erased
        for key in self._rng.sample(sorted(held), min(len(held), 1)):
            self.erased.add(key)
            self.rows.pop(key, None)
            request = Codec().encode_remove("input", [("crm", key)], erase=True)
            run.send([Input("default", request)])

    def verify(self, run, seconds=PATIENCE):
        """Call while a process runs."""
        stamps = Counter(stamp for stamps in self.stamps.values() for stamp in stamps)
        erased = [stamp for key in self.erased for stamp in self.stamps[key]]
        wait_until(lambda: self._taken_in(run).total() >= len(stamps) + self.deletes, seconds)
        assert self._taken_in(run) == stamps + Counter({None: self.deletes}), "lost or doubled"
        run.drain(seconds)

        stream = Stream(run.config, run.store, "default")
        results = stream.engine.results()
        ids = stream.catalog.ids(results.records)
        held = stream.holdings.columns(results.records, others=True)["stamp"]
        assert dict(zip(ids, held, strict=True)) == self.rows
        published = {link["id"]: link["entity"] for link in live_values(run, "links", "link")}
        assert published == dict(zip(ids, results.entities.tolist(), strict=True))
        assert not traces(self.store, *erased)
        assert not run.kafka.read(run.topics.dead_letters)
        assert run_cli("status", "--verify", "--store", self.store).returncode == 0

    def _taken_in(self, run):
        bodies = (
            read_avro("input", one.value())["message"] for one in run.kafka.read(run.topics.input)
        )
        return Counter((body["fields"] or {}).get("stamp") for body in bodies if "fields" in body)


def kill_during_changes(kafka, s3, folder, kills, guarantee, seed):
    """Returns the table, which the stream and its topic have been found to equal."""
    rng, table = random.Random(seed), Table(kafka, folder, seed)
    settings = (table.settings, STATIC_MEMBER, FREQUENT_FOLDS, {"kafka": {"guarantee": guarantee}})
    with Deployment(kafka, s3, folder, new_topic(kafka), *settings) as run:
        for turn in range(kills):
            table.change()
            if turn % 4 == 2 and len(table.erased) < 20:
                table.erase(run)
            process = run.start()
            process.wait_for(rng.choice(["reading a source", *["version published"] * 2]))
            table.change()
            time.sleep(rng.uniform(0, 0.4))
            assert process.is_running, process.log.read_text()
            process.kill()
        run.start()
        table.verify(run, PATIENCE + 10 * kills)
    return table
