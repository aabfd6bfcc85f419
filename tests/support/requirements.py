"""What tests need from the machine. A lack skips the test, but fails it in CI."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CACHE = ROOT / ".cache"


def unavailable(reason):
    if "PYTEST_CURRENT_TEST" not in os.environ:
        sys.exit(reason)
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI must run this test", pytrace=False)
    pytest.skip(reason)


def program(name):
    """The path of a program: from this environment, the checkout's tool cache, or PATH."""
    folders = [Path(sys.executable).parent, CACHE / "bin", os.environ.get("PATH", "")]
    found = shutil.which(name, path=os.pathsep.join(map(str, folders)))
    return found or unavailable(f"{name} is not installed")


def shared_data_folder():
    folder = os.environ.get("LINKSTREAM_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("LINKSTREAM_DATA does not name the folder of benchmark data sets")
    return Path(folder)
