"""When `init` drafts `join`, `also`, `veto` and `transliterate`, and when it must not."""

from random import Random

import pytest
import yaml

from linkstream.config import load_config
from linkstream.drafting import draft_config, render
from tests.cases.invented import people, words, write

PEOPLE = people(400)
CYRILLIC = str.maketrans("abdefghiklmoprstuvzn", "абдефгхиклмопрстувзн")


@pytest.fixture
def draft(tmp_path):
    def draft(**files):
        write(tmp_path, **files)
        text = render(draft_config([tmp_path / f"{name}.csv" for name in files]))
        return load_config(yaml.safe_load(text)).fields, text

    return draft


def changed(rows, *dropped, **made):
    return [
        {name: value for name, value in row.items() if name not in dropped}
        | {name: make(row) for name, make in made.items()}
        for row in rows
    ]


def keyed(fields, key):
    return {name: getattr(field, key) for name, field in fields.items() if getattr(field, key)}


def test_a_name_is_joined_whatever_its_columns_are_called(draft):
    parts = changed(
        PEOPLE, "first", "last", c1=lambda row: row["first"], c2=lambda row: row["last"]
    )
    whole = changed(PEOPLE, "first", "last", c3=lambda row: f"{row['last']}, {row['first']}")
    fields, text = draft(a=parts[:300], b=whole[200:])
    assert (set(fields), keyed(fields, "join")) == ({"c3", "dob", "city"}, {"c3": ("c1", "c2")})
    assert fields["c3"].type in ("full_name", "tokens")
    assert "joined from c1 and c2" in text


def test_headers_suffice_where_the_files_have_nobody_in_common(draft):
    whole = changed(PEOPLE, "first", "last", name=lambda row: f"{row['first']} {row['last']}")
    name = draft(a=PEOPLE[:200], b=whole[200:])[0]["name"]
    assert (name.type, name.join, name.optional) == ("full_name", ("first", "last"), False)


def test_an_address_in_several_cells_is_joined(draft):
    streets = words(Random(1), 60)
    homes = changed(
        PEOPLE,
        no=lambda row: row["entity"] % 97 + 1,
        road=lambda row: f"{streets[row['entity'] % 60]} Road",
    )
    one_cell = changed(homes, "no", "road", home=lambda row: f"{row['no']} {row['road'][:-4]}Rd")
    home = draft(a=homes[:300], b=one_cell[200:])[0]["home"]
    assert (home.type, home.join) == ("address", ("no", "road"))


def test_a_former_name_is_another_value_whatever_it_is_called(draft):
    wed = [
        row | ({"x": None} if row["entity"] % 5 else {"last": other["last"], "x": row["last"]})
        for row, other in zip(PEOPLE, people(400, seed=2), strict=True)
    ]
    fields, text = draft(a=PEOPLE[:300], b=wed[100:])
    assert (keyed(fields, "also"), "x" in fields) == ({"last": ("x",)}, False)
    assert "x has its other value in" in text


def test_the_name_of_a_relative_is_no_other_value(draft):
    """Couples share all but a given name and a birth date, and only one of them names the other."""
    couples = [
        row | {name: PEOPLE[at - at % 2][name] for name in ("last", "city")}
        for at, row in enumerate(PEOPLE)
    ]
    rows = changed(
        couples,
        partner=lambda row: PEOPLE[row["entity"] - 1]["first"] if row["entity"] % 2 else None,
        maiden_name=lambda row: PEOPLE[row["entity"] - 8]["last"] if row["entity"] % 2 else None,
    )
    assert not keyed(draft(a=rows[:300], b=rows[100:])[0], "also")
    undated = changed(rows, "dob")
    assert not keyed(draft(a=undated[:300], b=undated[100:])[0], "also")


def test_a_column_is_transliterated_only_if_it_mixes_scripts(draft):
    def cyrillic(name):
        return lambda row: row[name].lower().translate(CYRILLIC)

    both = changed(PEOPLE, first=cyrillic("first"))
    fields, text = draft(a=changed(both, last=cyrillic("last"))[:300], b=both[100:])
    assert keyed(fields, "transliterate") == {"last": True}
    assert "it mixes scripts" in text


@pytest.mark.parametrize(
    ("name", "values", "missing"),
    [
        ("x", ["Jr", "Sr", "II", "", "", ""], ()),
        ("x", ["Jr", "Jr.", "Sr", "SR", "Sr.", "III", "MD", ""], ("md",)),
        ("suffix", ["II", "III", "", ""], ()),
        ("x", ["I", "II", "III"], None),
        ("x", ["junior", "senior"], None),
        ("suffix", ["Jr", "Junior", "Sr", ""], None),
        ("suffix", ["M", "F"], None),
        ("x", ["Sr.", "Sra.", "Srta."], None),
    ],
)
def test_only_generation_marks_get_a_veto(draft, name, values, missing):
    rows = changed(PEOPLE, **{name: lambda row: values[row["entity"] % len(values)]})
    field = draft(a=rows[:300], b=rows[100:])[0][name]
    assert (field.missing if field.veto else None) == missing
