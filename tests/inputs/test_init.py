import csv
import json
import random

import pytest

from linkstream.config import load_config
from linkstream.drafting import draft_config
from linkstream_producer.simulate import Design, simulate
from tests.support.cli import run_cli


def people(files=3, **options):
    design = Design("people", (300,) * files, **{"overlap": 0.5, **options})
    return [
        [row | {"entity": entity} for row, entity in zip(file.rows(), file.entities, strict=True)]
        for file in simulate(design)
    ]


@pytest.fixture
def init(tmp_path):
    def init(files, **extra):
        """Each of `extra` makes a column from (file number, row); None removes the column."""
        paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
        for number, (path, rows) in enumerate(zip(paths, files, strict=True)):
            names = [name for name in rows[0] | extra if extra.get(name, name != "entity")]
            with path.open("w", encoding="utf-8", newline="") as output:
                writer = csv.DictWriter(output, names, extrasaction="ignore")
                writer.writeheader()
                for row in rows:
                    writer.writerow(
                        row | {n: make(number, row) for n, make in extra.items() if make}
                    )
        done = run_cli("init", *paths, "--force", cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        return load_config(tmp_path / "linkstream.yaml"), done.stderr

    return init


def types(config):
    return {name: field.type for name, field in config.fields.items()}


def test_ordinary_files_give_their_fields_and_no_warning(init):
    config, warnings = init(people())
    assert (config.id, config.model.duplicates_within_file, warnings) == ("id", False, "")
    assert list(config.fields) == list(Design("people").config["fields"])
    expected = {"surname": "text", "birth_date": "date", "sex": "category", "address": "address"}
    assert expected.items() <= types(config).items()


def test_measurements_codes_and_word_lists_are_told_apart(init):
    def own(row):
        return random.Random(row["entity"])

    config, _ = init(
        people(),
        height=lambda _, row: f"{own(row).gauss(170, 9):.1f}",
        account=lambda _, row: own(row).randrange(10**9),
        year=lambda _, row: own(row).randrange(1900, 2020),
        tags=lambda file, row: " ".join(
            [f"a{row['entity']}", f"b{row['entity'] % 7}"][:: 1 - file % 2 * 2]
        ),
    )
    expected = {"height": "number", "account": "text", "year": "year", "tags": "tokens"}
    assert expected.items() <= types(config).items()
    assert config.fields["height"].bins == (0.3, 1.5, 6)


@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda file, row: "x", "constant"),
        (lambda file, row: "", "empty"),
        (lambda file, row: row["id"].split("-")[1], "numbers the rows"),
        (lambda file, row: f"{random.Random(row['id']).getrandbits(64):x}7", "like an id"),
        (lambda file, row: f"source {file}", "never agree between files"),
        (lambda file, row: (row["surname"] or "").upper(), "repeats 'surname'"),
        (lambda file, row: {"f": "1", "m": "2"}.get(row["sex"]), "repeats 'sex'"),
        (
            lambda file, row: f"{row['given_name'] or ''} {row['surname'] or ''}",
            "repeats 'given_name' and 'surname'",
        ),
        (lambda file, row: (row["birth_date"] or "")[:4], "a part of 'birth_date'"),
    ],
)
def test_a_useless_column_is_left_out_with_its_reason(init, make, reason):
    config, warnings = init(people(), extra=make)
    assert list(config.fields) == list(Design("people").config["fields"])
    assert "'extra' is left out" in warnings
    assert reason in warnings


def test_a_column_that_one_file_lacks_is_left_out(init):
    first, second = people(files=2)
    config, warnings = init([[row | {"phone": row["id"]} for row in first], second])
    assert "phone" not in config.fields
    assert "1.csv lacks it" in warnings


def test_an_id_that_follows_its_entity_is_a_field_too(init):
    config, _ = init(people(), id=None, tax_id=lambda _, row: row["entity"] * 7919 % 100_003)
    assert config.id == "tax_id"
    assert "tax_id" in config.fields
    assert init(people(), id=None)[0].id is None


def test_markers_are_found_and_a_rare_name_is_not_one(init):
    files = people()
    files[0][0]["surname"] = files[1][0]["surname"] = "Null"
    config, _ = init(
        files,
        city=lambda _, row: row["city"] or "N/A",
        birth_date=lambda _, row: row["birth_date"] if row["entity"] % 3 else "1900-01-01",
    )
    markers = {name: field.missing for name, field in config.fields.items() if field.missing}
    assert markers == {"city": ("n/a",), "birth_date": ("1900-01-01",)}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"duplicates": 0.15}, True),
        ({"duplicates": 0.15, "files": 1}, True),
        ({"households": 0.5}, False),
        ({"households": 0.7, "twins": 0.1, "towns": 5, "files": 1}, False),
        ({"workplaces": 30, "files": 1}, False),
        ({"households": 0.5, "duplicates": 0.1}, True),
        ({"files": 1}, False),
    ],
)
def test_duplicates_within_files_are_noticed(init, options, expected):
    assert init(people(**options))[0].model.duplicates_within_file is expected


def test_the_date_order_is_taken_from_any_file_or_asked_for(init):
    unclear = [{"name": "ann", "born": "03/04/1984"}, {"name": "bob", "born": "05/06/1990"}]
    clear = [{"name": "ann", "born": "03/27/1984"}]
    assert init([unclear, clear])[0].fields["born"].date_order == "mdy"
    assert "date_order" in init([unclear])[1]


def test_any_column_name_survives_the_yaml(init):
    names = ["no", "1e3", "a: b", "#c", "x\ny", "名前", "[d, e]", "it's"]
    config, _ = init([[{name: f"{name} {value}" for name in names} for value in "vw"]])
    assert list(config.fields) == names


def test_nothing_is_overwritten_unasked_and_useless_files_are_refused(tmp_path):
    (tmp_path / "a.csv").write_text("name\nann\n")
    (tmp_path / "b.csv").write_text("other\n17\n")
    (tmp_path / "linkstream.yaml").write_text("mine")
    assert "--force" in run_cli("init", "a.csv", cwd=tmp_path).stderr
    assert run_cli("init", "a.csv", "-o", "a.csv", "--force", cwd=tmp_path).returncode == 2
    assert (
        "name: {type: text, personal: true}"
        in run_cli("init", "a.csv", "-o", "-", cwd=tmp_path).stdout
    )
    assert (tmp_path / "linkstream.yaml").read_text() == "mine"
    refused = run_cli("init", "a.csv", "b.csv", "-o", "-", cwd=tmp_path)
    assert refused.returncode == 2
    assert "no column to compare; 'name': b.csv lacks it" in refused.stderr


@pytest.mark.parametrize("count", [1, 3])
def test_a_census_of_households_is_drafted_without_duplicates(shared_data, count):
    paths = sorted((shared_data / "pp_census").glob("file*.csv"))
    assert not draft_config(paths[:count]).duplicates_within_file


@pytest.mark.parametrize(
    ("name", "least"),
    [("geco_30over_3err", 0.99), ("dblp_acm", 0.98), ("fodors_zagat", 0.98), ("abt_buy", 0.85)],
)
def test_a_drafted_config_links_a_public_set_well(shared_data, tmp_path, name, least):
    paths = sorted((shared_data / name).glob("file*.csv"))
    assert run_cli("init", *paths, cwd=tmp_path).returncode == 0
    assert run_cli("link", *paths, cwd=tmp_path).returncode == 0
    truth = shared_data / name / "truth.csv"
    scores = run_cli("evaluate", "--truth", truth, "--json", cwd=tmp_path)
    assert json.loads(scores.stdout)["point_estimate"]["f1"] >= least
