"""Each way of mistaking look-alikes raises a doubt that names its fields, and its remedy works."""

from linkstream.dependence import survey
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


def test_a_second_fit_that_is_as_likely_and_links_the_look_alikes_is_doubted(tmp_path, monkeypatch):
    """The second fit starts with the kin as repeats. Here it is made to stay there."""
    judge = survey.dispute

    def with_kin_as_repeats(seen, kept, other, contrasts):
        other = kept._replace(repeats=kept.repeats + (kept.close_kin > 0))
        return judge(seen, kept, other, contrasts)

    files = files_of(entities(funds, size=4), 2)
    settings = drafted(tmp_path, files)
    assert not linked(settings, files)[1].doubts
    monkeypatch.setattr(survey, "dispute", with_kin_as_repeats)
    (doubt,) = linked(settings, files)[1].doubts
    assert all(words in doubt for words in ("two fits", "differ in 'fund'", "`veto: true`"))
