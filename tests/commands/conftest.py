from functools import partial

import pytest
import yaml

from linkstream_producer.simulate import write_simulation
from tests.support import people
from tests.support.cli import run_cli


def simulated(folder):
    write_simulation(people.design(), folder)
    (folder / "linkstream.yaml").write_text(yaml.safe_dump(people.settings(), sort_keys=False))
    return folder


@pytest.fixture
def run(tmp_path):
    """Runs commands in tmp_path, which has four files, their truth and their config."""
    return partial(run_cli, cwd=simulated(tmp_path))


@pytest.fixture(scope="session")
def linked_folder(tmp_path_factory):
    folder = simulated(tmp_path_factory.mktemp("linked"))
    done = run_cli("link", *sorted(folder.glob("file*.csv")), cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


@pytest.fixture
def read(linked_folder):
    """Runs commands that only read, on the four files once linked."""
    return partial(run_cli, cwd=linked_folder)
