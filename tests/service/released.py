"""What `serve` of release 0.1 left behind: its store, its topics and its group's offset.

`python -m tests.service.released CHECKOUT` wrote the fixture, from a checkout of that release.
It is never made again.
"""

import json
import os
import subprocess
import sys
import tempfile
from base64 import b64decode, b64encode
from pathlib import Path

import yaml

from tests.service import workload
from tests.service.workload import Input, record, whole_files
from tests.support.kafka import Kafka
from tests.support.requirements import ROOT
from tests.support.server import Server

FOLDER = ROOT / "tests" / "store" / "format1_served"
STREAMS = ("files", "windows")
WINDOW = 6

_FIELDS = {"given_name": "text", "surname": "text", "birth_date": "date", "address": "tokens"}
_TOPICS = {part: f"released-{part}" for part in ("input", "links", "events", "dead_letters")}


def messages(part):
    """The input, or an output topic, as the release left it."""
    lines = (FOLDER / f"{part}.jsonl").read_text().splitlines()
    return [
        Input(b64decode(key), b64decode(value), 0, timestamp)
        for key, value, timestamp in map(json.loads, lines)
    ]


def _inputs():
    """Each stream has two versions, and half of a third that was open when the last was stored."""
    files = workload.people(files=3, size=WINDOW)
    third = [Input("files", record(row, "f3")) for row in files.pop("f3")[:3]]
    *body, last_marker = whole_files("files", files)
    rows = [row for rows in workload.people(3, WINDOW, seed=2).values() for row in rows]
    unfiled = [Input("windows", record(row)) for row in rows[:-3]]
    inputs = [*body[:9], *unfiled[:8], *third, *body[9:], *unfiled[8:], last_marker]
    return [it._replace(timestamp=1_000_000 + number) for number, it in enumerate(inputs)]


class Release(Server):
    """It writes the `fixture`, and is ready once it has published so many `versions`."""

    def __init__(self, folder, checkout, brokers, fixture, versions):
        super().__init__(folder)
        self._versions = versions
        packages = (str(checkout / name) for name in ("consumer", "schemas", "producer_tools"))
        self._variables = os.environ | {"PYTHONPATH": os.pathsep.join(packages)}
        config = yaml.safe_load((fixture / "linkstream.yaml").read_text())
        config["kafka"]["bootstrap_servers"] = brokers
        config |= {"store": str(fixture / "store"), "metrics": {"port": 0}}
        (self.folder / "linkstream.yaml").write_text(yaml.safe_dump(config))

    @property
    def published(self):
        return self.log.read_text().count("version published")

    def run(self, *arguments):
        command = [sys.executable, "-m", "linkstream", *arguments]
        subprocess.run(command, cwd=self.folder, env=self._variables, check=True)

    def _command(self):
        return [sys.executable, "-m", "linkstream", "serve"]

    def _environment(self):
        return self._variables

    def _is_ready(self):
        return self.published == self._versions


def _write_config():
    config = {
        "id": "id",
        "fields": {name: {"type": kind} for name, kind in _FIELDS.items()},
        "sampler": {"members": 8},
        "kafka": {"group": "released", "topics": _TOPICS, "input": {"window": {"records": WINDOW}}},
    }
    (FOLDER / "linkstream.yaml").write_text(yaml.safe_dump(config, sort_keys=False))


def _keep_topics(kafka):
    for part in ("input", "links", "events"):
        rows = (
            [b64encode(it.key()).decode(), b64encode(it.value()).decode(), it.timestamp()[1]]
            for it in kafka.read(_TOPICS[part])
        )
        (FOLDER / f"{part}.jsonl").write_text("".join(f"{json.dumps(row)}\n" for row in rows))
    (offset,) = kafka.committed("released", _TOPICS["input"]).values()
    (FOLDER / "offset").write_text(f"{offset}\n")


def main(checkout):
    FOLDER.mkdir()
    _write_config()
    schema = checkout / "schemas" / "linkstream_schemas" / "event.avsc"
    (FOLDER / "event.avsc").write_bytes(schema.read_bytes())
    with tempfile.TemporaryDirectory() as scratch, Kafka(Path(scratch) / "kafka") as kafka:
        for topic in _TOPICS.values():
            kafka.create_topic(topic, config={"retention.ms": "-1"})
        workload.send(kafka, _TOPICS["input"], _inputs())
        where = Path(scratch) / "service", checkout, kafka.bootstrap, FOLDER
        with Release(*where, versions=2 * len(STREAMS)) as release:
            release.stop()
        for stream in STREAMS:
            release.run("export", "--stream", stream, "--out", FOLDER / stream)
        _keep_topics(kafka)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
