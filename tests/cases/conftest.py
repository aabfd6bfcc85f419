"""Each case makes an input of its own, and runs the command line on it."""

import json

import pytest

from linkstream.config import load_config
from tests.support.cli import run_cli


class Case:
    """A working folder."""

    def __init__(self, folder):
        self.folder = folder

    def run(self, command, status=0):
        done = run_cli(*command.split(), cwd=self.folder)
        assert done.returncode == status, done.stderr
        return done

    def draft(self, files):
        self.run(f"init {files} --force")
        return load_config(self.folder / "linkstream.yaml")

    def scores(self):
        return json.loads(self.run("evaluate --truth truth.csv --json").stdout)["point_estimate"]

    def entities(self):
        rows = (self.folder / "linkstream-out" / "entities.csv").read_text("utf-8").splitlines()
        return [row.split(",")[2] for row in rows[1:]]


@pytest.fixture
def case(tmp_path):
    return Case(tmp_path)
