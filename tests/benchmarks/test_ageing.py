"""The ageing benchmark's instruments: its traffic, its counts and its check of the links topic."""

from collections import Counter
from copy import deepcopy

import obstore
import pytest
from obstore.store import S3Store

from benchmarks.ageing.agreement import agreement
from benchmarks.ageing.costs import windows
from benchmarks.ageing.linking import open_stream
from benchmarks.ageing.proxy import KINDS, CountingProxy
from benchmarks.ageing.report import Report
from benchmarks.ageing.tables import CONFIG, Change, Tables
from benchmarks.ageing.topics import name_in
from linkstream.service.wire.encoding import Encoder
from linkstream_schemas import Codec


def by_name(tables):
    return {(source, row["id"]): row for source, rows in tables.rows().items() for row in rows}


def test_each_change_changes_one_row_and_the_size_stays():
    tables, kinds = Tables(300), Counter()
    rows = by_name(tables)
    for _ in range(2000):
        source, id, row = tables.change()
        before = rows.pop((source, id), None)
        assert row != before
        kinds["delete" if row is None else "update" if before else "insert"] += 1
        rows |= {(source, id): row} if row else {}
        assert 290 <= len(rows) <= 310
    assert rows == by_name(tables)
    shares = {kind: count / 2000 for kind, count in kinds.items()}
    assert shares == pytest.approx({"update": 0.6, "insert": 0.2, "delete": 0.2}, abs=0.04)


def test_the_proxy_counts_each_request_and_the_peak_between_two_listings(s3):
    with CountingProxy(s3.options["endpoint"]) as proxy:
        config = {key: value for key, value in s3.options.items() if key != "allow_http"}
        config["endpoint"] = proxy.endpoint
        store = S3Store.from_url(
            s3.url("metered"), config=config, client_options={"allow_http": True}
        )
        for name in "abc":
            obstore.put(store, name, b"PUT / HTTP/1.1\r\n\r\n".ljust(100_000))
        obstore.put(store, "c", bytes(10))
        obstore.delete(store, ["a", "b"])
        obstore.put(store, "d", bytes(250_000))
        assert len(obstore.get(store, "d").bytes()) == 250_000
        assert len(obstore.list(store).collect()) == 2
    counts = proxy.meter.counts()
    requests = {kind: counts[kind] for kind in KINDS if counts[kind]}
    assert requests == {"PUT": 5, "DELETE": 1, "GET": 1, "LIST": 1}
    assert 550_000 < counts["sent"] < 560_000 and 250_000 < counts["received"] < 260_000
    assert proxy.meter.take_peak({}) == (3, 300_000)


def test_a_change_that_is_held_back_is_seen():
    stream = open_stream(CONFIG | {"store": "memory://"})
    for batch in windows([Change(*name, row) for name, row in by_name(Tables(100)).items()]):
        stream.add(batch)
    messages = Encoder(stream.config).links(stream.everything(), stream.names)
    links = [Codec().decode("link", message.value) for message in messages]
    true = {name_in(link): link for link in links}
    assert agreement(true, stream) == (0, 0, 0)

    said = deepcopy(true)
    first, second, third, *_ = (link for link in said.values() if link["links"])
    first["entity"] += 1
    del said[name_in(second)]
    unsaid = third["links"].pop()
    assert agreement(said, stream)[:2] == (2, unsaid["probability"])


def test_a_failed_step_is_reported_and_the_later_ones_are_kept(tmp_path, capsys):
    report = Report(tmp_path / "results.jsonl")
    assert not report.measure("rebuild", lambda: 1 / 0)
    assert report.measure("fresh link", lambda: {"f1": 0.9, "aged_f1": 0.8, "cpu_seconds": 2})
    report.conclude()
    assert report.has_failures
    assert "rebuild FAILED: division by zero" in capsys.readouterr().out
    assert len((tmp_path / "results.jsonl").read_text().splitlines()) == 2
