import itertools

import pytest
import yaml

from linkstream.config import load_config

_numbers = itertools.count()


@pytest.fixture
def configure(kafka, tmp_path):
    """Writes linkstream.yaml for four topics that no other test uses, and returns the config."""
    prefix = f"wire{next(_numbers)}"

    def write(top=(), **settings):
        topics = {name: f"{prefix}-{name}" for name in ("input", "links", "events", "dead_letters")}
        content = {
            "id": "id",
            "fields": {"name": {"type": "text"}, "city": {"type": "category"}},
            "kafka": {"bootstrap_servers": kafka.bootstrap, "topics": topics, **settings},
            **dict(top),
        }
        (tmp_path / "linkstream.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return load_config(content)

    return write
