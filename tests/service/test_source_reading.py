"""Where the reading of a source's topic starts and goes on, with a real broker."""

import json

import pytest
from confluent_kafka import ConsumerGroupTopicPartitions, TopicPartition

from linkstream.config import load_config
from linkstream.errors import ConfigError
from linkstream.service.server import Service
from tests.service import workload
from tests.service.deployment import SHORT_SESSION, new_topic
from tests.service.verifier import dead_letters, live_values
from tests.service.workload import Input
from tests.support.ports import HOST, free_port
from tests.support.waiting import wait_until

ROWS = workload.people(files=1)["f1"]


class Source:
    """A topic of people, whose ids are their numbers, and a deployment that follows it."""

    def __init__(self, deploy, kafka, *settings, partitions=1):
        self.kafka, self.topic = kafka, new_topic(kafka, partitions)
        window = {"seconds": 0.1, "grace_seconds": 0.1}
        source = {"topic": self.topic, "lasting_ids": True, "window": window}
        self.run = deploy({"sources": {"crm": source}}, SHORT_SESSION, *settings)
        self.group = f"{self.run.name}.source.crm"

    def send(self, *numbers, partition=0, key=str):
        rows = [(key(number), json.dumps(ROWS[number] | {"id": number})) for number in numbers]
        workload.send(self.kafka, self.topic, [Input(*row, partition) for row in rows])

    def wait_for_ids(self, *numbers):
        def ids():
            return {int(link["id"]) for link in live_values(self.run, "links", "link")}

        wait_until(lambda: ids() == set(numbers), 60, f"the ids {numbers}; see {self.run.folder}")

    def read_then_stop(self, *numbers):
        process = self.run.start()
        self.wait_for_ids(*numbers)
        assert process.stop() == 0

    def change_group(self, change):
        """Waits for the stopped process's session to end."""
        admin = self.kafka.admin()
        wait_until(lambda: not change(admin)[self.group].exception(60))

    def one_loss(self, process):
        """The detail of the one dead letter, which the log and the metric must show too."""
        event = process.wait_for("input lost", source="crm", level="error")
        (letter,) = wait_until(lambda: dead_letters(self.run))
        assert (letter["reason"], letter["topic"]) == ("lost_input", self.topic)
        assert letter["detail"] == event["detail"]
        assert process.metric("failures_total", kind="lost_input") == 1
        return letter["detail"]


def test_a_group_that_has_lost_its_offsets_is_not_taken_for_a_new_one(deploy, kafka):
    source = Source(deploy, kafka, partitions=2)
    source.send(0, 1)
    kafka.remove_messages(source.topic, before=1)  # a new group has lost nothing by this
    source.read_then_stop(1)
    source.change_group(lambda admin: admin.delete_consumer_groups([source.group]))
    source.send(2, 3)
    kafka.remove_messages(source.topic, before=3)
    process = source.run.start()
    source.wait_for_ids(1, 3)
    assert f"{source.group} has no offsets" in source.one_loss(process)


def test_a_loss_shows_in_a_partition_that_was_empty_when_last_read(deploy, kafka):
    source = Source(deploy, kafka, partitions=2)
    source.send(1)
    source.read_then_stop(1)
    source.send(2, 3, 4, partition=1)
    kafka.remove_messages(source.topic, partition=1, before=2)
    process = source.run.start()
    source.wait_for_ids(1, 4)
    assert "offsets 0 to 1 were removed" in source.one_loss(process)


def test_an_offset_past_the_end_is_reported_as_that(deploy, kafka):
    source = Source(deploy, kafka)
    source.send(1, 2)
    offsets = ConsumerGroupTopicPartitions(source.group, [TopicPartition(source.topic, 0, 50)])
    source.change_group(lambda admin: admin.alter_consumer_group_offsets([offsets]))
    process = source.run.start()
    source.wait_for_ids(1, 2)
    assert "read up to offset 50, but was cut short and now ends at 2" in source.one_loss(process)


def test_a_restart_does_not_forget_that_the_keys_are_not_the_ids(deploy, kafka):
    source = Source(deploy, kafka)
    source.send(1, 2, key=lambda number: str(number + 1))
    source.read_then_stop(1, 2)
    workload.send(kafka, source.topic, [Input("2", None)])  # the key of the record 1
    source.send(3)
    source.run.start()
    source.wait_for_ids(1, 2, 3)
    assert [letter["reason"] for letter in dead_letters(source.run)] == ["tombstone"]


def test_timeouts_longer_than_a_transactions_default_do_not_stop_intake(deploy, kafka):
    timeouts = {"delivery.timeout.ms": 30_000, "socket.timeout.ms": 40_000}
    source = Source(deploy, kafka, {"kafka": {"producer_properties": timeouts}})
    source.send(1, 2)
    source.run.start()
    source.wait_for_ids(1, 2)


@pytest.mark.parametrize("timeout", [120_000, "0x7530"])
def test_a_timeout_that_intake_cannot_work_with_is_refused_at_the_start(timeout):
    settings = {
        "fields": {"name": {"type": "text"}},
        "store": "memory://",
        "sources": {"crm": {"topic": "crm"}},
        "kafka": {
            "bootstrap_servers": f"{HOST}:{free_port()}",
            "properties": {"socket.timeout.ms": timeout},
        },
    }
    with pytest.raises(ConfigError, match=r"socket\.timeout\.ms.*transaction\.timeout\.ms"):
        Service(load_config(settings))
