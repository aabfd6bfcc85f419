"""A batch says which configured source it came from, by whichever way it comes."""

import pytest

from linkstream import Linker
from linkstream.config import load_config
from linkstream.engine import Engine
from linkstream.service.wire.decoding import Close, Record
from linkstream.store import open_store
from linkstream.stream.rebuild import Rebuild
from linkstream.stream.stream import Stream
from tests.service.assembly_driver import STREAM, Driver
from tests.support.lists import A, B, C, settings

SOURCES = {"crm": {"id": "id", "lasting_ids": True}, "forms": {}}


def test_it_is_stored_and_comes_back_in_a_rebuild(tmp_path, monkeypatch):
    config = load_config(settings(sources=SOURCES))
    linker = Linker(config, store=tmp_path, stream="s")
    linker.add_file([A | {"id": "1"}], "jan", from_source="crm")
    linker.add_file([B], "feb", from_source="forms")
    linker.add_file([C], "mar")
    stream = Stream(config, open_store(config, tmp_path), "s")
    ((_, lasting),) = stream.holdings.batches(stream.catalog.positions("crm"))
    stored = [lasting, *map(stream.stored_file, ("feb", "mar"))]
    expected = [("crm", "crm"), (None, "forms"), (None, None)]
    assert [(one.source, one.origin) for one in stored] == expected

    seen, add_bulk = [], Engine.add_bulk

    def noting(engine, runs, watch):
        runs = list(runs)
        seen.extend(run.origin for run in runs)
        return add_bulk(engine, runs, watch)

    monkeypatch.setattr(Engine, "add_bulk", noting)
    list(Rebuild(config, stream.folder).replay(lambda phase: None))
    assert seen == [origin for _, origin in expected]


@pytest.mark.parametrize("source", [*SOURCES, None])
def test_the_services_files_and_windows_have_it(source):
    window = {"records": 1}
    sources = {name: one | {"window": window} for name, one in SOURCES.items()}
    fields, kafka = {"name": {"type": "text"}}, {"input": {"window": window}}
    driver = Driver(load_config({"fields": fields, "sources": sources, "kafka": kafka}))
    driver.send(
        Record(STREAM, None, "1", ("ann",), (), {}, source),
        Record(STREAM, "jan", "2", ("bo",), (), {}),
        Close(STREAM, "jan", 1, source=source),
    )
    lasting = "crm" if source == "crm" else None
    assert [(one.source, one.origin) for one in driver.files.values()] == [(lasting, source)] * 2
