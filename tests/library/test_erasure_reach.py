"""An erasure takes and bars the records that it names, all their copies, and nobody else."""

import pytest

from linkstream import InputError, Linker
from tests.support.lists import FIELDS, A, B, C, D, held, rebuilt, settings, with_ids
from tests.support.traces import traces

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

MISSPELT = B | {"name": "Bartolomeus Xu"}


def versions(linker, *contents, name="f", **options):
    for number, rows in enumerate(contents):
        update = linker.add_file(rows, name, replace=number > 0, **options)
    return update


def names(*rows):
    return [row["name"] for row in rows]


@pytest.fixture
def numbered(tmp_path):
    return Linker(settings(), tmp_path)


@pytest.fixture
def identified(tmp_path):
    return Linker(settings(id="id"), tmp_path)


def test_a_repeated_erasure_of_a_row_number_changes_nothing(numbered):
    versions(numbered, [A, B, C], [B, C])
    assert numbered.remove(("f", "2"), erase=True).applied
    assert not numbered.remove(("f", "2"), erase=True).applied
    numbered.add_file([B, D], "f", replace=True)
    assert list(held(numbered).values()) == names(B, D)


def test_the_number_of_a_row_that_was_left_out_names_nobody_else(numbered):
    versions(numbered, [A, B, C], [A, D])
    numbered.remove(("f", "2"), erase=True)
    numbered.add_file([A, B, C], "f", replace=True)
    numbered.add_file([B, A, D], "f", replace=True)
    assert not numbered.remove(("f", "3"), erase=True).applied
    numbered.add_file([A, B, C], "f", replace=True)
    assert list(held(numbered).values()) == names(A, B, C)


def test_an_old_row_number_reaches_a_dropped_row_but_not_one_that_has_moved(numbered, tmp_path):
    versions(numbered, [A, B, C, D], [B, C])
    with pytest.raises(InputError, match=r"no row 3 any more.* is now f:2"):
        numbered.remove(("f", "3"), erase=True)
    numbered.remove(("f", "4"), erase=True)
    assert not traces(tmp_path, D["name"])
    numbered.add_file([A, B, C, D], "f", replace=True)
    assert list(held(numbered).values()) == names(A, B, C)


def test_a_corrected_row_is_erased_with_its_earlier_spelling(numbered, tmp_path):
    versions(numbered, [A, MISSPELT, C], [A, B, C])
    update = numbered.remove(("f", "2"), erase=True)
    assert not traces(tmp_path, B["name"], MISSPELT["name"], B["town"])
    assert "an old copy of the file would bring them back" in " ".join(update.warnings)
    assert list(held(rebuilt(settings(), tmp_path)).values()) == names(A, C)


def test_a_replacement_without_ids_names_the_decisions_that_it_drops(numbered):
    numbered.add_file([A, MISSPELT, C], "f")
    numbered.add_file([D, C], "g")
    numbered.decide("same", ("f", "2"), ("g", "1"))
    numbered.decide("different", ("f", "3"), ("g", "2"))
    update = numbered.add_file([row | {"exported": "today"} for row in (C, B)], "f", replace=True)
    (warning,) = (one for one in update.warnings if "decisions" in one)
    assert warning.endswith(": f:2 and g:1 are the same")
    assert numbered.explain(("f", "1"), ("g", "2")).decisions


def test_identical_rows_of_one_file_are_told_apart(numbered):
    numbered.add_file([A, A, A, B], "f")
    numbered.add_file([D], "g")
    numbered.decide("same", ("f", "2"), ("g", "1"))
    assert "f:2, f:3" in " ".join(numbered.remove(("f", "1"), erase=True).warnings)
    assert not numbered.add_file([A, A, A, B], "f").applied
    numbered.add_file([A, A, A, C], "f", replace=True)
    assert list(held(numbered)) == ["g:1", "f:2", "f:3", "f:4"]
    assert numbered.explain(("f", "2"), ("g", "1")).decisions


def test_a_row_stays_barred_under_other_fields(numbered, tmp_path):
    rows = [row | {"note": "a note"} for row in (A, B)]
    numbered.add_file(rows, "f")
    numbered.remove(("f", "2"), erase=True)
    renamed = {"called": {"type": "text", "columns": ["name"]}, "town": FIELDS["town"]}
    for fields in (FIELDS | {"note": {"type": "text"}}, {"name": FIELDS["name"]}, renamed):
        linker = rebuilt(settings(fields=fields), tmp_path)
        linker.add_file([*rows, C | {"note": "another"}], "f", replace=True)
        assert list(held(linker, "id")) == ["f:1", "f:3"]


def test_row_numbers_stay_so_when_the_config_gains_an_id(numbered, tmp_path):
    versions(numbered, [A, B, C], [B, C])
    linker = rebuilt(settings(id="id"), tmp_path)
    linker.remove(("f", "2"), erase=True)
    assert not traces(tmp_path, C["name"])
    linker.add_file(with_ids(A, B, C), "f", replace=True)
    assert list(held(linker).values()) == names(A, B)


def test_the_ids_of_a_source_are_ids(tmp_path):
    linker = Linker(settings(sources={"hr": {"id": "staff"}}), tmp_path)
    old, new = (with_ids(A, row, C, column="staff") for row in (MISSPELT, B))
    linker.add_file([D], "g")
    linker.add_file(old, "f", from_source="hr")
    linker.decide("same", ("f", "2"), ("g", "1"))
    linker.add_file(new, "f", from_source="hr", replace=True)
    assert linker.explain(("f", "2"), ("g", "1")).decisions
    linker.remove(("f", "2"), erase=True)
    assert not traces(tmp_path, B["name"], MISSPELT["name"])
    for rows in (old, with_ids(A, D, C, column="staff")):
        assert not linker.add_file(rows, "f", from_source="hr", replace=True).applied


@pytest.mark.parametrize("other", [C, A], ids=["one record alike", "the whole file alike"])
def test_an_identical_record_of_another_file_stays_and_is_named(identified, other):
    feb = with_ids(B, other)
    identified.add_file(with_ids(B, A), "jan")
    identified.add_file(feb, "feb")
    update = identified.remove(("jan", "1"), erase=True)
    (warning,) = (one for one in update.warnings if "same values" in one)
    assert warning.endswith(": feb:1")
    assert "feb:1" not in " ".join(update.summary.warnings)  # a later erasure must leave no id
    assert not identified.add_file(feb, "feb").applied
    identified.add_file(with_ids(B, D), "feb", replace=True)
    assert "feb:1" in held(identified)
    identified.remove("feb")
    identified.add_file(feb, "feb")
    identified.add_file(with_ids(B, D), "jan", replace=True)
    assert list(held(identified)) == ["feb:1", "feb:2", "jan:2"]


def test_an_identical_record_is_named_for_one_that_was_removed_first(identified):
    identified.add_file(with_ids(B, A), "jan")
    identified.add_file(with_ids(C, B), "feb")
    identified.remove("jan")
    assert "feb:2" in " ".join(identified.remove(("jan", "1"), erase=True).warnings)


def test_a_later_file_brings_its_own_copy_in_with_a_warning(identified):
    identified.add_file(with_ids(B, A), "jan")
    identified.remove(("jan", "1"), erase=True)
    update = identified.add_file(with_ids(B, C), "feb")
    (warning,) = (one for one in update.warnings if "erased" in one)
    assert warning.endswith(": feb:1")
    assert list(held(identified)) == ["jan:2", "feb:1", "feb:2"]


def test_the_same_file_under_another_name_brings_nothing_back(identified, tmp_path):
    identified.add_file(with_ids(B, A), "jan")
    identified.remove(("jan", "1"), erase=True)
    assert identified.add_file(with_ids(B, A), "copy").barred == 1
    assert not identified.add_file(with_ids(B, A), "copy").applied
    identified.add_file(with_ids(B, C), "copy", replace=True)
    assert not traces(tmp_path, B["name"])
