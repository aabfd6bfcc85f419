"""The store that `serve` of release 0.3 left, after sources, changes, decisions and an erasure.

`python -m tests.service.released_sources CHECKOUT` wrote it, from a checkout of that release.
It is never made again.
"""

import json
import sys
import tempfile
from pathlib import Path

import yaml

from linkstream_schemas import Codec
from tests.service import workload
from tests.service.released import Release
from tests.service.workload import Input
from tests.support.kafka import Kafka
from tests.support.requirements import ROOT
from tests.support.waiting import wait_until

FOLDER = ROOT / "tests" / "store" / "format3_served"
ROWS = [
    {"name": "Anna Lindqvist", "born": "1961-03-14", "town": "Umea"},
    {"name": "Bert Okafor", "born": "1974-11-02", "town": "Leeds"},
    {"name": "Carla Mendes", "born": "1988-07-23", "town": "Porto"},
    {"name": "Dmitri Volkov", "born": "1950-01-30", "town": "Omsk"},
    {"name": "Elif Aksoy", "born": "1995-09-09", "town": "Izmir"},
]
ERASED, DELETED = 3, 4
_TOPICS = {part: f"released-{part}" for part in ("input", "links", "events", "dead_letters")}
_WINDOW = {"seconds": 0.2, "grace_seconds": 0.1}
_CONFIG = {
    "id": "id",
    "fields": {"name": {"type": "full_name"}, "born": {"type": "date"}, "town": {"type": "text"}},
    "sampler": {"members": 8},
    "sources": {
        "crm": {"topic": "crm", "lasting_ids": True, "window": _WINDOW},
        "shop": {"topic": "shop", "lasting_ids": True, "window": _WINDOW},
        "forms": {"topic": "forms", "window": _WINDOW},
    },
    "kafka": {"group": "released", "topics": _TOPICS},
}


def row(number, **changes):
    return {"id": str(number), **ROWS[number], "last_login": "monday", **changes}


def _steps():
    """Each makes one version: a topic and its messages."""

    def rows(*chosen):
        return [Input(one["id"], json.dumps(one).encode()) for one in chosen]

    codec, topic = Codec(), _TOPICS["input"]
    yield "crm", rows(*map(row, range(5)))
    yield "shop", rows(row(0), row(1), row(2, name="C. Ferreira", town="Braga"))
    yield "forms", rows(row(1), row(4))
    yield "crm", [*rows(row(0, town="Lund")), Input(str(DELETED), None)]
    for decision, number in (("same", "2"), ("different", "1")):
        pair = {"file_a": "crm", "id_a": number, "file_b": "shop", "id_b": number}
        yield topic, [Input("default", codec.encode_decide(topic, [pair | {"decision": decision}]))]
    yield topic, [Input("default", codec.encode_remove(topic, [("crm", str(ERASED))], erase=True))]
    yield "shop", rows(row(4))


def main(checkout):
    FOLDER.mkdir()
    (FOLDER / "linkstream.yaml").write_text(yaml.safe_dump(_CONFIG, sort_keys=False))
    with tempfile.TemporaryDirectory() as scratch, Kafka(Path(scratch) / "kafka") as kafka:
        for topic in (*_TOPICS.values(), *_CONFIG["sources"]):
            kafka.create_topic(topic)
        with Release(Path(scratch) / "service", checkout, kafka.bootstrap, FOLDER, 0) as release:
            for version, (topic, messages) in enumerate(_steps(), start=1):
                workload.send(kafka, topic, messages)
                wait_until(lambda version=version: release.published == version, 300)
            release.stop()
        release.run("export", "--out", FOLDER / "export")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
