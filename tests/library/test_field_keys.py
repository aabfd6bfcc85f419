"""`join`, `also`, `veto` and `transliterate`, as a user of the library meets them."""

import json

import pytest

from linkstream import ConfigError, InputError, Linker
from linkstream.compare import scripts
from linkstream.compare.normalise import normalise_file
from linkstream.config import load_config
from linkstream.config.model_changes import conflicts
from linkstream.config.stream_model import new_model, stated_settings
from tests.cases.invented import people
from tests.support.cli import run_cli

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

PLAIN = {"first": {"type": "given_name"}, "last": {"type": "text"}, "dob": {"type": "date"}}
PEOPLE = [row | {"id": str(row["entity"])} for row in people(120)]


def settings(fields, **more):
    return {"id": "id", "fields": fields, "sampler": {"members": 32}, **more}


def linked(fields, *files, store="memory://", **more):
    linker = Linker(settings(fields, **more), store)
    for name, rows in zip("abc", files, strict=False):
        linker.add_file(rows, name)
    return linker


def compared(linker, field, a, b):
    return next(one for one in linker.explain(a, b).fields if one.field == field)


def without(row, *names):
    return {name: value for name, value in row.items() if name not in names}


def canonical(field, **raw):
    fields = new_model(load_config({"fields": {"it": field}})).fields
    return normalise_file(raw, fields, {})["it"]


@pytest.mark.parametrize(
    ("field", "more", "message"),
    [
        ({"join": ["a"]}, {}, "two or more columns"),
        ({"join": ["a", "it"]}, {}, "already reads 'it'"),
        ({"also": ["a", "A"]}, {}, "already reads 'A'"),
        ({"also": list("abcdefghi")}, {}, "at most 8"),
        ({"also": ["a"], "veto": True}, {}, "also cannot go with veto"),
        ({"also": ["a"], "trusted_id": True}, {}, "also cannot go with trusted_id"),
        ({"also": ["a"]}, {"candidates": {"must_agree": ["it"]}}, "must_agree"),
        ({"type": "place", "also": ["a"], "longitude": "b"}, {}, "also cannot go with longitude"),
        ({"veto": True, "swaps_with": "last"}, {}, "veto cannot go with swaps_with"),
    ],
)
def test_a_key_that_cannot_hold_is_refused_by_name(field, more, message):
    with pytest.raises(ConfigError, match=message):
        load_config({"fields": PLAIN | {"it": {"type": "text"} | field}, **more})


@pytest.mark.parametrize(
    ("key", "value"),
    [("join", ["a", "b"]), ("also", ["a"]), ("veto", True), ("transliterate", True)],
)
def test_a_stream_keeps_each_key_for_life(key, value):
    plain = load_config({"fields": PLAIN})
    keyed = load_config({"fields": PLAIN | {"last": {"type": "text", key: value}}})
    assert not conflicts(new_model(keyed), stated_settings(keyed), keyed)
    for then, now in ((plain, keyed), (keyed, plain)):
        (conflict,) = conflicts(new_model(then), stated_settings(then), now)
        assert conflict.startswith(f"fields.last.{key} was")


# join

JOINED = {"name": {"type": "full_name", "join": ["first", "last"]}, "dob": {"type": "date"}}
WHOLE = [
    without(row, "first", "last") | {"name": f"{row['last']}, {row['first']}"} for row in PEOPLE
]


def test_parts_are_compared_with_the_whole():
    linker, ann = linked(JOINED, PEOPLE[:80], WHOLE[40:]), PEOPLE[50]
    name = compared(linker, "name", ("a", "50"), ("b", "50"))
    assert (name.level, name.value_a) == ("equal", f"{ann['first']} {ann['last']}")
    assert linker.match(without(PEOPLE[100], "dob")).entities[0].records == (("b", "100"),)
    assert None not in linker.merged().columns["name"].tolist()


@pytest.mark.parametrize(
    ("kind", "whole", "parts"),
    [
        ("address", "12 High Street", ("12.0", "N/A", "High St")),
        ("date", "1984-03-27", ("1984", "3", "27")),
        ("list", "red; dark blue", ("dark blue", None, "red")),
        ("text", "Ann Lee", ("Ann", "none given", "Lee")),
    ],
)
def test_a_join_leaves_out_markers_and_gives_way_to_a_value_of_its_own(kind, whole, parts):
    field = {"type": kind, "join": ["a", "b", "c"], "missing": ["None given"]}
    cells = {name: ["other", part, part, None] for name, part in zip("abc", parts, strict=True)}
    own, joined, of_marker, blank = canonical(field, it=[whole, None, "N/A", None], **cells).values
    assert own is not None
    assert (joined, of_marker, blank) == (own, own, None)


def test_a_file_with_neither_the_whole_nor_every_part_is_refused():
    rows = [without(row, "last") | {"lasst": row["last"]} for row in PEOPLE]
    with pytest.raises(InputError, match=r"no column 'name', nor 'last' to join it from.*lasst"):
        linked(JOINED, rows)
    assert linked(JOINED | {"name": JOINED["name"] | {"optional": True}}, rows).version == 1


# transliterate


def test_scripts_are_compared_in_latin_letters():
    written = ["Игорь Панов", "IGOR PANOV", "Γιώργος", "Giorgos", "нет", "€5"]
    read = canonical({"type": "text", "transliterate": True, "missing": ["Нет"]}, it=written)
    assert read.values == ["igor panov", "igor panov", "giorgos", "giorgos", None, "€5"]
    assert not any("scripts" in warning for warning in read.warnings)


def test_a_stored_stream_keeps_its_spellings_whatever_the_library_does(tmp_path, monkeypatch):
    fields = PLAIN | {"last": {"type": "text", "transliterate": True}}
    rows = [PEOPLE[0] | {"last": "Юдина"}, *PEOPLE[1:]]
    linked(fields, rows, store=tmp_path)
    monkeypatch.setattr(scripts, "anyascii", lambda letter: "q")
    linker = Linker(settings(fields), tmp_path)
    linker.add_file([rows[0], rows[0] | {"id": "latin", "last": "Yudina"}, *rows[1:40]], "b")
    for other in ("0", "latin"):
        assert compared(linker, "last", ("a", "0"), ("b", other)).level == "equal"
    assert linker.match({"last": "Юдина"}) == linker.match({"last": "Yudina"})


@pytest.mark.parametrize(
    ("first", "second", "warned"),
    [
        (["Панов", "Юдина"], ["Panov", "Yudina"], [False, True]),
        (["Панов", "Yudina", "Орлов"], ["Петров"], [True, False]),
        (["山田", "やまだ", "ヤマダ"], ["田中", "12"], [False, False]),
        (["Müller", "Ødegård"], ["Smith"], [False, False]),
    ],
)
def test_an_update_that_mixes_scripts_names_the_key(first, second, warned):
    linker, said = Linker({"fields": {"last": {"type": "text"}}}, "memory://"), []
    for values in (first, second):
        update = linker.add_file([{"last": value} for value in values])
        said.append(any("fields.last.transliterate" in one for one in update.warnings))
    assert said == warned


# also

ALSO = PLAIN | {"last": {"type": "text", "also": ["maiden"]}}
MARRIED = [
    row | {"last": f"Wed{row['last'][::-1]}", "maiden": row["last"]} if row["entity"] % 3 else row
    for row in PEOPLE
]


@pytest.mark.parametrize(
    ("kind", "value", "close", "other"),
    [
        ("text", "Lindqvist", "Lindquist", "Okafor"),
        ("category", "red", "RED", "blue"),
        ("given_name", "William", "Bill", "Peter"),
        ("full_name", "Ann Lee", "A Lee", "Bo Berg"),
        ("tokens", "red wool winter coat", "red wool winter coats", "lamp"),
        ("organisation", "Northern Foods Ltd", "Northern Food", "Acme"),
        ("address", "12 High Street", "12 Hihg St", "7 Mill Lane"),
        ("phone", "020 7946 0958", "7946 0958", "0113 496 0123"),
        ("email", "annlee@x.org", "annlee@y.com", "bo@z.net"),
        ("postcode", "LS1 4AB", "LS1 4AD", "YO10 5DD"),
        ("date", "1984-03-27", "1984-03-28", "1950-11-02"),
        ("year", "1984", "1985", "1950"),
        ("number", "100", "101", "900"),
        ("list", "a; b", "b; c", "d"),
        ("place", "51.5, -0.1", "51.5001, -0.1", "40.7, -74.0"),
    ],
)
def test_the_best_match_counts_in_every_type(kind, value, close, other):
    cells = [(close, None), (other, close), (None, close), (other, value), (other, None)]
    later = [{"id": at, "it": own, "was": was} for at, (own, was) in enumerate(cells)]
    linker = linked({"it": {"type": kind, "also": ["was"]}}, [{"id": 0, "it": value}], later)
    plain, *levels = (compared(linker, "it", ("a", "0"), ("b", str(at))).level for at in range(5))
    assert plain != "different"
    assert levels == [plain, plain, "equal", "different"]


def test_another_value_links_shows_and_lasts(tmp_path):
    linker = linked(ALSO, PEOPLE[:80], MARRIED[40:], store=tmp_path / "store")
    ann, wed = PEOPLE[50], MARRIED[50]

    def check(linker):
        last = compared(linker, "last", ("a", "50"), ("b", "50"))
        assert (last.level, last.value_b) == ("equal", f"{wed['last']} (also {ann['last']})")
        assert last.ratio > 10
        assert linker.explain(("a", "50"), ("b", "50")).same_entity
        by_maiden = linker.match(without(PEOPLE[100], "dob")).entities[0]
        by_new = linker.match(without(MARRIED[10], "dob")).entities[0]
        assert (by_maiden.records, by_new.records) == ((("b", "100"),), (("a", "10"),))

    check(linker)
    linker.remove(("b", "41"), ("a", "0"), erase=True)
    check(Linker(settings(ALSO), tmp_path / "store"))
    (tmp_path / "linkstream.yaml").write_text(json.dumps(settings(ALSO, store="store")))
    assert run_cli("rebuild", cwd=tmp_path).returncode == 0
    check(Linker(settings(ALSO), tmp_path / "store"))


def test_a_file_may_lack_the_column_but_a_slip_in_its_name_is_warned_of():
    linker = Linker(settings(ALSO), "memory://")
    for column, expected in (("middle", False), ("maidn", True)):
        update = linker.add_file([row | {column: "x"} for row in PEOPLE], column)
        assert any("fields.last.also names 'maiden'" in one for one in update.warnings) == expected


def test_an_erasure_drops_its_other_values_and_no_others():
    rows = [PEOPLE[0] | {"maiden": "Erased"}, PEOPLE[1] | {"maiden": "Kept"}, *PEOPLE[2:]]
    linker = linked(ALSO, rows)
    linker.remove(("a", "0"), erase=True)
    vocabulary = linker._stream.engine._state.corpus.vocabulary
    assert {"erased", "kept"} & set(vocabulary.texts(vocabulary.codes_of(2))) == {"kept"}


# veto

VETO = PLAIN | {
    "suffix": {"type": "category", "veto": True, "optional": True},
    "ssn": {"type": "category"},
}
FAMILY = [PEOPLE[0] | {"id": str(mark), "suffix": mark} for mark in ("Sr", None, "Jr")]


def family(store="memory://", **ssn):
    rows = [row | {"ssn": f"n{row['entity']}"} for row in [*FAMILY, *PEOPLE[1:]]]
    fields = VETO | {"ssn": {"type": "category", **ssn}}
    return linked(fields, rows, rows[3:60], store=store, model={"duplicates_within_file": True})


@pytest.mark.parametrize("trusted_id", [False, True])
def test_a_blank_does_not_bridge_a_veto(tmp_path, trusted_id):
    linker = family(tmp_path, trusted_id=trusted_id)
    found = linker.explain(("a", "Sr"), ("a", "Jr"))
    assert (found.probability, found.same_entity) == (0, False)
    assert found.barred == "they differ in suffix, which has a veto"
    with_blank = [linker.explain(("a", "None"), ("a", mark)).probability for mark in ("Sr", "Jr")]
    assert 0.9 < sum(with_blank) <= 1


@pytest.mark.parametrize("trusted_id", [False, True])
def test_match_keeps_to_a_veto(trusted_id):
    linker = family(trusted_id=trusted_id)
    found = linker.match(FAMILY[2] | {"ssn": "n0"})
    assert ("a", "Jr") in found.entities[0].records
    assert not any(("a", "Sr") in one.records for one in found.entities)
    total = sum(one.probability for one in found.entities) + found.new_entity_probability
    assert total == pytest.approx(1, abs=1e-3)
    third = linker.match(FAMILY[2] | {"suffix": "III", "ssn": "n0"})
    assert not {("a", "Sr"), ("a", "Jr")} & {name for one in third.entities for name in one.records}


def test_a_decision_against_a_veto_is_refused_even_through_a_blank():
    linker = family()
    with pytest.raises(InputError, match="a:Sr and a:Jr differ in suffix, which has a veto"):
        linker.decide("same", ("a", "Sr"), ("a", "Jr"))
    linker.decide("same", ("a", "None"), ("a", "Sr"))
    with pytest.raises(InputError, match=r"a:Sr and a:Jr differ in suffix.*Clear one of those"):
        linker.decide("same", ("a", "None"), ("a", "Jr"))
    assert linker.explain(("a", "None"), ("a", "Jr")).probability == 0
