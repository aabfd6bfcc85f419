"""`init --as-sources`"""

import csv
import random
import shlex

import pytest

from linkstream.config import load_config
from tests.inputs.test_init import people
from tests.support.cli import run_cli

FIELDS = ["given_name", "surname", "birth_date", "sex", "address", "city", "occupation"]
THEIRS = {"id": "staff_no", "given_name": "forename", "surname": "last", "birth_date": "dob"}


def renamed(rows, names=THEIRS):
    return [{names.get(name, name): value for name, value in row.items()} for row in rows]


def with_copies(rows, count):
    return rows + [row | {"id": f"copy-{row['id']}"} for row in rows[:count]]


@pytest.fixture
def init(tmp_path):
    def init(files):
        for name, rows in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            with (tmp_path / name).open("w", encoding="utf-8", newline="") as output:
                names = [name for name in rows[0] if name != "entity"]
                writer = csv.DictWriter(output, names, extrasaction="ignore")
                writer.writeheader()
                writer.writerows(rows)
        done = run_cli("init", "--as-sources", "--force", "--", *files, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        path = tmp_path / "linkstream.yaml"
        comments = " ".join(path.read_text().replace("#", "").split())
        return load_config(path), comments, done.stdout

    return init


def test_each_file_has_its_own_id_columns_and_duplicates(init):
    first, second = people(files=2)
    config, _, _ = init({"crm.csv": with_copies(first, 40), "staff.csv": renamed(second)})
    crm, staff = config.sources["crm"], config.sources["staff"]
    assert (list(config.fields), config.id) == (FIELDS, None)
    assert not any(field.columns for field in config.fields.values())
    assert (crm.id, crm.lasting_ids, crm.columns, crm.duplicates) == ("id", True, {}, True)
    assert (staff.id, staff.lasting_ids, staff.duplicates) == ("staff_no", True, False)
    assert staff.columns == {"given_name": "forename", "surname": "last", "birth_date": "dob"}


def test_the_closing_hint_links_the_files_as_it_stands(init, tmp_path):
    first, second, third = ([*map(dict, rows)] for rows in people())
    for row in first + second:
        del row["id"]
    files = {"a/my list.csv": first, "b/my list.csv": second, "-Ünï.csv": renamed(third)}
    config, _, said = init(files)
    assert list(config.sources) == ["my_list", "my_list_2", "Uni"]
    for command in said.splitlines()[2:]:
        done = run_cli(*shlex.split(command)[1:], cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    with (tmp_path / "linkstream-out/entities.csv").open() as entities:
        found = [row["entity"] for row in csv.DictReader(entities)]
    true = {row["entity"] for row in first + second + third}
    assert (len(found), len(set(found))) == (900, pytest.approx(len(true), rel=0.03))


@pytest.mark.parametrize(
    ("name", "make", "expected"),
    [
        ("row", lambda at: at + 1, ("row", False)),
        ("index", lambda at: at, ("index", False)),
        ("customer_id", lambda at: at + 1, ("customer_id", True)),
        ("ref", lambda at: f"C{at * 7919 % 10007}", ("ref", True)),
        ("shop_id", lambda at: at % 9, (None, False)),
    ],
)
def test_ids_last_unless_they_are_row_numbers(init, name, make, expected):
    first, second = people(files=2)
    first = [{name: make(at)} | {key: row[key] for key in FIELDS} for at, row in enumerate(first)]
    config, _, _ = init({"a.csv": first, "b.csv": second})
    assert (config.sources["a"].id, config.sources["a"].lasting_ids) == expected
    assert list(config.fields) == FIELDS


def test_two_sequences_are_not_compared_but_a_shared_number_is(init):
    first, second = people(files=2)

    def tax(row):
        return random.Random(row["entity"]).randrange(10**8, 10**9)

    first = [row | {"id": tax(row)} for row in first]
    second = [row | {"id": at, "tax": tax(row)} for at, row in enumerate(second)]
    third = [row | {"id": at + 5} for at, row in enumerate(people()[2])]
    files = {"a.csv": renamed(first, {"id": "ssn"}), "b.csv": second, "c.csv": renamed(third)}
    config, _, _ = init(files)
    assert list(config.fields) == ["ssn", *FIELDS]
    assert (config.sources["a"].id, config.sources["b"].columns) == ("ssn", {"ssn": "tax"})


def test_bookkeeping_is_left_out(init):
    stamps = ["created_at", "lastLogin", "date_modified", "__op"]
    files = [
        [
            row | {name: f"2024-0{1 + at}-1{row['entity'] % 9}" for at, name in enumerate(stamps)}
            for row in rows
        ]
        for rows in people(files=2)
    ]
    config, comments, _ = init(dict(zip(["a.csv", "b.csv"], files, strict=True)))
    assert list(config.fields) == FIELDS
    assert comments.count("it describes the row") == len(stamps)


@pytest.mark.parametrize(
    ("options", "copies", "expected", "comment"),
    [
        ({"households": 0.5}, (0, 0), [False, False], "plainly match another source's"),
        ({}, (5, 0), [True, False], "cannot tell duplicates from look-alikes"),
        ({"overlap": 0}, (0, 0), [True, True], "Too few plainly match"),
        ({"files": 1}, (0,), [True], "false would link nothing"),
    ],
)
def test_duplicates_are_allowed_in_doubt(init, options, copies, expected, comment):
    files = map(with_copies, people(**{"files": 2, **options}), copies)
    config, comments, _ = init({f"{at}.csv": rows for at, rows in enumerate(files)})
    assert [source.duplicates for source in config.sources.values()] == expected
    assert comment in comments


def test_a_few_repeats_that_both_sources_have_are_look_alikes(init):
    first, second = people(files=2)
    alike = [row | {"id": f"x{row['id']}"} for row in people(files=1, seed=9)[0][:8]]
    files = {"a.csv": first + with_copies(alike, 8), "b.csv": second + with_copies(alike, 8)}
    config, comments, _ = init(files)
    assert [source.duplicates for source in config.sources.values()] == [False, False]
    assert "taken for look-alikes" in comments


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "name the files"),
        ("--as-sources a.csv ./a.csv", "named twice"),
        ("--as-sources a.csv b.csv", "b.csv holds no records"),
        ("a.csv -c other.yaml", "--out names the config to write"),
        ("--topic a b", "give --topic once for each topic"),
        ("--topic a,b", "give --topic once for each topic"),
        ("--topic a --topic a", "named twice"),
        ("--topic linkstream-links", "one of kafka.topics"),
        ("--topic a -c a.csv", "a config is a mapping"),
    ],
)
def test_wrong_arguments_are_refused(tmp_path, arguments, message):
    (tmp_path / "a.csv").write_text("name\nann\n")
    (tmp_path / "b.csv").write_text("name\n")
    done = run_cli("init", *arguments.split(), cwd=tmp_path)
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
