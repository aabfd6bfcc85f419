"""One real service on Apache Kafka: fed and read by the docs' examples, scraped by Prometheus."""

import csv
import json
import math
import re
import shutil
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest
import yaml
from confluent_kafka import Producer

from linkstream.config import load_config
from linkstream.library.evaluation import score
from linkstream.service.kafka.topics import create_topics
from linkstream.service.wire.decoding import Close, Decoder, Record
from linkstream_producer.simulate import Design, write_simulation
from tests.support.http import get
from tests.support.ports import HOST, free_port
from tests.support.prometheus import Prometheus
from tests.support.requirements import ROOT, program
from tests.support.server import Server
from tests.support.waiting import wait_until

DESIGN = Design(kind="people", file_sizes=(100,) * 3)
TOPICS = {name: f"docs-{name}" for name in ("input", "links", "events", "dead_letters")}
DASHBOARD = json.loads((ROOT / "deploy/grafana/dashboards/linkstream.json").read_text())
VARIABLES = {"$stream": "people", "$__rate_interval": "5m", "$__range": "1h"}


class Serve(Server):
    def __init__(self, folder, brokers):
        super().__init__(folder)
        port = free_port()
        self.url = f"http://{HOST}:{port}"
        kafka = {"bootstrap_servers": brokers, "group": "docs", "topics": TOPICS}
        sources = {"crm": {"topic": "docs-crm"}}
        config = {**DESIGN.config, "sources": sources, "kafka": kafka, "metrics": {"port": port}}
        (self.folder / "linkstream.yaml").write_text(yaml.safe_dump(config))
        create_topics(load_config(config), partitions=2)

    def _command(self):
        return [sys.executable, "-m", "linkstream", "serve"]

    def _is_ready(self):
        return get(f"{self.url}/readyz")[0] == 200


class Running(NamedTuple):
    service: Serve
    prometheus: Prometheus


def example(name):
    page = (ROOT / "docs" / "topics.md").read_text()
    return re.search(rf"<!-- file: {name} -->\n```\w+\n(.*?)```", page, re.S)[1]


def run_example(name, folder, *arguments):
    source = example(name).replace('"linkstream-', '"docs-')
    assert not re.search(r"(import|from) linkstream", source)
    command = [sys.executable, "-c", source, *arguments]
    return subprocess.check_output(command, cwd=folder, text=True, timeout=120)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("user")
    write_simulation(DESIGN, folder)
    for name in ("input.avsc", "link.avsc"):
        shutil.copy(ROOT / "schemas" / "linkstream_schemas" / name, folder)
    return folder


@pytest.fixture(scope="module")
def running(kafka, folder):
    kafka.create_topic("docs-crm")
    service = Serve(folder / "service", kafka.bootstrap)
    with Prometheus(folder / "prometheus", service.url) as prometheus, service:

        def await_scrape(expression):
            wait_until(lambda: prometheus.query(expression), 120, expression)

        await_scrape("linkstream_update_seconds_count == 0")  # a rate needs a value to rise from
        for path in sorted(folder.glob("file*.csv")):
            run_example("produce.py", folder, kafka.bootstrap, "people", path)
        producer = Producer({"bootstrap.servers": kafka.bootstrap})
        producer.produce(TOPICS["input"], b"not Avro", b"\xff")
        producer.flush(30)
        await_scrape("linkstream_update_seconds_count == 3")
        await_scrape("linkstream_dead_letters_total > 0")
        yield Running(service, prometheus)


def test_the_docs_reader_finds_the_entities_that_the_docs_producer_sent(running, kafka, folder):
    lines = run_example("read.py", folder, kafka.bootstrap).splitlines()
    found = {id: int(entity) for _, _, id, entity, _ in map(str.split, lines)}
    with (folder / "truth.csv").open() as rows:
        truth = {row["id"]: row["entity"] for row in csv.DictReader(rows)}
    assert len(lines) == len(truth) == 300
    entities = np.unique([*truth.values()], return_inverse=True)[1]
    assert score(np.array([found[id] for id in truth]), entities).f1 > 0.9


def test_the_docs_json_messages_are_read():
    fields, kafka = {"surname": {"type": "text"}}, {"input": {"format": "json"}}
    decoder = Decoder(load_config({"id": "id", "fields": fields, "kafka": kafka}))
    assert [
        decoder.decode(b"s", line.encode()) for line in example("input.jsonl").splitlines()
    ] == [
        Record("s", "march", "17", ("Okafor",), (), {}),
        Close("s", "march", 1),
        Record("s", None, "18", ("Lindqvist",), (), {"born": "1984-03-27"}),
    ]


def test_promtool_passes_the_metrics(running):
    page = get(f"{running.service.url}/metrics")[1]
    assert 'linkstream_records{stream="people"} 300' in page
    command = [program("promtool"), "check", "metrics"]
    checked = subprocess.run(command, input=page, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_every_dashboard_query_returns_data(running):
    def has_data(query):
        expression = re.sub(r"\$\w+", lambda found: VARIABLES[found[0]], query)
        values = [value for _, value in running.prometheus.query(expression)]
        return values and all(map(math.isfinite, values))

    queries = [one["expr"] for panel in DASHBOARD["panels"] for one in panel.get("targets", ())]
    assert len(queries) > 20
    assert [query for query in queries if not has_data(query)] == []


def test_the_dashboard_names_only_real_metrics_and_has_the_sources_problems(running):
    """A query that falls back on 0 has data even if its metric is misspelt."""
    named = set(re.findall(r"(linkstream_\w+?)(?:_bucket|_count|_sum)?\b", json.dumps(DASHBOARD)))
    real = set(re.findall(r"# TYPE (\w+)", get(f"{running.service.url}/metrics")[1]))
    assert {"linkstream_field_lost", "linkstream_stale_records"} <= named <= real


def test_the_dashboards_filter_lists_the_stream(running):
    variable = DASHBOARD["templating"]["list"][1]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
    assert [labels[label] for labels, _ in running.prometheus.query(metric)] == ["people"]


def test_a_healthy_stream_raises_no_alert_and_the_dead_letter_does(running):
    def active():
        alerts = running.prometheus.ask("alerts")["alerts"]
        return {alert["labels"]["alertname"] for alert in alerts}

    wait_until(lambda: active() == {"LinkstreamDeadLetters"}, 10, "only the dead letter's alert")
    groups = running.prometheus.ask("rules")["groups"]
    assert {rule["health"] for group in groups for rule in group["rules"]} == {"ok"}


def test_the_pods_probes_answer(running):
    deployment = yaml.safe_load((ROOT / "deploy/kubernetes/deployment.yaml").read_text())
    (container,) = deployment["spec"]["template"]["spec"]["containers"]
    for kind in ("startup", "liveness", "readiness"):
        assert get(running.service.url + container[f"{kind}Probe"]["httpGet"]["path"])[0] == 200
