import random
import re
from contextlib import closing

import pytest
from confluent_kafka import Producer

from linkstream.config.service import KafkaConfig
from linkstream.demo.pipeline import embedded_broker, open_pipeline
from linkstream.demo.reader import OutputReader
from linkstream.errors import BrokerError
from linkstream_producer.simulate import SimulatedFile
from tests.support.cli import run_cli
from tests.support.waiting import wait_until


@pytest.mark.slow
def test_the_demo_links_its_files_and_leaves_nothing_behind(tmp_path):
    result = run_cli("demo", cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert re.search(r"Metrics: http://127\.0\.0\.1:\d+/metrics", result.stdout)
    assert "2,500 records" in result.stdout
    assert "surname" in result.stdout
    assert float(re.search(r"F1 ([\d.]+)", result.stdout)[1]) > 0.9
    assert re.search(
        r"was alone in entity \d+\.\s+With \w+ replaced, it is in entity", result.stdout
    )
    assert "2,499 records remain.\n  It has a tombstone on the links topic" in result.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
def test_input_that_the_embedded_broker_drops_is_noticed():
    noise = random.Random(1)
    ids = [str(number) for number in range(1500)]
    file = SimulatedFile("large", ids, {"name": [noise.randbytes(4000).hex() for _ in ids]}, [])
    # All 12 MB are sent before the service has joined its group.
    with (
        open_pipeline({"fields": {"name": {"type": "text"}}}) as pipeline,
        pytest.raises(BrokerError, match="input was lost"),
    ):
        pipeline.link(file)


def test_output_that_the_embedded_broker_drops_is_noticed():
    with embedded_broker() as address:
        kafka = KafkaConfig(bootstrap_servers=address)
        producer = Producer({"bootstrap.servers": address})
        for _ in range(20):
            producer.produce(kafka.topics.links, bytes(500_000), partition=0)
            producer.flush(10)
        with (
            closing(OutputReader(kafka)) as output,
            pytest.raises(BrokerError, match="lost output"),
        ):
            wait_until(lambda: output.poll(1), 20)
