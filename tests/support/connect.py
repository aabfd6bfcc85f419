"""A standalone Kafka Connect worker, which has Debezium's PostgreSQL connector and JDBC sink."""

import json

from tests.support import http
from tests.support.jars import jars, java
from tests.support.ports import HOST, free_port
from tests.support.requirements import ROOT
from tests.support.server import Server

_JSON = "org.apache.kafka.connect.json.JsonConverter"


class Connect(Server):
    def __init__(self, folder, kafka):
        super().__init__(folder)
        self._url = f"http://{HOST}:{free_port()}"
        (plugins := self.folder / "plugins").mkdir()
        (plugins / "jdbc").symlink_to(jars(ROOT / "tests/connect/jdbc/pom.xml"))
        settings = {
            "bootstrap.servers": kafka.bootstrap,
            "listeners": self._url,
            "key.converter": _JSON,
            "value.converter": _JSON,
            "offset.storage.file.filename": "offsets",
            "plugin.discovery": "service_load",
            "plugin.path": plugins,
        }
        lines = (f"{key}={value}\n" for key, value in settings.items())
        (self.folder / "worker.properties").write_text("".join(lines))

    def _command(self):
        worker = ["org.apache.kafka.connect.cli.ConnectStandalone", "worker.properties"]
        return [*java(ROOT / "tests/connect/pom.xml"), "-Dlog4j2.level=WARN", *worker]

    def _is_ready(self):
        return http.get(f"{self._url}/health")[0] == 200

    def add(self, name, settings):
        body = json.dumps({"name": name, "config": settings}).encode()
        answer = http.get(f"{self._url}/connectors", body, {"Content-Type": "application/json"})
        assert answer[0] == 201, answer

    def task_states(self, name):
        status = json.loads(http.get(f"{self._url}/connectors/{name}/status")[1])
        return [task["state"] for task in status["tasks"]]
