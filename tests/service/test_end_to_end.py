"""From `send`, through Kafka and S3, to a reader that knows only the schema."""

import csv
import json
from collections import defaultdict
from itertools import combinations

import pytest
import yaml
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from linkstream import Linker
from linkstream.service.wire.codecs import open_codec
from linkstream.stream.stream import Stream
from tests.service import workload
from tests.service.verifier import observe, read_topic, summaries, verify
from tests.support.cli import run_cli
from tests.support.waiting import wait_until


def rows_of(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def pairs_of(entities):
    members = defaultdict(list)
    for record, entity in sorted(entities.items()):
        members[entity].append(record)
    return {pair for records in members.values() for pair in combinations(records, 2)}


def succeed(*arguments):
    result = run_cli(*arguments)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("method", ["pprb", "smcmc"])
def test_the_topic_holds_what_link_gives_restarted_or_not(deploy, shared_data, tmp_path, method):
    data = shared_data / "geco_30over_3err"
    files = [data / f"file{number}.csv" for number in range(1, 5)]
    linkage = yaml.safe_load((data / "linkstream.yaml").read_text())
    linkage |= {"model": {"kind": "pairwise"}, "sampler": {"method": method}, "stream": "geco"}
    linkage |= {"min_change": 0.001}

    restarted = deploy(linkage=linkage, partitions=3)
    for half in (files[:2], files[2:]):
        succeed("send", "-c", restarted.write_config(), *half)
        process = restarted.start()
        restarted.drain()
        assert process.stop() == 0
    straight = deploy(linkage=linkage, topic=restarted.topics.input)
    straight.start()
    straight.drain()
    observed = observe(straight)
    verify(restarted, observed)

    links = {link["id"]: link for link in observed.links.values()}
    found = pairs_of({record: link["entity"] for record, link in links.items()})
    true = pairs_of({row["id"]: row["entity"] for row in rows_of(data / "truth.csv")})
    assert 2 * len(found & true) / (len(found) + len(true)) >= 0.98

    out = tmp_path / "out"
    succeed("link", "-c", straight.write_config(), "--store", tmp_path / "s", "--out", out, *files)
    entities = rows_of(out / "entities.csv")
    assert {row["id"]: int(row["entity"]) for row in entities} == {
        record: link["entity"] for record, link in links.items()
    }
    # A result is published again only when it has moved by more than min_change.
    close = {"abs": straight.config.min_change + 1e-6}
    assert {row["id"]: float(row["probability"]) for row in entities} == pytest.approx(
        {record: link["probability"] for record, link in links.items()}, **close
    )
    published = {
        frozenset((record, other["id"])): other["probability"]
        for record, link in links.items()
        for other in link["links"]
    }
    written = {
        frozenset((row["id_a"], row["id_b"])): float(row["probability"])
        for row in rows_of(out / "pairs.csv")
    }
    for pair in published.keys() | written.keys():
        assert published.get(pair, 0) == pytest.approx(written.get(pair, 0), **close)


def test_files_added_without_kafka_are_published_too(deploy):
    run = deploy()
    files = list(workload.people(files=4).items())
    for by_library, by_kafka in (files[:2], files[2:]):
        name, rows = by_library
        Linker(run.config, stream="a").add_file(rows, name)
        run.send(workload.whole_files("a", dict([by_kafka])))
        if not run.processes:
            run.start()
        run.drain()
    assert [summary["version"] for summary in summaries(run)] == [2, 3, 4]
    published = {link["id"] for link in read_topic(run, "links", "link")}
    assert published == {row["id"] for _, rows in files for row in rows}


def test_a_users_own_evolving_schema_through_a_registry_outage(deploy, registry):
    reading = {"format": "registry", "columns": {"name": "fullName"}, "window": {"records": 2}}
    kafka = {"input": reading, "output": {"format": "registry"}, "registry": {"url": registry.url}}
    fields = {"name": {"type": "text"}, "town": {"type": "category"}}
    run = deploy({"kafka": kafka}, linkage={"id": "key", "fields": fields})

    def framed(**row):
        types = {str: "string", int: "long"}
        columns = [{"name": name, "type": types[type(value)]} for name, value in row.items()]
        schema = json.dumps({"type": "record", "name": "Customer", "fields": columns})
        serialise = AvroSerializer(SchemaRegistryClient({"url": registry.url}), schema)
        return serialise(row, SerializationContext(run.topics.input, MessageField.VALUE))

    values = [framed(key=1, fullName="Ann Lee"), framed(key=2, fullName="Bo Wu", town="Ely")]
    run.send([workload.Input("a", value) for value in values])
    registry.stop()
    process = run.start()
    wait_until(lambda: process.metric("failures_total", kind="registry"))
    registry.start()
    run.drain()

    codec = open_codec(run.config.kafka, "registry")
    links = [codec.decode("link", it.value()) for it in run.kafka.read(run.topics.links)]
    assert sorted(link["id"] for link in links) == ["1", "2"]
    stored = Stream(run.config, run.store, "a").stored_file(links[0]["file"])
    assert (stored.columns["name"], stored.columns["town"]) == (["Ann Lee", "Bo Wu"], [None, "Ely"])
