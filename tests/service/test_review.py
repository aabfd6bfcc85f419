"""The review page, and `remove --send --entity`, beside a service that is busy."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from linkstream import Linker
from linkstream.stream.stream import Stream
from tests.review.desks import Reviewer, Server
from tests.service import workload
from tests.service.verifier import dead_letters, live_values
from tests.support.cli import run_cli
from tests.support.waiting import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")


def test_a_busy_service_commits_the_answers_between_its_own_versions(deploy, kafka):
    run = deploy({"kafka": {"store_check_seconds": 0.1}})
    files = list(workload.people(files=24, size=5).items())
    process, linker = run.start(), Linker(run.config)
    run.send(workload.whole_files("default", dict(files[:8])))
    process.wait_for("version published", version=8)
    ann = Reviewer(server := Server(Stream(run.config, run.store, "default")))
    with ThreadPoolExecutor(1) as thread:
        sending = thread.submit(run.send, workload.whole_files("default", dict(files[8:])))
        process.wait_for("version published", version=9)
        answered = []
        for _ in range(4):
            answered.append([tuple(name.split(":")) for name in ann.pair()["names"]])
            ann.answer("different")
        sending.result()
    wait_until(lambda: not server.shared.queue.waiting())  # with no round, so by the service
    run.drain()

    entities = {(row["file"], row["id"]): row["entity"] for row in linker.result().entities}
    assert len(entities) == 24 * 5 and all(entities[a] != entities[b] for a, b in answered)
    gone = entities[answered[0][0]]
    sent = run_cli("remove", "--send", "--entity", gone, "-c", run.write_config())
    theirs = [f"{file}:{id}" for (file, id), entity in entities.items() if entity == gone]
    assert [line.strip() for line in sent.stdout.splitlines()[1:]] == theirs
    run.drain()
    links = {link["id"]: link["entity"] for link in live_values(run, "links", "link")}
    assert links == {row["id"]: row["entity"] for row in linker.result().entities}
    assert len(links) == 24 * 5 - len(theirs)
    assert (process.events("partition must start again"), dead_letters(run)) == ([], [])
