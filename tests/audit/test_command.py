"""`linkstream audit`, with the file treated as people and spreadsheets treat it."""

import csv
import json
import shutil
from functools import partial

import pytest
import yaml

from linkstream import Linker
from tests.support import people
from tests.support.cli import run_cli
from tests.support.traces import traces

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

FILES = dict(zip(("=a", "2024"), people.files(2, 60), strict=True))
TRUTH = {
    (name, f"{number:04}"): entity
    for name, file in FILES.items()
    for number, entity in enumerate(file.entities)
}


def rows_of(name, count=None):
    extra = {"file": "=HYPERLINK(1)"}
    rows = [row | extra | {"id": f"{n:04}"} for n, row in enumerate(FILES[name].rows())]
    return rows[:count]


def link(folder, count=None, **changes):
    settings = people.settings(**changes)
    (folder / "linkstream.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    linker = Linker(settings, folder / "linkstream-store")
    for name in FILES:
        linker.add_file(rows_of(name, count), name)
    truth = [{"file": file, "id": id, "entity": one} for (file, id), one in TRUTH.items()]
    write(folder / "truth.csv", truth)


def write(path, rows, encoding="utf-8", **format):
    with path.open("w", newline="", encoding=encoding) as file:
        writer = csv.DictWriter(file, list(rows[0]), **format)
        writer.writeheader()
        writer.writerows(rows)


def names(row):
    return [(row[f"file_{side}"].lstrip("'"), row[f"id_{side}"]) for side in "ab"]


def drawn(folder, size=100, seed=0):
    """With the true answers."""
    done = run_cli("audit", "--draw", size, "--seed", seed, "--out", "drawn.csv", cwd=folder)
    assert done.returncode == 0, done.stderr
    rows = list(csv.DictReader((folder / "drawn.csv").read_text().splitlines()))
    assert not any(row["decision"] for row in rows)
    return [
        row | {"decision": "same" if len({*map(TRUTH.get, names(row))}) == 1 else "different"}
        for row in rows
    ]


def assessed(folder, rows, **format):
    write(folder / "answers.csv", rows, **format)
    done = run_cli("audit", "--answers", "answers.csv", "--json", cwd=folder)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def figures(audit):
    return audit["precision"], audit["recall"]


def evaluated(folder):
    done = run_cli("evaluate", "--truth", "truth.csv", "--json", cwd=folder)
    return json.loads(done.stdout)["point_estimate"]


@pytest.fixture(scope="module")
def audited(tmp_path_factory):
    """A stream that misses links through a wrong `must_agree`, an answered draw and its audit."""
    folder = tmp_path_factory.mktemp("audited")
    link(folder, candidates={"must_agree": ["surname"]})
    rows = drawn(folder)
    return folder, rows, assessed(folder, rows)


@pytest.fixture
def folder(audited, tmp_path):
    return shutil.copytree(audited[0], tmp_path / "copy")


@pytest.fixture
def rows(audited):
    return audited[1]


@pytest.fixture
def audit(audited):
    return audited[2]


@pytest.fixture
def run(folder):
    return partial(run_cli, cwd=folder)


def test_it_finds_the_links_that_a_wrong_must_agree_forbids(folder, audit, run):
    true = evaluated(folder)
    assert audit["recall"]["low"] <= true["recall"] <= audit["recall"]["high"] < 0.95
    assert audit["precision"]["low"] <= true["precision"] <= audit["precision"]["high"]
    assert (audit["pairs"], audit["answered"], audit["warnings"]) == (100, 100, [])
    shown = run("audit", "--answers", "answers.csv").stdout
    assert f"{audit['recall']['low']:.3f} to" in shown
    assert "little in common" in shown


def test_the_file_is_blind_and_safe_in_a_spreadsheet(folder, rows):
    columns = [*people.settings()["fields"], "record_file"]
    values = [f"{name}_{side}" for name in columns for side in "ab"]
    assert list(rows[0]) == ["file_a", "id_a", "file_b", "id_b", "decision", *values]
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    result = Linker(folder / "linkstream.yaml", folder / "linkstream-store").result()
    entities = {(row["file"], row["id"]): row["entity"] for row in result.entities}
    linked = [n for n, row in enumerate(rows) if len({*map(entities.get, names(row))}) == 1]
    assert {place // 34 for place in linked} == {0, 1, 2}


def test_a_file_that_excel_has_sorted_and_saved_gives_the_same(folder, rows, audit):
    saved = [
        {"decision": row["decision"].title(), "file_a": row["file_b"], "file_b": row["file_a"]}
        | {"id_a": int(row["id_b"]), "id_b": int(row["id_a"])}
        for row in sorted(rows + rows[:5], key=lambda row: row["decision"])
    ]
    assert assessed(folder, saved, encoding="utf-8-sig", delimiter=";") == audit


def test_ids_that_became_dates_are_known_by_their_place(folder, rows, audit):
    saved = [row | {"id_a": "02-Jan"} if n % 3 else row for n, row in enumerate(rows)]
    assert assessed(folder, saved) == audit


def test_some_answers_give_wider_intervals(folder, rows, audit):
    first = assessed(folder, rows[:50] + [row | {"decision": ""} for row in rows[50:]])
    assert (first["answered"], first["warnings"]) == (50, [])
    assert first["precision"]["low"] < audit["precision"]["low"]
    assert "49 of the pairs were passed over" in assessed(folder, rows[::2])["warnings"][0]


def test_answers_that_disagree_are_unsure(folder, rows):
    both = [rows[0] | {"decision": answer} for answer in ("same", "different")]
    found = assessed(folder, [*both, rows[1] | {"decision": "unsure"}, *rows[2:]])
    assert found["unsure"] == 2
    assert "disagree" in found["warnings"][0]


def test_decide_takes_the_file_and_leaves_the_figures_as_they_were(tmp_path):
    link(tmp_path)
    rows = drawn(tmp_path)
    rows[0]["decision"] = "unsure"
    before = assessed(tmp_path, rows)
    assert (
        "99 decisions recorded" in run_cli("decide", "--file", "answers.csv", cwd=tmp_path).stdout
    )
    after = assessed(tmp_path, rows)
    assert figures(after) == figures(before)
    assert "of version 2" in after["warnings"][0]


def test_an_erasure_leaves_no_trace_and_loses_no_answer(folder, rows, audit, run):
    row = next(row for row in rows if row["file_b"] == "2024")
    assert run("remove", "--erase", f"2024:{row['id_b']}").returncode == 0
    assert figures(assessed(folder, rows)) == figures(audit)
    kept = folder / "linkstream-store/streams/default/audits"
    assert len(list(kept.iterdir())) == 1
    assert not traces(kept, row["id_b"], row["surname_b"])
    reordered = assessed(folder, rows[::-1])
    assert reordered["unsure"] == sum(("2024", row["id_b"]) in names(one) for one in rows)
    assert "since changed or left" in reordered["warnings"][0]


def test_each_file_finds_its_own_draw_until_that_gives_way(folder, rows, audit, run, monkeypatch):
    monkeypatch.setattr("linkstream.audit.keeping.MOST_KEPT", 2)
    other = drawn(folder, seed=1)
    assert other != rows
    assert drawn(folder, seed=1) == other
    assert assessed(folder, other)["warnings"] == []
    assert assessed(folder, rows) == audit
    drawn(folder, seed=2)
    assert "not those of one audit" in run("audit", "--answers", "answers.csv").stderr


def test_a_census_is_exact(tmp_path):
    link(tmp_path, count=12)
    rows = drawn(tmp_path, size=300)
    found, true = assessed(tmp_path, rows), evaluated(tmp_path)
    assert len(rows) == 24 * 23 // 2
    assert any(row["decision"] == "same" for row in rows)
    for name in ("precision", "recall"):
        assert list(found[name].values()) == pytest.approx([true[name]] * 3)
    assert run_cli("decide", "--file", "answers.csv", cwd=tmp_path).returncode == 0
    assert assessed(tmp_path, drawn(tmp_path, size=300))["recall"]["low"] == 1
    assert assessed(tmp_path, rows)["version"] == found["version"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--draw 10", "give --draw N"),
        ("--draw 10 --out x.csv --answers answers.csv", "give --draw N"),
        ("--draw 10 --out answers.csv", "holds answers"),
        ("--answers drawn.csv", "holds no answer"),
        ("--answers truth.csv", "no column 'file_a'"),
        ("--answers typo.csv", "row 1: an answer is same, different or unsure, not 'smae'"),
    ],
)
def test_mistakes_are_refused(folder, rows, run, arguments, message):
    write(folder / "typo.csv", [rows[0] | {"decision": "smae"}])
    done = run("audit", *arguments.split())
    assert done.returncode == 2
    assert message in done.stderr
