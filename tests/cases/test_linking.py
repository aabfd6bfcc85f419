"""Lists on which linkage tools are known to go wrong, by `init` and then `link`."""

from random import Random

import pytest

from tests.cases.invented import firms, people, words, write

TEXT_AND_DATE = """\
id: id
fields:
  first: {type: text}
  last: {type: text}
  dob: {type: date}
  city: {type: text}
"""


def linked(case, files):
    config = case.draft(files)
    assert "duplicates_within_file" not in case.run(f"link {files}").stderr
    return config, case.scores()


def test_city_state_zip_are_one_piece_of_evidence(case):
    def invent(folder):
        random, rows = Random(1), people(180)
        towns = words(random, 15)
        for row, street in zip(rows, words(random, 180), strict=True):
            town = random.randrange(15)
            row |= {
                "street": f"{random.randrange(1, 200)} {street} Road",
                "city": towns[town],
                "state": ("WA", "NT", "SA", "VIC", "QLD")[town % 5],
                "zip": 20_000 + 4321 * town + random.randrange(3),
            }
            del row["dob"]
        write(folder, a=rows + rows[:20])

    invent(case.folder)
    config, scores = linked(case, "a.csv")
    assert config.model.duplicates_within_file
    assert scores["f1"] >= 0.95


def test_company_suffixes_make_no_difference(case):
    def invent(folder):
        first, second = zip(*firms(240), strict=True)
        write(folder, a=first[:150], b=second[90:])

    invent(case.folder)
    config, scores = linked(case, "a.csv b.csv")
    assert config.fields["company"].type == "organisation"
    assert scores["f1"] >= 0.87


def test_swapped_names_are_still_linked(case):
    def invent(folder):
        rows = people(300)
        swapped = [row | {"first": row["last"], "last": row["first"]} for row in rows[100:120]]
        write(folder, a=rows[:200], b=swapped + rows[120:])

    invent(case.folder)
    config, scores = linked(case, "a.csv b.csv")
    assert config.fields["last"].swaps_with == "first"
    assert scores["f1"] >= 0.99


def test_init_drops_no_dates_that_are_spelt_differently(case):
    def invent(folder):
        rows = people(30)
        write(folder, a=rows[:25], b=[row | {"dob": f"{row['dob']:%d/%m/%Y}"} for row in rows[5:]])

    invent(case.folder)
    config, scores = linked(case, "a.csv b.csv")
    assert config.fields["dob"].type == "date"
    assert scores["recall"] == 1


def test_no_false_repeat_warning_comes_of_a_field_that_never_agrees(case):
    def invent(folder):
        rows = people(500)
        write(folder, a=rows[:300], b=[row | {"dob": row["dob"].year} for row in rows[200:]])
        (folder / "linkstream.yaml").write_text(TEXT_AND_DATE)

    invent(case.folder)
    assert "duplicates" not in case.run("link a.csv b.csv").stderr
    config = case.draft("a.csv b.csv")
    assert (config.fields["dob"].type, config.model.duplicates_within_file) == ("year", False)


@pytest.mark.slow
def test_a_repeated_record_is_one_entity(case):
    def invent(folder):
        rows = people(300)
        write(folder, a=rows + rows[:1] * 300)

    invent(case.folder)
    assert linked(case, "a.csv")[1]["f1"] >= 0.99
