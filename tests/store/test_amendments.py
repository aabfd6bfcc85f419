"""An update that changes no field changes no link, and the stored columns still follow it."""

from dataclasses import replace

import numpy as np
import pytest

from linkstream.config import load_config
from linkstream.store import open_store, writing
from linkstream.stream.merging import merge
from linkstream.stream.stream import Stream
from linkstream.values.batch import Batch, Removal
from tests.support import people
from tests.support.lists import rebuild, settings
from tests.support.traces import traces

FIELDS = {
    "ssn": {"type": "category", "trusted_id": True},
    "town": {"type": "text", "merge": "newest"},
}
ELY, RYE = {"ssn": "007", "town": "Ely"}, {"ssn": "007", "town": "Rye"}


def opened(folder, fields=FIELDS):
    config = load_config(settings(fields=fields, model={"duplicates_within_file": True}))
    return Stream(config, open_store(config, folder), "s")


def update(stream, **rows):
    names = dict.fromkeys(name for row in rows.values() for name in row)
    columns = {name: [row.get(name) for row in rows.values()] for name in names}
    return stream.add(Batch("w", list(rows), columns, "crm"))


def column(stream, name):
    records = stream.engine.results().records
    return dict(
        zip(stream.catalog.ids(records), stream.holdings.columns(records, True)[name], strict=True)
    )


def links(stream):
    return [one.tolist() for one in stream.outbox(stream.version).changes]


def test_logins_among_real_changes_have_no_bearing_on_the_result():
    first, second, third = (replace(one, source=one.name) for one in people.batches(3))
    moved = {
        name: [*values[:-5], *third.columns[name][-5:]] for name, values in second.columns.items()
    }
    results = []
    for logins in ({}, {"last_login": ["today"] * len(second.ids)}):
        stream = Stream(people.config(), open_store(None, "memory://"), "s")
        for batch in (first, second):
            stream.add(batch)
        changed = stream.add(replace(second, columns=moved | logins)).summary.file_records
        results.append((links(stream), stream.engine.draws().labels.tolist(), changed))
    assert results[0][:2] == results[1][:2]
    assert (results[0][2], results[1][2]) == (5, len(second.ids))


def test_the_newest_value_is_that_of_the_row_that_changed_last(tmp_path):
    stream = opened(tmp_path)
    update(stream, a=ELY, b=RYE)
    update(stream, a=ELY | {"login": "1"})
    published = stream.outbox(2)
    assert (published.entities.tolist(), len(published.changes.records)) == ([1], 0)
    assert merge(stream).columns["town"] == ["Ely"]
    update(stream, a=ELY | {"login": "2"}, b=RYE | {"town": "Wye"})
    assert merge(stream).columns["town"] == ["Wye"]
    update(stream, b=RYE, a=ELY | {"login": "3"})
    assert merge(opened(tmp_path)).columns["town"] == ["Ely"]
    rebuild(stream.config, stream.folder)
    assert merge(opened(tmp_path)).columns["town"] == ["Ely"]


def test_a_rebuild_from_blobs_alone_makes_a_field_of_the_newest_value(tmp_path):
    stream = opened(tmp_path)
    update(stream, a=ELY | {"plan": "free"}, b=RYE | {"plan": "free"})
    update(stream, c=RYE | {"plan": "trial"}, a=ELY | {"plan": "gold"})
    for manifest in tmp_path.rglob("manifests/*"):
        manifest.write_text("damaged")
    fields = FIELDS | {"plan": {"type": "category"}}
    rebuild(
        load_config(settings(fields=fields, model={"duplicates_within_file": True})), stream.folder
    )
    stream = opened(tmp_path, fields)
    assert stream.engine.normalised("plan").values == ["gold", "free", "trial"]
    update(stream, a=ELY | {"plan": None})  # which its fields before the rebuild would equal
    assert stream.engine.normalised("plan").values == ["free", "trial", None]


def test_an_erasure_reaches_every_login_and_no_other_records(tmp_path):
    stream = opened(tmp_path)
    for login in ("first", "second", "third"):
        update(stream, a=ELY | {"login": f"{login}-of-a"}, b=RYE | {"login": f"{login}-of-b"})
    stream.add(Removal([("crm", "a")], erases=True))
    assert not traces(tmp_path, "-of-a")
    assert column(opened(tmp_path), "login") == {"b": "third-of-b"}


@pytest.mark.parametrize(("town", "position"), [("Ely", 0), ("Wye", 1)])
def test_a_row_of_format_3_is_compared_by_its_stored_fields(tmp_path, monkeypatch, town, position):
    encode = writing.records_blob

    def older(change):
        return encode(replace(change, arrays={"digests": change.arrays["digests"]}))

    stream = opened(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(writing, "records_blob", older)
        update(stream, a=ELY, b=RYE)
    assert not stream.catalog.field_digests[np.arange(2)].any()
    update(stream, a=ELY | {"town": town, "login": "1"})
    assert stream.holdings.position(("crm", "a")) == position
