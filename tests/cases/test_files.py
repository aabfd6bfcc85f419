"""Files that differ in their columns, come twice, or are out of all proportion."""

import gzip

import pytest
import yaml

from tests.inputs.test_memory_bounds import MIB, capped

CONFIG = "id: id\nfields:\n  first: {type: text}\n  last: {type: text}\n  dob: {type: date}\n"
MARIA, TOM, PRIYA = "Maria,Okafor,1984-03-27", "Tom,Berg,1971-11-30", "Priya,Nair,1993-07-14"
PEOPLE = f"id,first,last,dob\n1,{MARIA}\n2,{TOM}\n3,{PRIYA}\n"


def lay_out(case, config=CONFIG, **tables):
    (case.folder / "linkstream.yaml").write_text(config)
    for name, text in tables.items():
        (case.folder / f"{name}.csv").write_text(text)


def amend(case, **fields):
    path = case.folder / "linkstream.yaml"
    config = yaml.safe_load(path.read_text())
    for name, settings in fields.items():
        config["fields"][name] |= settings
    path.write_text(yaml.safe_dump(config))


def test_column_names_may_differ(case):
    renamed = PEOPLE.replace("first,last,dob", "forename,surname,birth_date")
    lay_out(case, a=PEOPLE, b=renamed)
    assert "columns" in case.run("link a.csv b.csv --store refused", status=2).stderr
    names = {name: field.columns for name, field in case.draft("a.csv b.csv").fields.items()}
    assert names == {"first": ("forename",), "last": ("surname",), "dob": ("birth_date",)}
    case.run("link a.csv b.csv")
    assert case.entities()[:2] == case.entities()[3:5]


def test_a_source_lacks_a_column_that_is_optional(case):
    lay_out(case, a=PEOPLE, b="id,first,last\n1,Maria,Okafor\n")
    assert "optional" in case.run("link a.csv b.csv", status=2).stderr
    amend(case, dob={"optional": True})
    case.run("link a.csv b.csv")
    assert case.entities()[0] == case.entities()[3]


def test_day_numbers_mean_the_same_in_each_file(case):
    lay_out(
        case,
        "id: id\nfields:\n  name: {type: text}\n  born: {type: date}\n",
        a="id,name,born\n1,ann,15000\n2,bo,16000\n",
        b="id,name,born\n1,ann,15000\n2,cy,1984\n3,di,-300\n4,ed,77\n",
    )
    assert "days_from" in case.run("link a.csv b.csv").stderr
    lines = case.run("explain a:1 b:1").stdout.splitlines()
    assert any("born" in line and "equal" in line for line in lines)


def test_the_same_file_under_a_new_name_is_warned_of(case):
    lay_out(case, a=PEOPLE)
    case.run("link a.csv --name january")
    assert "'january'" in case.run("link a.csv").stderr


def test_a_rebuild_names_the_remedy_for_stale_output(case):
    lay_out(case, a=f"{PEOPLE}4,{MARIA}\n")
    case.run("link a.csv")
    with (case.folder / "linkstream.yaml").open("a") as config:
        config.write("model: {duplicates_within_file: true}\n")
    done = case.run("rebuild")
    assert "linkstream export" in done.stdout + done.stderr
    case.run("export")
    assert len(set(case.entities())) == 3


@pytest.mark.slow
def test_a_gzip_past_the_limit_is_refused_unread(case):
    lay_out(case, "id: id\nfields:\n  name: {type: text}\n")
    value = gzip.compress(b"a" * MIB) * 1500
    (case.folder / "big.csv.gz").write_bytes(gzip.compress(b"id,name\n1,") + value)
    done = capped("-m", "linkstream", "link", "big.csv.gz", cwd=case.folder)
    assert (done.returncode, "limits.value_length" in done.stderr) == (2, True)
