"""docs/debezium.md, with a real PostgreSQL, Debezium and Kafka Connect."""

import csv
import json
import re
import shlex
import uuid
from datetime import date

import pytest
import yaml

from linkstream import Linker
from linkstream_producer.simulate import Design, simulate
from tests.service.process import PATIENCE
from tests.service.test_end_to_end import pairs_of
from tests.service.verifier import live_values, read_avro
from tests.support.cli import run_cli
from tests.support.connect import Connect
from tests.support.postgres import Postgres
from tests.support.requirements import ROOT
from tests.support.waiting import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

PAGE = (ROOT / "docs/debezium.md").read_text()
BLOCKS = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
TABLES, SOURCE, BROKER, COMMANDS, DRAFT, LINKS, SINK, JOIN = BLOCKS
SOURCES = yaml.safe_load(DRAFT)["sources"]
FIELDS = ["given_name", "surname", "birth_date", "address", "city"]
FILES = list(simulate(Design(kind="people", file_sizes=(400, 400), overlap=0.5, seed=1)))
CUSTOMERS, PATIENTS = (list(file.entities) for file in FILES)
# Each of these patients becomes the customer of that number, who was not yet a patient.
REWRITTEN = [number for number in range(0, 400, 9) if CUSTOMERS[number] not in PATIENTS]
DEFAULT = "alter table customers alter city set default 'Leeds';"
CHANGES = f"""
    update customers set address = '1 new road' where customer_id % 9 = 0;
    update patients set (forename, last_name, dob, street, town) =
      (select given_name, surname, birth_date, address, city from customers
       where customer_id = number)
      where number = any(array{REWRITTEN});
    update patients set number = number + 1000 where number % 23 = 0;
    update customers set city = city where customer_id < 30;
    delete from customers where customer_id % 11 = 0;
    delete from patients where number between 40 and 60;
    insert into patients values (5000, 'last', 'row', '2000-01-01', null, null);
    insert into customers values (5000, 'last', 'row', '2000-01-01', null, null);
"""


def true_pairs(size):
    return {(a, b) for a in range(size) for b in range(size) if CUSTOMERS[a] == PATIENTS[b]}


def after_changes(pairs):
    renumbered = ((a, b + 1000 * (b % 23 == 0)) for a, b in pairs)
    return {(a, b) for a, b in renumbered if a % 11 and not 40 <= b <= 60}


def f1(found, expected):
    return 2 * len(found & expected) / (len(found) + len(expected))


def literal(field, value):
    try:
        value = value and (date.fromisoformat(value) if field == "birth_date" else value)
    except ValueError:
        value = None
    return "null" if value is None else "'" + str(value).replace("'", "''") + "'"


def inserts(start, stop):
    return "".join(
        f"insert into {table} values ({number}, "
        f"{', '.join(literal(field, row[field]) for field in FIELDS)});"
        for table, file in zip(SOURCES, FILES, strict=True)
        for number, row in enumerate(list(file.rows())[start:stop], start)
    )


def select(postgres, query):
    return list(csv.DictReader(postgres.run(query).splitlines()))


def joined(postgres):
    return {(int(row["customer_id"]), int(row["number"])) for row in select(postgres, JOIN)}


def entities(links):
    return {(link["file"], link["id"]): int(link["entity"]) for link in links}


def drafted(kafka, folder):
    """By the page's own command, once the snapshot is in the topics."""
    for topic in (source["topic"] for source in SOURCES.values()):
        wait_until(
            lambda topic=topic: topic in kafka.topics() and len(kafka.read(topic)) == 300,
            PATIENCE,
            f"the snapshot; see {folder}",
        )
    (folder / "broker.yaml").write_text(BROKER.replace("127.0.0.1:9092", kafka.bootstrap))
    done = run_cli(*shlex.split(COMMANDS.splitlines()[0])[1:], cwd=folder)
    assert done.returncode == 0, done.stderr
    return yaml.safe_load((folder / "linkstream.yaml").read_text())


def sink_settings(run, postgres):
    settings = json.loads(SINK.replace(":5432/", f":{postgres.port}/"))["config"]
    return settings | {"topics": run.topics.links}


def settle(run, postgres, keys):
    """The published entities, once the service has these rows and the sink has every result."""

    def published():
        return entities(live_values(run, "links", "link"))

    def is_sunk():
        return entities(select(postgres, "select * from links")) == published()

    wait_until(lambda: published().keys() == keys, PATIENCE, f"the rows; see {run.folder}")
    run.drain()
    wait_until(is_sunk, PATIENCE, f"the sink; see {run.folder.parent}")
    return published()


def fresh_link(run, postgres):
    linker = Linker(run.config, "memory://")
    for table in SOURCES:
        (path := run.folder / f"{table}.csv").write_text(postgres.run(f"select * from {table}"))
        linker.add_file(path, from_source=table)
    return entities(linker.result().entities)


def test_two_tables_are_drafted_followed_and_joined_through_a_third(deploy, kafka, tmp_path):
    with Postgres(tmp_path / "postgres") as postgres, Connect(tmp_path / "c", kafka) as connect:
        postgres.run(TABLES + LINKS + DEFAULT + inserts(0, 300))
        connect.add("tables", json.loads(SOURCE)["config"] | {"database.port": postgres.port})
        draft = drafted(kafka, tmp_path)
        assert (list(draft["fields"]), draft["sources"]) == (FIELDS, SOURCES)

        parts = ("input", "links", "events", "dead_letters")
        unmade = {part: f"{part}-{uuid.uuid4().hex[:8]}" for part in parts}
        run = deploy({"kafka": {"topics": unmade}}, linkage=draft)
        assert run_cli("topics", "-c", run.write_config()).returncode == 0
        process = run.start()
        connect.add("links", sink_settings(run, postgres))
        # This one reads the whole of each message, which the JDBC sink does not.
        to_file = {"connector.class": "FileStreamSink", "file": "links.txt"}
        to_file["consumer.override.isolation.level"] = "read_committed"
        connect.add("file", to_file | {"topics": run.topics.links})
        settle(run, postgres, {(table, str(number)) for table in SOURCES for number in range(300)})
        before = joined(postgres)

        postgres.run(inserts(300, 400) + CHANGES)
        fresh, sunk = fresh_link(run, postgres), connect.folder / "links.txt"
        followed, after = settle(run, postgres, fresh.keys()), joined(postgres)

        def sink_has_all():
            lines = sunk.read_text().splitlines()
            return len(lines) == len(kafka.read(run.topics.links)) and lines

        lines = wait_until(sink_has_all, PATIENCE, "the file sink")
        assert connect.task_states("links") + connect.task_states("file") == ["RUNNING"] * 2

    rewritten = after_changes((number, number) for number in REWRITTEN)
    kept = after_changes(pair for pair in true_pairs(400) if pair[1] not in REWRITTEN)
    scores = f1(before, true_pairs(300)), f1(after, kept | rewritten | {(5000, 5000)})
    agreement = f1(pairs_of(followed), pairs_of(fresh))
    print(f"F1 of the join {scores}, and of the followed links against fresh ones {agreement}")
    assert (min(scores) >= 0.97, agreement >= 0.99, len(after) > 100) == (True, True, True)
    assert len(pairs_of(fresh)) > 100
    assert len(rewritten) > 10
    assert rewritten <= after - before, "an update did not bring two rows together"
    assert after.isdisjoint(pair for pair in before if pair[0] != pair[1] in REWRITTEN)
    assert "null" in lines
    rows = (read_avro("input", one.value())["message"] for one in kafka.read(run.topics.input))
    (last,) = [row for row in rows if (row["source"], row["id"]) == ("customers", "5000")]
    assert last["fields"]["city"] is None, "the converter put the column's default for null"
    assert any("file=patients,id=5000" in line and "links=[Struct{" in line for line in lines)
    assert (kafka.read(run.topics.dead_letters), process.stop()) == ([], 0)
