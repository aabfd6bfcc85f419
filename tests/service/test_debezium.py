"""docs/debezium.md, with a real PostgreSQL, Debezium and Kafka Connect."""

import json
import re
from datetime import date

import pytest
import yaml

from linkstream import Linker
from tests.service import workload
from tests.service.process import PATIENCE
from tests.service.test_end_to_end import pairs_of
from tests.service.verifier import live_values, read_avro
from tests.support.connect import Connect
from tests.support.postgres import Postgres
from tests.support.requirements import ROOT
from tests.support.waiting import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

PAGE = (ROOT / "docs/debezium.md").read_text()
TABLES, SOURCE, CONFIG, _, SINK = re.findall(r"```\w+\n(.*?)```", PAGE, re.DOTALL)
LINKAGE = yaml.safe_load(CONFIG)
DEFAULT = "alter table customers alter city set default 'Leeds';"
CHANGES = """
    update customers set address = '1 new road' where customer_id % 9 = 0;
    update patients set (forename, last_name, dob, street, town) =
      (select given_name, surname, birth_date, address, city from customers
       where customer_id = number)
      where number % 17 = 0;
    update patients set number = number + 1000 where number % 23 = 0;
    update customers set city = city where customer_id < 30;
    delete from customers where customer_id % 11 = 0;
    delete from patients where number between 40 and 60;
    insert into patients values (5000, 'last', 'row', '2000-01-01', null, null);
    insert into customers values (5000, 'last', 'row', '2000-01-01', null, null);
"""


def literal(field, value):
    try:
        value = value and (date.fromisoformat(value) if field == "birth_date" else value)
    except ValueError:
        value = None
    return "null" if value is None else "'" + str(value).replace("'", "''") + "'"


def inserts(files, numbers):
    return "".join(
        f"insert into {table} values ({number}, "
        f"{', '.join(literal(field, rows[number][field]) for field in LINKAGE['fields'])});"
        for table, rows in zip(LINKAGE["sources"], files.values(), strict=True)
        for number in numbers
    )


def fresh_link(run, postgres):
    linker = Linker(run.config, "memory://")
    for table in LINKAGE["sources"]:
        (path := run.folder / f"{table}.csv").write_text(postgres.run(f"select * from {table}"))
        linker.add_file(path, from_source=table)
    return {(row["file"], row["id"]): row["entity"] for row in linker.result().entities}


def test_two_tables_are_followed_and_connect_reads_the_result(deploy, kafka, tmp_path):
    files, run = workload.people(files=2, size=400), deploy(linkage=LINKAGE)
    process = run.start()

    def published():
        links = live_values(run, "links", "link")
        return {(link["file"], link["id"]): link["entity"] for link in links}

    with Postgres(tmp_path / "postgres") as postgres, Connect(tmp_path / "c", kafka) as connect:
        postgres.run(TABLES + DEFAULT + inserts(files, range(300)))
        connect.add("tables", json.loads(SOURCE)["config"] | {"database.port": postgres.port})
        connect.add("links", json.loads(SINK)["config"] | {"topics": run.topics.links})
        wait_until(lambda: len(published()) == 600, PATIENCE, f"the snapshot; see {tmp_path}")
        postgres.run(inserts(files, range(300, 400)) + CHANGES)
        fresh, sunk = fresh_link(run, postgres), connect.folder / "links.txt"
        wait_until(lambda: published().keys() == fresh.keys(), PATIENCE, f"keys; see {tmp_path}")
        run.drain()

        def sink_has_all():
            lines = sunk.read_text().splitlines()
            return len(lines) == len(kafka.read(run.topics.links)) and lines

        lines = wait_until(sink_has_all, PATIENCE, "the sink")
        assert connect.task_states("links") == ["RUNNING"]

    followed, expected = pairs_of(published()), pairs_of(fresh)
    agreement = 2 * len(followed & expected) / (len(followed) + len(expected))
    print(f"{len(fresh)} rows, {len(expected)} pairs, F1 between the two {agreement:.4f}")
    assert (agreement >= 0.99, len(expected) > 100) == (True, True)
    assert "null" in lines
    rows = (read_avro("input", one.value())["message"] for one in kafka.read(run.topics.input))
    (last,) = [row for row in rows if (row["source"], row["id"]) == ("customers", "5000")]
    assert last["fields"]["city"] is None, "the converter put the column's default for null"
    assert any("file=patients,id=5000" in line and "links=[Struct{" in line for line in lines)
    assert (kafka.read(run.topics.dead_letters), process.stop()) == ([], 0)
