"""The real servers and the data that tests share. A test that stops a server starts it again."""

import gc

import pytest

from tests.support.kafka import Kafka
from tests.support.registry import RegistryServer
from tests.support.requirements import shared_data_folder
from tests.support.s3 import S3

pytest_plugins = ["tests.support.selection"]

# As the command does: Numba brings a great many lasting objects for each collection to walk.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    with Kafka(tmp_path_factory.mktemp("kafka")) as server:
        yield server


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    with S3(tmp_path_factory.mktemp("s3")) as server:
        yield server


@pytest.fixture
def registry():
    with RegistryServer() as server:
        yield server


@pytest.fixture(scope="session")
def shared_data():
    return shared_data_folder()
