"""A column that is renamed or dropped upstream is noticed, and its values can be brought back."""

import random

import numpy as np
import pytest

from linkstream import Linker, LinkstreamWarning
from linkstream.config import load_config
from linkstream.containers.text_table import ABSENT
from linkstream.engine import Engine
from linkstream.stream.lost_columns import watched
from linkstream.values.batch import Batch
from tests.service.table_driver import Table, birthday, birthdays, person
from tests.support.cli import run_cli
from tests.support.lists import settings


def people(numbers, column="birth_date", **changes):
    return [person(number, column, **changes) for number in numbers]


@pytest.fixture
def table(tmp_path):
    table = Table(tmp_path)
    table.send(*people(range(5)), operation="snapshot")
    return table


@pytest.mark.parametrize("new_name", ["dob", "born"])
def test_one_row_of_a_table_shows_a_rename_and_a_rebuild_mends_it(table, tmp_path, new_name):
    table.send(person(0, new_name), operation="update")
    assert not len(table.stream.outbox(2).changes.records), "an absent column is not a null"
    corrected, cleared = {new_name: "1999-09-09"}, {new_name: None}
    table.send(person(1, new_name) | corrected, person(2, new_name) | cleared, operation="update")
    table.send(person(5, new_name), operation="insert")
    assert table.born() == birthdays(range(5)) | {"5": None}
    shown = run_cli("status", "--store", tmp_path)
    assert "field lost" in shown.stdout
    for part in ("'crm'", "'birth_date' has gone", "sources.crm.columns.born", "rebuild"):
        assert part in " ".join(shown.stderr.split())

    table.restart(rebuilds=True)
    assert table.status.problems, "nothing was mended"
    table.restart(column="misspelt", rebuilds=True)
    table.restart(column=new_name)
    table.send(person(6, new_name), operation="insert")
    assert table.status.problems, "the stored rows are still blank"
    table.restart(column=new_name, rebuilds=True)
    assert table.born() == birthdays(range(7)) | {"1": "1999-09-09", "2": None}
    assert not table.status.problems


def test_a_second_rename_keeps_the_first_and_a_mistaken_mend_leaves_nothing(tmp_path):
    table = Table(tmp_path)
    table.send(person(0, joined="2020-02-02"), person(1, birth_date=None, joined="2020-02-02"))
    table.send(person(2, "dob", joined="2020-02-02"))
    table.restart(column="joined", rebuilds=True)
    table.restart(column="dob", rebuilds=True)
    table.send(person(3, "dob"), person(4, "birthday"))
    table.restart(column="birthday", rebuilds=True)
    assert table.born() == birthdays(range(5)) | {"1": None}


def test_a_dropped_column_stands_until_its_field_is_optional(table):
    table.send({"id": "0", "name": person(0)["name"]}, operation="update")
    assert table.status.health == "field lost"
    table.restart(optional=True, rebuilds=True)
    table.send({"id": "9", "name": "nine"}, operation="insert")
    assert (table.status.problems, table.born()["0"]) == ((), birthday(0))


def test_only_a_newer_row_shows_that_the_column_is_back(table):
    table.send(person(5, "dob"), operation="insert", at=9000)
    table.send(person(6), operation="insert", at=8000)  # from a slower partition
    assert table.status.problems
    table.send(person(7), operation="insert", at=9500)
    assert not table.status.problems


def test_a_field_that_the_table_never_had_is_not_lost(tmp_path):
    table = Table(tmp_path)
    for name in ("ann", "bo"):
        table.send(*({"id": str(n), "name": f"{name} {n}"} for n in range(30)), operation="update")
    assert (table.status.problems, set(table.born().values())) == ((), {None})


def test_a_key_that_a_document_loses_is_null(table):
    table.send({"id": "0", "name": "ann"}, operation="update", is_whole=False)
    assert (table.status.problems, table.born()["0"]) == ((), None)


@pytest.mark.parametrize(
    ("lasting_ids", "later"), [(True, range(30)), (False, range(30, 60))], ids=["updates", "events"]
)
def test_plain_json_shows_it_by_many_blanks(tmp_path, lasting_ids, later):
    table = Table(tmp_path, lasting_ids)
    table.send(*people(range(30)))
    table.send(*people(later[:15], "dob"))
    assert not table.status.problems
    table.restart()
    table.send(*people(later[15:], "dob", birth_date=None))
    assert "is blank in most new rows" in table.status.problems[0]
    table.restart(column="dob", rebuilds=True)
    assert (table.status.problems, table.born()) == ((), birthdays(range(later.stop)))


def test_a_busy_row_with_a_blank_is_one_blank(tmp_path):
    table = Table(tmp_path)
    table.send(*people(range(100)))
    for number in range(22):
        table.send({"id": "0", "name": f"name {number // 4}", "login": str(number)})
    assert not table.status.problems


def test_a_file_of_a_source_warns():
    sources = {"hr": {}}
    linker = Linker(
        settings(fields={"name": {"type": "text"}, "born": {"type": "date"}}, sources=sources),
        "memory://",
    )
    linker.add_file(people(range(30), "born"), "jan", from_source="hr")
    with pytest.warns(LinkstreamWarning) as caught:
        linker.add_file(people(range(30, 60), "born", born=None), "feb", from_source="hr")
    assert any("has lost the field 'born'" in str(one.message) for one in caught)


def losses(shares, window):
    """After each window of new records, whether the field is lost. A share is for 1,000 rows."""
    config = load_config(settings(fields={"name": {"type": "text"}}, sources={"crm": {}}))
    engine, rng, columns, found = Engine(config, "s"), random.Random(1), {}, []
    values = ["x" if rng.random() < share else None for share in shares for _ in range(1000)]
    for start in range(0, len(values), window):
        batch = Batch("w", [""] * window, {"name": values[start : start + window]}, origin="crm")
        columns = watched(config, columns, batch, batch, np.full(window, ABSENT), engine)
        found.append(columns["name"].is_lost)
    return found


@pytest.mark.parametrize("share", [0, 0.02, 0.2, 0.5, 0.8, 0.99])
def test_sparse_data_never_raises_it(share):
    assert not any(losses([share] * 10, window=10))


@pytest.mark.parametrize(("usual", "later"), [(1, 0.35), (0.9, 0.1), (0.2, 0)])
def test_a_fall_raises_it_until_the_values_return_whatever_the_windows(usual, later):
    shares = [usual, later, later, usual]
    assert losses(shares, window=1000) == [False, True, True, False]
    assert losses(shares, window=1)[999::1000] == [False, True, True, False]
