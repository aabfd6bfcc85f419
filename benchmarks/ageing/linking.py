"""Links whole tables at once, with no broker."""

import time
from typing import Any, NamedTuple

from benchmarks.ageing.tables import Name, Row
from linkstream.config import load_config
from linkstream.store import open_store
from linkstream.stream.adding import add_file
from linkstream.stream.stream import Stream

_FILE_RECORDS = 100_000


class Linked(NamedTuple):
    entities: dict[Name, int]
    cpu_seconds: float  # the whole process's, so call `link_tables` in one of its own


def open_stream(settings: dict[str, Any]) -> Stream:
    config = load_config(settings)
    return Stream(config, open_store(config), config.stream)


def link_tables(settings: dict[str, Any], tables: dict[str, list[Row]]) -> Linked:
    stream = open_stream(settings)
    for source, rows in tables.items():
        for start in range(0, len(rows), _FILE_RECORDS):
            part = rows[start : start + _FILE_RECORDS]
            add_file(stream, part, f"{source}-{start}", None, source)
    cpu_seconds, results = time.process_time(), stream.engine.results()
    entities = zip(stream.names(results.records), results.entities.tolist(), strict=True)
    return Linked(dict(entities), cpu_seconds)
