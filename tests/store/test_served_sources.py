"""A stream of sources that release 0.3 served goes on as it did, until it is rebuilt."""

import shutil

import pytest
import yaml

from linkstream import Linker, LinkstreamWarning
from tests.service.released_sources import ERASED, FOLDER, row
from tests.support.cli import run_cli
from tests.support.lists import rebuilt

CONFIG = yaml.safe_load((FOLDER / "linkstream.yaml").read_text())


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FOLDER / "store", tmp_path / "store")


def entities(linker):
    return {(one["file"], one["id"]): one["entity"] for one in linker.result().entities}


def assert_the_decisions_stand(ids):
    assert ids["crm", "2"] == ids["shop", "2"]
    assert ids["crm", "1"] != ids["shop", "1"]


def test_it_exports_the_same(store, tmp_path):
    assert run_cli("status", "--verify", "--store", store).returncode == 0
    assert run_cli("export", "--store", store, "--out", tmp_path / "now").returncode == 0
    for name in ("entities.csv", "pairs.csv"):
        assert (tmp_path / "now" / name).read_bytes() == (FOLDER / "export" / name).read_bytes()


def test_its_sources_go_on_under_its_model(store):
    linker = Linker(CONFIG, store)
    before = entities(linker)
    linker.add_file([row(1, last_login="friday")], from_source="crm")
    assert entities(linker) == before
    with pytest.warns(LinkstreamWarning, match="erased before"):
        linker.add_file([row(ERASED), row(0, id="again")], from_source="crm")
    after = entities(Linker(CONFIG, store))
    assert after.keys() - before.keys() == {("crm", "again")}
    assert after["crm", "again"] == before["crm", "0"]
    assert_the_decisions_stand(after)
    assert not linker._stream.engine._state.units.layout().is_source.any()


def test_a_rebuild_brings_the_rule_and_keeps_the_ids(store):
    before = entities(Linker(CONFIG, store))
    sources = CONFIG["sources"] | {"crm": CONFIG["sources"]["crm"] | {"duplicates": False}}
    linker = rebuilt(CONFIG | {"sources": sources}, store)
    linker.add_file([row(0, id="again")], from_source="crm")
    after = entities(linker)
    assert after["crm", "again"] != after["crm", "0"]
    assert after["crm", "2"] == before["crm", "2"]
    assert_the_decisions_stand(after)
