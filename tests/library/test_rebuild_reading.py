"""A rebuild reads each value as it first was, though what showed how has left the stream."""

import pytest

from linkstream import Linker
from tests.support.lists import rebuilt, settings

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")

DAY_FIRST, MONTH_FIRST = (
    [spelling.format(day=day) for day in (25, 26, 27)]
    for spelling in ("{day}/01/1990", "01/{day}/1990")
)


def of_type(type, **options):
    return settings(fields={"value": {"type": type, **options}})


def filled(config, store, **files):
    linker = Linker(config, store)
    for name, values in files.items():
        linker.add_file([{"value": value} for value in values], name)
    return linker


def level(linker, a, b):
    return linker.explain((a, "1"), (b, "1")).fields[0].level


@pytest.mark.parametrize("erase", [False, True])
@pytest.mark.parametrize("others", [{}, {"later": DAY_FIRST}], ids=["alone", "among others"])
def test_dates_keep_their_order(tmp_path, erase, others):
    files = {"a": MONTH_FIRST, **others, "b": ["03/04/1984"], "plain": ["1984-03-04"]}
    linker = filled(of_type("date"), tmp_path, **files)
    linker.remove("a", erase=erase)
    for config in (of_type("date"), of_type("date", missing=["none"])):
        assert level(rebuilt(config, tmp_path), "b", "plain") == "equal"
    assert level(filled(config, tmp_path, c=["03/04/1984"]), "c", "plain") == "equal"


def test_a_file_keeps_the_order_that_its_own_erased_rows_showed(tmp_path):
    files = {"a": DAY_FIRST, "b": ["03/04/1984", *MONTH_FIRST], "plain": ["1984-03-04"]}
    filled(of_type("date"), tmp_path, **files).remove(*(("b", row) for row in "234"), erase=True)
    assert level(rebuilt(of_type("date"), tmp_path), "b", "plain") == "equal"


def test_removed_rows_show_the_order_where_the_checkpoint_is_lost(tmp_path):
    files = {"a": MONTH_FIRST, "b": ["03/04/1984"], "plain": ["1984-03-04"]}
    filled(of_type("date"), tmp_path, **files).remove("a")
    for path in tmp_path.glob("streams/default/pool/*"):
        path.unlink()
    assert level(rebuilt(of_type("date"), tmp_path), "b", "plain") == "equal"


def test_an_order_in_the_config_overrules(tmp_path):
    filled(of_type("date"), tmp_path, a=MONTH_FIRST, b=["03/04/1984"], plain=["1984-04-03"])
    assert level(rebuilt(of_type("date", date_order="dmy"), tmp_path), "b", "plain") == "equal"


@pytest.mark.parametrize("erase", [False, True])
def test_numbers_keep_their_decimal_mark(tmp_path, erase):
    linker = filled(of_type("number"), tmp_path, a=["2,5"], b=["1,250"], plain=["1.25"])
    assert level(linker, "b", "plain") == "equal"
    linker.remove("a", erase=erase)
    assert level(rebuilt(of_type("number"), tmp_path), "b", "plain") == "equal"


def test_a_missing_marker_stays_one(tmp_path):
    linker = filled(of_type("text"), tmp_path, a=["nil"] * 6, b=["nil", "Ann"], c=["nil", "Bo"])
    linker.remove("a")
    assert level(rebuilt(of_type("text"), tmp_path), "b", "c") == "missing"
    assert level(filled(of_type("text"), tmp_path, d=["nil"], e=["nil"]), "d", "e") == "missing"
