"""The service on Apache Kafka: latency, restart and throughput."""

import json
import statistics
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any

import yaml
from confluent_kafka import Producer

from benchmarks.datasets import first_files, with_duplicates
from benchmarks.speed.bench import FILES, Bench, Rows
from benchmarks.speed.serving import Client, serving
from linkstream.config import Config, load_config
from linkstream.service.kafka.topics import create_topics
from linkstream_producer import file_name, read_table
from linkstream_producer.simulate import SimulatedFile
from tests.support.kafka import Kafka

_SOURCE_FILES = 20


def kafka(bench: Bench) -> Rows:
    yield from service_rows(
        bench.copy_of_history(), bench.history.later_files, Path(bench.new_folder())
    )


def service_rows(settings: dict[str, Any], paths: list[Path], folder: Path) -> Rows:
    first, *timed, last = map(_read, paths)
    with _broker(settings, folder) as (_, config), closing(Client(config)) as client:
        with _serving(folder):
            client.round_trip(first)  # waits while the whole history is published
            seconds = [client.round_trip(file) for file in timed]
        killed = time.perf_counter()
        with _serving(folder):
            client.round_trip(last)
            restart = time.perf_counter() - killed
    times = f"median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s"
    yield "100 more records, from sending to the summary, through Kafka", times
    yield "Restart: kill -9 to the next file's summary", f"{restart:.1f} s"


def throughput(bench: Bench) -> Rows:
    """A backlog on a keyed JSON topic. The broker shares the cores, and `link` has them alone."""
    data, folder = first_files(bench.history.data, _SOURCE_FILES), Path(bench.new_folder())
    window = {"records": bench.records // FILES}
    source = {"topic": "people", "lasting_ids": True, "window": window}
    settings = data.config | {"sources": {"people": source}, "store": bench.new_folder()}
    with _broker(settings, folder) as (broker, config), closing(Client(config)) as client:
        records = _fill(broker, data.files)
        with _serving(folder):
            client.wait_for(lambda summary: True)  # the start is not timed, for either side
            started = time.perf_counter()
            client.wait_for(lambda summary: summary["records"] == records)
            served = time.perf_counter() - started
    link = bench.ours("link, as a source's stream is", with_duplicates(data)).updates[1:]
    linked, timed = sum(update.seconds for update in link), records - window["records"]
    yield (
        f"{timed:,} records from a source's topic to the links topic, against `link`",
        f"{timed / served:,.0f} a second against {timed / linked:,.0f}: {served / linked:.2f}x",
    )


@contextmanager
def _broker(settings: dict[str, Any], folder: Path) -> Iterator[tuple[Kafka, Config]]:
    with Kafka(folder / "kafka") as broker:
        service = {"kafka": {"bootstrap_servers": broker.bootstrap}, "metrics": {"port": 0}}
        (folder / "linkstream.yaml").write_text(yaml.safe_dump(settings | service, sort_keys=False))
        config = load_config(folder / "linkstream.yaml")
        create_topics(config, partitions=1)
        yield broker, config


def _serving(folder: Path) -> AbstractContextManager[None]:
    return serving(folder / "linkstream.yaml", folder / "serve.log")


def _fill(broker: Kafka, paths: list[Path]) -> int:
    broker.create_topic("people", partitions=3)
    producer, count = Producer({"bootstrap.servers": broker.bootstrap}), 0
    for file in map(_read, paths):
        for row in file.rows():
            producer.produce("people", json.dumps(row), row["id"])
        producer.flush()
        count += len(file.ids)
    return count


def _read(path: Path) -> SimulatedFile:
    columns = read_table(path).columns
    return SimulatedFile(file_name(path), list(map(str, columns.pop("id"))), columns, entities=[])
