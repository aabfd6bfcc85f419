"""`sources.NAME.duplicates`, as the owner of a stream meets it."""

import shutil

import pytest
import yaml

from linkstream import ConfigError, InputError, Linker
from tests.support.lists import rebuilt
from tests.support.requirements import ROOT

ANNA = {"name": "Anna Lindqvist", "born": "1961-03-14", "town": "Umea"}
OTHERS = [
    {"name": "Bert Okafor", "born": "1974-11-02", "town": "Leeds"},
    {"name": "Carla Mendes", "born": "1988-07-23", "town": "Porto"},
    {"name": "Dmitri Volkov", "born": "1950-01-30", "town": "Omsk"},
]


def config(**crm):
    return {
        "id": "id",
        "fields": {"name": {"type": "text"}, "born": {"type": "date"}, "town": {"type": "text"}},
        "model": {"duplicates_within_file": True},
        "sources": {"crm": crm, "web": {}},
    }


def filled(store, **crm):
    """Anna comes to the crm twice, in two files."""
    linker = Linker(config(**crm), store)
    for number, source in enumerate(("crm", "web", "crm")):
        rows = [ANNA, *OTHERS] if number < 2 else [ANNA]
        rows = [{"id": f"{number}-{at}", **row} for at, row in enumerate(rows)]
        linker.add_file(rows, f"{source}{number}", from_source=source)
    return linker


def anna_is_one(linker):
    entities = {row["id"]: row["entity"] for row in linker.result().entities}
    return entities["0-0"] == entities["2-0"]


@pytest.mark.parametrize("lasting_ids", [False, True])
def test_the_rule_holds_across_files_and_through_a_rebuild(tmp_path, lasting_ids):
    assert anna_is_one(filled(tmp_path / "free", lasting_ids=lasting_ids))
    linker = filled(tmp_path / "ruled", lasting_ids=lasting_ids, duplicates=False)
    assert not anna_is_one(linker)
    rebuilt(config(lasting_ids=lasting_ids, duplicates=False), tmp_path / "ruled")
    assert not anna_is_one(linker)
    with pytest.raises(InputError, match="both of the source 'crm'"):
        linker.decide("same", *(("crm" if lasting_ids else f"crm{n}", f"{n}-0") for n in (0, 2)))


def test_match_knows_the_source(tmp_path):
    linker = filled(tmp_path, duplicates=False)
    assert linker.match(OTHERS[0], from_source="web").new_entity_probability < 0.5
    assert linker.match(OTHERS[0], from_source="crm").new_entity_probability > 0.9
    with pytest.raises(InputError, match="no source 'cmr'"):
        linker.match(ANNA, from_source="cmr")


def test_another_rule_needs_a_rebuild(tmp_path):
    filled(tmp_path)
    with pytest.raises(ConfigError, match=r"sources\.crm\.duplicates was true and is now false"):
        Linker(config(duplicates=False), tmp_path)
    rebuilt(config(duplicates=False), tmp_path)
    assert not anna_is_one(Linker(config(duplicates=False), tmp_path))


def test_a_stream_of_an_earlier_release_takes_the_rule_only_by_a_rebuild(tmp_path):
    fixture = ROOT / "tests" / "store" / "format3"
    shutil.copytree(fixture / "store", tmp_path / "store")
    settings = yaml.safe_load((fixture / "linkstream.yaml").read_text())
    Linker(settings | {"sources": {"crm": {}}}, tmp_path / "store")
    with pytest.raises(ConfigError, match="was not set and is now false"):
        Linker(settings | {"sources": {"crm": {"duplicates": False}}}, tmp_path / "store")
