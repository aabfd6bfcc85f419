"""Decisions and trusted ids through updates, rebuilds and the rules that can forbid a link."""

import pytest

from linkstream import InputError, Linker
from tests.support.lists import FIELDS, A, B, C, D, held, rebuilt, settings, with_ids

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

TRUSTING = FIELDS | {"ssn": {"type": "category", "trusted_id": True}}
BY_TOWN = {"candidates": {"must_agree": ["town"]}}
LASTING = {"id": "id", "sources": {"crm": {"lasting_ids": True}}}
X, Y, Z = ((file, "1") for file in "xyz")


def one_file_each(config, store, *rows):
    linker = Linker(config, store)
    for file, row in zip("xyz", rows, strict=True):
        linker.add_file([row], file)
    return linker


def test_a_trusted_id_joins_the_others_where_the_first_is_set_apart():
    rows = [row | {"ssn": "11"} for row in (A, B, C | {"town": B["town"]})]
    linker = one_file_each(settings(fields=TRUSTING, **BY_TOWN), "memory://", *rows)
    explanation = linker.explain(Y, Z)
    assert (explanation.probability, explanation.same_entity) == (1, True)
    assert explanation.decisions[0].trusted_id == "ssn"
    assert not linker.explain(X, Y).same_entity
    with pytest.raises(InputError, match="by their ssn"):
        linker.decide("different", Y, Z)
    for row, records in ((rows[0], (X,)), (rows[1], (Y, Z))):
        (found,) = linker.match(row | {"name": D["name"]}).entities
        assert (found.records, found.probability) == (records, 1)
    assert linker.match(D | {"ssn": "11"}).new_entity_probability == 1


def test_a_trusted_id_joins_the_others_where_decisions_set_the_first_apart():
    linker = one_file_each(
        settings(id="id", fields=TRUSTING),
        "memory://",
        *(row | {"id": 1, "ssn": ssn} for row, ssn in ((A, "11"), (B, None), (C, None))),
    )
    for (file, _), row in ((Y, B), (Z, C)):
        linker.decide("different", X, (file, "1"))
        linker.add_file(with_ids(row | {"ssn": "11"}), file, replace=True)
    assert (linker.explain(Y, Z).probability, linker.explain(X, Y).probability) == (1, 0)


@pytest.mark.parametrize("rules", [{}, BY_TOWN], ids=["plain", "both move together"])
def test_a_decision_stands_when_one_update_carries_both_records(tmp_path, rules):
    config, records = settings(**LASTING, **rules), [("crm", number) for number in "123"]
    linker = Linker(config, tmp_path)
    for row in with_ids(*(row | {"town": "Ely"} for row in (A, B, C))):
        linker.add_file([row], from_source="crm")
    linker.decide("same", *records[:2])
    linker.decide("same", *records[1:])
    moved = with_ids(*(row | {"town": "Rye"} for row in (A, B, C, D)))
    update = linker.add_file(moved, from_source="crm")
    assert (update.summary.file_records, update.summary.version) == (4, linker.version)
    assert set(held(linker, "town").values()) == {"Rye"}
    assert not linker.add_file(moved, from_source="crm").applied
    for one in (linker, rebuilt(config, tmp_path)):
        explanation = one.explain(records[0], records[2])
        assert (explanation.probability, len(explanation.decisions)) == (1, 2)


@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_decision_that_a_rebuild_dropped_does_not_evict_a_newer_one(tmp_path, is_damaged):
    linker = one_file_each(settings(), tmp_path, A, B, C | {"town": B["town"]})
    linker.decide("same", X, Y)
    linker = rebuilt(settings(**BY_TOWN), tmp_path)
    assert not linker.explain(X, Y).decisions
    linker.decide("same", Y, Z)
    linker.decide("different", X, Z)
    for path in tmp_path.glob("streams/default/pool/*") if is_damaged else ():
        path.unlink()
    chain = rebuilt(settings(), tmp_path).explain(X, Y).decisions
    assert list(map(str, chain)) == ["x:1 and z:1 are different", "y:1 and z:1 are the same"]


def test_a_dropped_decision_that_was_then_cleared_stays_away(tmp_path):
    one_file_each(settings(), tmp_path, A, B, C).decide("same", X, Y)
    rebuilt(settings(**BY_TOWN), tmp_path).decide("clear", X, Y)
    assert not rebuilt(settings(), tmp_path).explain(X, Y).decisions
