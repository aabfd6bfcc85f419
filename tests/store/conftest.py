import uuid

import pytest

from linkstream.store import open_store, writing
from tests.support import people


@pytest.fixture
def local(tmp_path):
    return open_store(people.config(), tmp_path / "store")


@pytest.fixture(params=["local", "s3"])
def store(request):
    if request.param == "local":
        return request.getfixturevalue("local")
    s3 = request.getfixturevalue("s3")
    return open_store(people.config(store_options=s3.options), s3.url(uuid.uuid4().hex))


@pytest.fixture
def frequent_snapshots(monkeypatch):
    """Exactly two deltas between folds, which then fall on versions 1, 4, 7 and so on."""
    monkeypatch.setattr(writing, "_FOLD_VERSIONS", 3)


@pytest.fixture
def blobs_apart(monkeypatch):
    """As in a large version: no manifest carries a blob."""
    monkeypatch.setattr(writing, "_MOST_CARRIED", 0)
    monkeypatch.setattr(writing, "_MOST_CARRIED_RECORDS", 0)
