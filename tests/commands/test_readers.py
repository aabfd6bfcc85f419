import csv
import json
import shutil
import subprocess
import sys
from itertools import combinations

import pytest

from tests.support import people
from tests.support.cli import run_cli


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def pairs(records, label):
    return {(a["id"], b["id"]) for a, b in combinations(records, 2) if a[label] == b[label]}


def f1(found, true):
    return 2 * len(found & true) / (len(found) + len(true))


@pytest.fixture
def surest(linked_folder):
    listed = rows(linked_folder / "linkstream-out/pairs.csv")
    return max(listed, key=lambda row: float(row["probability"]))


def test_export_needs_only_the_store_and_repeats_what_link_wrote(linked_folder, tmp_path):
    run_cli("export", "--store", linked_folder / "linkstream-store", "--out", ".", cwd=tmp_path)
    for name in ("entities.csv", "pairs.csv"):
        assert rows(tmp_path / name) == rows(linked_folder / "linkstream-out" / name)


def test_export_leaves_out_unlikely_pairs(read, linked_folder, tmp_path):
    read("export", "--min-probability", 1, "--out", tmp_path)
    every = rows(linked_folder / "linkstream-out/pairs.csv")
    assert rows(tmp_path / "pairs.csv") == [row for row in every if float(row["probability"]) == 1]


def test_evaluate_agrees_with_scoring_the_exported_files(read, linked_folder, tmp_path):
    read("export", "--draws", "--out", tmp_path)
    true = pairs(rows(linked_folder / "truth.csv"), "entity")
    found = json.loads(read("evaluate", "--truth", "truth.csv", "--json").stdout)
    estimate = f1(pairs(rows(tmp_path / "entities.csv"), "entity"), true)
    draws = rows(tmp_path / "draws.csv")
    of_draws = [f1(pairs(draws, name), true) for name in draws[0] if name.startswith("draw_")]
    assert found["point_estimate"]["f1"] == pytest.approx(estimate)
    assert found["draws_mean"]["f1"] == pytest.approx(sum(of_draws) / found["draws"])
    assert f"{estimate:.4f}" in read("evaluate", "--truth", "truth.csv").stdout
    assert list(rows(tmp_path / "parameters.csv")[0]) == ["draw", "field", "level", "m", "u"]


def test_evaluate_takes_a_partial_truth_without_files(read, linked_folder, tmp_path):
    lines = [f"{row['id']},{row['entity']}\n" for row in rows(linked_folder / "truth.csv")]
    (tmp_path / "t.csv").write_text("ID,Entity\n" + "".join(lines[:100]))
    done = read("evaluate", "--truth", tmp_path / "t.csv", "--json")
    assert json.loads(done.stdout)["records"] == 100
    assert "left out 20 records" in done.stderr


def test_files_that_share_ids_need_the_file_to_be_named(run, tmp_path):
    (tmp_path / "linkstream.yaml").write_text("fields: {surname: {type: text}}")
    run("link", "file1.csv", "file2.csv")
    assert "2 files have id '1'; name one, as in file1:1" in run("explain", "1", "2").stderr
    (tmp_path / "t.csv").write_text("id,entity\n1,a\n")
    assert "needs a `file` column" in run("evaluate", "--truth", "t.csv").stderr
    (tmp_path / "t.csv").write_text("file,id,entity\nfile1.csv,1,a\nfile2,1,b\n")
    assert "2 records of 2 true entities" in run("evaluate", "--truth", "t.csv").stdout


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("id,entity\nx,a\n", "names none of the records"),
        ("id,entity\nx,a\nx,b\n", "two different entities"),
        ("id,cluster\nx,a\n", "no column 'entity'"),
    ],
)
def test_evaluate_refuses_a_truth_that_does_not_fit(read, tmp_path, truth, message):
    (tmp_path / "t.csv").write_text(truth)
    refused = read("evaluate", "--truth", tmp_path / "t.csv")
    assert refused.returncode == 2
    assert message in refused.stderr


def test_status_lists_streams_and_versions(read):
    assert read("status").stdout.splitlines()[1].split()[:3] == ["default", "4", "120"]
    assert "file3" in read("status", "--stream", "default").stdout
    (found,) = json.loads(read("status", "--json", "--verify", "--stream", "default").stdout)
    assert [summary["records"] for summary in found["history"]] == [30, 60, 90, 120]
    assert found["checkpoint_bytes"] > 0


def test_status_shows_a_whole_stream_beside_a_damaged_one(run, tmp_path, linked_folder):
    shutil.copytree(linked_folder / "linkstream-store", tmp_path / "linkstream-store")
    run("link", "--stream", "other", "file1.csv")
    (damaged,) = tmp_path.glob("linkstream-store/streams/default/pool/*1-*")
    damaged.write_bytes(damaged.read_bytes()[::-1])
    done = run("status", "--verify")
    assert done.returncode == 2
    assert [line.split()[:2] for line in done.stdout.splitlines()[1:3]] == [
        ["default", "-"],
        ["other", "1"],
    ]
    assert damaged.name in done.stderr


def test_explain_takes_either_kind_of_name(read, surest):
    a, b = f"{surest['file_a']}:{surest['id_a']}", f"{surest['file_b']}:{surest['id_b']}"
    text = read("explain", a, surest["id_b"]).stdout
    assert text.startswith(f"{a} and {b} are the same entity, since version")
    assert all(f"\n{field} " in text for field in people.settings()["fields"])
    found = json.loads(read("explain", a, b, "--json").stdout)
    assert found["b"] == {"file": surest["file_b"], "id": surest["id_b"]}


def test_explain_copes_with_colons_and_control_characters(run, tmp_path):
    (tmp_path / "linkstream.yaml").write_text("id: id\nfields: {name: {type: text}}")
    (tmp_path / "a.jsonl").write_text('{"id": "x:1", "name": "[b]\\u001b[2J"}\n{"id": "2"}\n')
    run("link", "--name", "10:30", "a.jsonl")
    assert "[b]\\x1b[2J" in run("explain", "10:30:x:1", "2").stdout


def test_match_shows_the_entity_and_its_values(read, linked_folder, surest):
    stored = rows(linked_folder / f"{surest['file_a']}.csv")
    record = next(row for row in stored if row.pop("id") == surest["id_a"])
    values = [f"{field}={value}" for field, value in record.items()]
    best = json.loads(read("match", *values, "--json").stdout)["entities"][0]
    assert {"file": surest["file_a"], "id": surest["id_a"]} in best["records"]
    assert record["surname"] in read("match", *values).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["match", "surnam=x"], "did you mean 'surname'?"),
        (["match", "smith"], "is not FIELD=VALUE"),
        (["match", "surname=a", "Surname=b"], "given twice"),
        (["explain", "file1:none", "file2:none"], "has no record with id 'none'"),
        (["explain", "flie1:x", "file2:y"], "did you mean 'file1'?"),
        (["explain", "x", "y"], "no record has id 'x'"),
        (["export", "--stream", "other"], "choose one of 'default' with --stream"),
        (["status", "--stream", "other"], "has no stream 'other'"),
        (["rebuild", "--stream", "other"], "has no stream 'other'"),
        (["report", "--store", "absent"], "it is empty or does not exist"),
        (["export", "--out", "truth.csv"], "truth.csv"),
        (["evaluate", "--truth", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_exits_2_and_names_its_cause(read, arguments, message):
    refused = read(*arguments)
    assert refused.returncode == 2
    assert message in refused.stderr


def test_help_imports_nothing_heavy():
    heavy = "{'numpy', 'numba', 'pydantic', 'obstore', 'confluent_kafka', 'plotly'}"
    code = f"import sys, linkstream.cli; print({heavy} & {{*sys.modules}})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
