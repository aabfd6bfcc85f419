"""`link --replace`, `link --source`, `remove` and `decide`."""

import csv
import shutil

import pytest
import yaml

from tests.support import people


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write(path, rows):
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture
def exported(run, tmp_path):
    """The entity of each record. Every command before it must have passed."""

    def after(*commands):
        for command in (*commands, "export"):
            done = run(*command.split())
            assert done.returncode == 0, done.stderr
        rows = table(tmp_path / "linkstream-out/entities.csv")
        return {f"{row['file']}:{row['id']}": row["entity"] for row in rows}

    return after


def test_a_corrected_file_takes_the_place_of_the_wrong_one(run, exported, tmp_path):
    before = exported("link file1.csv file2.csv")
    dropped, *rows = table(tmp_path / "file1.csv")
    write(tmp_path / "file1.csv", rows)
    refused = run("link", "file1.csv")
    assert (refused.returncode, "--replace" in refused.stderr) == (2, True)
    after = exported("link --replace file1.csv")
    assert before.keys() - after.keys() == {f"file1:{dropped['id']}"}
    assert sum(before[name] == entity for name, entity in after.items()) >= len(after) - 2
    assert "no change" in run("link", "--replace", "file1.csv").stdout


def test_a_file_under_a_second_name_is_warned_of_and_can_be_taken_back(run, exported, tmp_path):
    before = exported("link file1.csv")
    shutil.copy(tmp_path / "file1.csv", tmp_path / "copy.csv")
    assert "exactly these records as 'file1'" in run("link", "copy.csv").stderr
    assert exported("remove copy") == before


def test_lasting_ids_name_the_same_records_in_every_file(run, exported, tmp_path):
    sources = {"crm": {"lasting_ids": True}}
    settings = yaml.safe_dump(people.settings(sources=sources), sort_keys=False)
    (tmp_path / "linkstream.yaml").write_text(settings)
    before, rows = exported("link --source crm file1.csv"), table(tmp_path / "file1.csv")
    assert before.keys() == {f"crm:{row['id']}" for row in rows}
    write(tmp_path / "same.csv", rows[:5])
    assert "no change" in run("link", "--source", "crm", "same.csv").stdout

    field = next(iter(people.config().fields))
    write(tmp_path / "new.csv", [rows[0] | {field: "Corrected"}])
    assert exported("link --source crm new.csv") == before
    run("export", "--with-columns", "--merged")
    for name in ("entities", "merged"):
        values = [row[field] for row in table(tmp_path / f"linkstream-out/{name}.csv")]
        assert values.count("Corrected") == 1
    assert len(exported("link --source crm --replace same.csv")) == 5


def test_decisions_from_words_and_from_a_file_show_and_outlast_a_rebuild(run, exported, tmp_path):
    before = exported("link file1.csv file2.csv")
    a, b = next((a, b) for a in before for b in before if a < b and before[a] == before[b])
    after = exported(f"decide different {a} {b}", "rebuild")
    assert after[a] != after[b]
    assert f"{a} and {b} are different" in run("explain", a, b).stdout
    row = f"{a},{b},clear".replace(":", ",")
    (tmp_path / "d.csv").write_text(f"file_a,id_a,file_b,id_b,decision\n{row}\n")
    after = exported("decide --file d.csv")
    assert after[a] == after[b]


def test_a_rebuild_names_the_decisions_that_it_drops(run, exported, tmp_path):
    firsts, seconds = (table(tmp_path / f"file{number}.csv") for number in (1, 2))
    a, b = firsts[0], next(row for row in seconds if row["age"] != firsts[0]["age"])
    names = f"file1:{a['id']}", f"file2:{b['id']}"
    exported("link file1.csv file2.csv", f"decide same {' '.join(names)}")
    settings = people.settings(candidates={"must_agree": ["age"]})
    (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(settings, sort_keys=False))
    assert f"dropped the decision that {' and '.join(names)} are the same" in run("rebuild").stderr


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("remove file9", "no file 'file9'"),
        ("remove file1:nobody", "no record with id 'nobody'"),
        ("remove --erase file1:nobody", "no record with id 'nobody'"),
        ("link --replace file2.csv", "no file 'file2'"),
        ("link --source crm file2.csv", "crm"),
        ("decide same file1:nobody", "two records"),
        ("decide --file file2.csv", "file_a"),
    ],
)
def test_a_request_that_cannot_be_met_names_its_cause(run, exported, command, cause):
    before, refused = exported("link file1.csv"), run(*command.split())
    assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr
    assert exported() == before


def test_a_stream_can_be_emptied_and_filled_again(run, exported):
    assert exported("link file1.csv file2.csv", "remove --erase file2", "remove file1") == {}
    for command in ("status --verify", "report", "export --merged --with-columns", "rebuild"):
        assert run(*command.split()).returncode == 0, command
    assert len(exported("link file1.csv")) == 30
