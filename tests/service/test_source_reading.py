"""Where the reading of a source's topic starts and goes on, with a real broker."""

import json

import pytest

from linkstream.config import load_config
from linkstream.errors import ConfigError
from linkstream.service.server import Service
from tests.service import workload
from tests.service.deployment import STATIC_MEMBER, new_topic
from tests.service.verifier import live_values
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
        self.run = deploy({"sources": {"crm": source}}, STATIC_MEMBER, *settings)
        self.group = f"{self.run.name}.source.crm"

    def send(self, *numbers, partition=0, key=str):
        rows = [(key(number), json.dumps(ROWS[number] | {"id": number})) for number in numbers]
        workload.send(self.kafka, self.topic, [Input(*row, partition) for row in rows])

    def wait_for_ids(self, *numbers):
        def ids():
            return {int(link["id"]) for link in live_values(self.run, "links", "link")}

        wait_until(lambda: ids() == set(numbers), 60, f"the ids {numbers}; see {self.run.folder}")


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
