"""What `init` drafts for lists whose entities look alike."""

from random import Random

import pytest

from linkstream.drafting import draft_config, render
from tests.cases.invented import words
from tests.cases.look_alikes import KINDS, drafted, entities, files_of, houses, products


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [1, 2])
def test_duplicates_are_allowed_only_where_there_are_some(tmp_path, kind, count):
    settings = drafted(tmp_path, files_of(entities(kind, size=4), count))
    assert settings["model"]["duplicates_within_file"] is (count == 1)


def test_the_parts_of_an_address_are_one_group(tmp_path):
    rows, random = entities(houses), Random(1)
    codes = {town: str(random.randrange(10_000, 99_999)) for town in {row["town"] for row in rows}}
    owners = words(random, 30)
    rows = [row | {"zip": codes[row["town"]], "owner": random.choice(owners)} for row in rows]
    rows = [row | {"zip": row["zip"][:4] + str(row["entity"] // 4 % 2)} for row in rows]
    fields = drafted(tmp_path, files_of(rows, 2))["fields"]
    assert fields["address"]["type"] == "address"
    assert [name for name, one in fields.items() if "group" in one] == ["address", "town", "zip"]


def test_a_few_copies_in_files_that_share_nothing_are_left_to_the_user(tmp_path):
    rows = entities(products, families=400, size=1)
    drafted(tmp_path, [rows[:200] + rows[:8], rows[200:]])
    text = render(draft_config([tmp_path / "a.csv", tmp_path / "b.csv"]))
    assert "cannot tell whether those are duplicates" in text
    assert "duplicates_within_file: false" in text


def test_copies_of_short_phrases_are_duplicates_beside_a_field_that_says_little(tmp_path):
    random = Random(1)
    vocabulary, schools = words(random, 500), words(random, 5)
    rows = [
        {"course": " ".join(random.sample(vocabulary, 3)), "school": random.choice(schools)}
        for _ in range(400)
    ]
    rows = [row | {"entity": number} for number, row in enumerate(rows)]
    assert drafted(tmp_path, [rows + rows[:30]])["model"]["duplicates_within_file"]
