"""Each way of mistaking look-alikes raises a doubt that names its fields, and its remedy works."""

from tests.cases.invented import people
from tests.cases.look_alikes import drafted, entities, files_of, funds, houses, linked
from tests.engine.streams import f1

INDEPENDENT = {"dependence": "none", "duplicates_within_file": True}


def test_exact_copies_that_are_left_unlinked_are_doubted():
    files = files_of(entities(houses), 1)
    fields = {"fields": {"address": {"type": "address"}}}
    engine, summary, truth = linked(fields, files, model=INDEPENDENT)
    assert f1(engine.entities, truth) < 0.5
    assert any("exact copy in 'address'" in text for text in summary.doubts)
    engine, summary, truth = linked(fields, files, model={"duplicates_within_file": True})
    assert f1(engine.entities, truth) > 0.97
    assert not summary.doubts


def test_links_that_differ_in_a_number_are_doubted():
    files, model = files_of(entities(funds, size=4), 1), {"duplicates_within_file": True}
    fields = {"fund": {"type": "text"}, "town": {"type": "category"}}
    engine, summary, truth = linked({"fields": fields}, files, model=model)
    assert f1(engine.entities, truth) < 0.5
    (doubt,) = [text for text in summary.doubts if "differ in a number in 'fund'" in text]
    assert "fields.fund.type to tokens" in doubt
    fields["fund"]["type"] = "tokens"
    engine, summary, truth = linked({"fields": fields}, files, model=model)
    assert f1(engine.entities, truth) > 0.97
    assert not summary.doubts


def test_a_name_for_the_unidentified_is_doubted_and_init_lists_it_as_missing(tmp_path):
    known = [one | {"dob": str(one["dob"])} for one in people(400)]
    unknown = {"first": "Inconnu", "last": "Patient", "dob": None, "city": None}
    rows = known + known[:80] + [unknown | {"entity": 1000 + number} for number in range(20)]
    fields = {name: {"type": "date" if name == "dob" else "text"} for name in unknown}
    model = {"duplicates_within_file": True}
    engine, summary, truth = linked({"fields": fields}, [rows], model=model)
    assert f1(engine.entities, truth) < 0.6
    (doubt,) = summary.doubts
    assert all(words in doubt for words in ("'first', 'last'", "`missing`"))
    assert "inconnu" not in doubt.lower()
    settings = drafted(tmp_path, [rows])
    assert settings["fields"]["last"]["missing"] == ["patient"]
    engine, summary, truth = linked(settings, [rows])
    assert f1(engine.entities, truth) > 0.98
    assert not summary.doubts
