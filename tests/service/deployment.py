"""One consumer group, with its own output topics and store, on the test servers."""

import uuid
from contextlib import suppress

import yaml
from confluent_kafka import KafkaException, TopicPartition
from confluent_kafka.admin import OffsetSpec

from linkstream.config import load_config
from linkstream.store import open_store
from linkstream_producer.simulate import Design
from tests.service import workload
from tests.service.process import PATIENCE, ServiceProcess
from tests.support.waiting import wait_until

LINKAGE = Design(kind="people").config | {"sampler": {"members": 8}}
# A process that takes over a static member's name need not wait for its session to end.
STATIC_MEMBER = {"kafka": {"consumer_properties": {"group.instance.id": "only"}}}
FREQUENT_FOLDS = {"history_versions": 1}
SHORT_SESSION = {
    "kafka": {"consumer_properties": {"session.timeout.ms": 3000, "heartbeat.interval.ms": 300}}
}


def merged(*settings):
    result = {}
    for key, value in (item for part in settings for item in part.items()):
        result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


def new_topic(kafka, partitions=1):
    name = f"input-{uuid.uuid4().hex[:8]}"
    kafka.create_topic(name, partitions)
    return name


class Deployment:
    """A context manager, which kills the processes that it started."""

    def __init__(self, kafka, s3, folder, input_topic, *settings, linkage=LINKAGE):
        self.kafka = kafka
        self.name = f"run-{uuid.uuid4().hex[:8]}"
        self.folder = folder / self.name
        self.folder.mkdir(parents=True)
        outputs = {part: f"{self.name}-{part}" for part in ("links", "events", "dead_letters")}
        for topic in outputs.values():
            kafka.create_topic(topic, 2)
        places = {
            "store": s3.url(self.name),
            "store_options": s3.options,
            "metrics": {"port": 0},
            "kafka": {
                "bootstrap_servers": kafka.bootstrap,
                "group": self.name,
                "topics": {"input": input_topic, **outputs},
            },
        }
        self.settings = merged(linkage, places, *settings)
        if not self.settings["store"].startswith("s3:"):
            del self.settings["store_options"]
        self.config = load_config(self.settings)
        self.topics = self.config.kafka.topics
        self.store = open_store(self.config)
        self.processes = []
        self._admin = kafka.admin()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()

    def write_config(self, *changes):
        path = self.folder / f"{len(self.processes)}.yaml"
        path.write_text(yaml.safe_dump(merged(self.settings, *changes), sort_keys=False))
        return path

    def start(self, *faults, changes=None, environment=None):
        config = self.write_config(changes or {})
        self.processes.append(
            ServiceProcess(config, config.with_suffix(".log"), faults, environment)
        )
        return self.processes[-1]

    def send(self, inputs):
        workload.send(self.kafka, self.topics.input, inputs)

    def committed(self):
        return _once_answered(lambda: self.kafka.committed(self.name, self.topics.input))

    def delete_group(self):
        _once_answered(lambda: self._admin.delete_consumer_groups([self.name])[self.name].result())

    def drain(self, seconds=PATIENCE):
        """Wait until the group has settled all of its input."""
        ends = _once_answered(self._ends).items()
        what = f"the input to be settled; see {self.folder}"
        wait_until(lambda: ends <= self.committed().items(), seconds, what)

    def _ends(self):
        topic = self.topics.input
        numbers = self._admin.list_topics(topic, timeout=PATIENCE).topics[topic].partitions
        wanted = {TopicPartition(topic, number): OffsetSpec.latest() for number in numbers}
        answers = self._admin.list_offsets(wanted).items()
        ends = {key.partition: answer.result(PATIENCE).offset for key, answer in answers}
        return {number: end for number, end in ends.items() if end}


def _once_answered(ask):
    """A broker that has just started refuses some questions for a while."""

    def attempt():
        with suppress(KafkaException):
            return [ask()]

    return wait_until(attempt, PATIENCE, "the broker's answer")[0]
