"""A list of addresses and one of products, from `init` through Apache Kafka."""

import pytest

from tests.cases.look_alikes import drafted, entities, files_of, houses, products
from tests.service.test_households import f1
from tests.service.verifier import summaries
from tests.support.cli import run_cli


@pytest.mark.parametrize("kind", [houses, products])
def test_look_alikes_are_told_apart(deploy, tmp_path, kind):
    run = deploy(linkage=drafted(tmp_path, files_of(entities(kind), 2)))
    sent = run_cli("send", "-c", run.write_config(), tmp_path / "a.csv", tmp_path / "b.csv")
    assert sent.returncode == 0, sent.stderr
    run.start()
    run.drain()
    assert f1(run, tmp_path) > 0.97
    assert summaries(run)[-1]["doubts"] == []
