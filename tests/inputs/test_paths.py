"""Paths into arrays read alike from files, frames, messages and stored records."""

import json
from types import SimpleNamespace

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from linkstream import Linker
from linkstream.config import load_config
from linkstream.drafting import draft_config
from linkstream.ingest.batch_checks import with_fields
from linkstream.ingest.reading import read_batch
from linkstream.service.assembly.needed_columns import NeededColumns
from linkstream.service.assembly.open_file import OpenFile
from linkstream.service.intake.rows import RowReader
from linkstream.service.wire.decoding import Decoder
from linkstream_producer import ReadError
from tests.cases.invented import people

ROWS = [
    {"id": "1", "name": [{"family": "Lee", "given": ["Ann", "May"]}], "lines": ["Flat 2, A", "B"]},
    {"id": "2", "name": [{"family": "Roy", "given": []}, {"family": "Fox"}], "lines": ["C"]},
    {"id": "3", "name": [], "lines": None},
]
FIELDS = {
    "given": {"type": "text", "columns": ["name.0.given.0"]},
    "name.1.family": {"type": "text"},
    "line": {"type": "text", "columns": ["Lines.0"]},
}
READ = {
    "given": ["Ann", None, None],
    "name.1.family": [None, "Fox", None],
    "line": ["Flat 2, A", "C", None],
}
CONFIG = load_config({"id": "id", "fields": FIELDS})


def as_json(path, rows=ROWS):
    path.write_text("\n".join(json.dumps(row, default=str) for row in rows))
    return path


def as_parquet(path):
    pq.write_table(pa.Table.from_pylist(ROWS), path)
    return path


@pytest.mark.parametrize(
    "make",
    [
        as_json,
        as_parquet,
        lambda _: ROWS,
        lambda _: pd.DataFrame(ROWS),
        lambda path: pd.read_parquet(as_parquet(path)),
        lambda _: pl.DataFrame(ROWS),
        lambda _: pa.Table.from_pylist(ROWS),
    ],
    ids=["json", "parquet", "mappings", "pandas", "pandas of parquet", "polars", "arrow"],
)
def test_a_path_is_a_column_in_every_kind_of_input(tmp_path, make):
    columns = read_batch(make(tmp_path / "data"), "a", CONFIG)[0].columns
    assert {name: columns[name] for name in FIELDS} == READ


def test_a_message_is_read_as_a_file_is():
    settings = {"id": "id", "fields": FIELDS, "kafka": {"input": {"format": "json"}}}
    config = load_config(settings | {"sources": {"crm": {"topic": "t"}}})
    in_file = read_batch(
        ROWS[:1], "a", load_config({"id": "id", "fields": {"given": FIELDS["given"]}})
    )
    record = Decoder(config).decode(b"s", json.dumps(ROWS[0]).encode())
    assert record.values == ("Ann", None, "Flat 2, A")
    assert record.unused["name"] == in_file[0].columns["name"][0]
    (row,) = RowReader(config, "crm").read(None, json.dumps(ROWS[0]).encode())
    assert (row.fields["name.0.given.0"], row.fields["lines.0"]) == ("Ann", "Flat 2, A")


def test_a_file_of_messages_needs_the_whole_or_every_part_of_a_join():
    fields = {"full": {"type": "full_name", "join": ["name.0.given.0", "name.0.family"]}}
    config = load_config({"id": "id", "fields": fields, "kafka": {"input": {"format": "json"}}})

    def lack(row):
        file, message = OpenFile("a", None, 10), SimpleNamespace(size=0)
        file.add(Decoder(config).decode(b"s", json.dumps(row).encode()), message)
        return NeededColumns(config).lack_in_file(file)

    assert lack(ROWS[0]) is None
    assert lack({"id": 1, "full": "Ann Lee"}) is None
    assert "nor 'name.0.given.0' to join it from" in lack(ROWS[1])


def test_a_config_without_paths_reads_an_array_as_text_and_gains_no_columns():
    config = load_config({"id": "id", "fields": {"name": {"type": "tokens"}}})
    assert read_batch(ROWS[:1], "a", config)[0].columns == {
        "name": ['{"family": "Lee", "given": ["Ann", "May"]}'],
        "lines": ["Flat 2, A, B"],
    }


def test_a_rebuild_finds_paths_in_objects_that_were_stored_as_text_and_guesses_no_others():
    stored = read_batch(ROWS, "a", load_config({"id": "id", "fields": {"name": {"type": "text"}}}))
    columns = with_fields(stored[0], CONFIG.columns).columns
    assert {name: columns[name] for name in FIELDS} == READ | {"line": [None] * 3}


def test_a_path_that_no_record_has_is_refused_by_name():
    config = load_config({"fields": {"name.0.famly": {"type": "text"}}})
    with pytest.raises(ReadError, match=r"no column 'name\.0\.famly'"):
        read_batch(ROWS, "a", config)


def test_init_drafts_the_paths_and_match_reads_them(tmp_path):
    rows = [
        {
            "id": f"p{row['entity'] * 7}",
            "name": [{"use": "official", "family": row["last"], "given": [row["first"]]}],
            "birthDate": row["dob"],
        }
        for row in people(150)
    ]
    again = [row | {"id": f"q{row['id']}"} for row in rows[50:]]
    paths = [as_json(tmp_path / "a.json", rows[:100]), as_json(tmp_path / "b.json", again)]
    fields = draft_config(paths).fields
    assert {name: field["type"] for name, field in fields.items()} == {
        "name.0.family": "text",
        "name.0.given.0": "given_name",
        "birthDate": "date",
    }
    linker = Linker({"id": "id", "fields": fields}, "memory://")
    for path in paths:
        linker.add_file(path)
    best = linker.match({"name": rows[3]["name"]}).entities[0]
    assert (best.records, best.probability > 0.5) == ((("a", rows[3]["id"]),), True)
