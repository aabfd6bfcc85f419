"""The rules for leaving tests out, tried on a suite of their own."""

import os
import re
import subprocess
import sys

import pytest

from tests.support.requirements import ROOT

SUITE = """
import pytest
from tests.support.requirements import program, shared_data_folder

@pytest.fixture
def kafka_cluster(): ...

@pytest.fixture
def deployment(kafka_cluster): ...

def test_broker(deployment): ...

@pytest.mark.parametrize("store", ["local", "s3"])
def test_store(store): ...

def test_data():
    shared_data_folder()

def test_program():
    program("no-such-program")

@pytest.mark.skip
def test_marked(): ...
"""


@pytest.fixture
def outcomes(tmp_path):
    (tmp_path / "test_suite.py").write_text(SUITE)
    (tmp_path / "test_module.py").write_text("import pytest\npytest.importorskip('no_such_module')")

    def run(*options, **environment):
        settings = {"PYTHONPATH": str(ROOT), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        plugin = ["-p", "tests.support.selection", "-o", "markers=server"]
        printed = subprocess.run(
            [sys.executable, "-m", "pytest", "-v", *plugin, *options],
            cwd=tmp_path,
            env=os.environ | settings | {"CI": "", "LINKSTREAM_DATA": ""} | environment,
            capture_output=True,
            text=True,
        ).stdout
        found = re.findall(r"::test_(\S+) ([A-Z]+)", printed)
        return dict(found) | ({"module": "ERROR"} if "ERROR test_module" in printed else {})

    return run


def test_a_server_is_known_by_a_fixture_or_a_parameter(outcomes):
    assert outcomes("-m", "server").keys() == {"broker", "store[s3]"}


def test_files_with_a_server_come_first_and_quick_ones_last(outcomes, tmp_path):
    (tmp_path / "test_a.py").write_text("def test_quick(): ...")
    (tmp_path / "test_b.py").write_text("import pytest\n@pytest.mark.slow\ndef test_long(): ...")
    order = outcomes("test_a.py", "test_b.py", "test_suite.py", "-k", "quick or long or broker")
    assert list(order) == ["broker", "long", "quick"]


def test_in_ci_only_the_public_sets_may_be_missing(outcomes):
    options = ["-k", "data or program or marked", "--continue-on-collection-errors"]
    assert outcomes(*options) == dict.fromkeys(["data", "program", "marked"], "SKIPPED")
    refused = {"program": "FAILED", "marked": "ERROR", "module": "ERROR"}
    assert outcomes(*options, CI="true") == {"data": "SKIPPED", **refused}


def test_a_folder_that_is_named_must_be_there(outcomes):
    assert outcomes("-k", "data", LINKSTREAM_DATA="mistyped") == {"data": "FAILED"}
