"""Sources, replacements, removals and decisions, through Kafka."""

import json
import signal

import pytest

from linkstream import Linker
from tests.service import faults, workload
from tests.service.changing import Table, kill_during_changes
from tests.service.deployment import SHORT_SESSION, STATIC_MEMBER, new_topic
from tests.service.faults import Kill
from tests.service.verifier import dead_letters, live_values
from tests.service.workload import Input
from tests.support.cli import run_cli
from tests.support.waiting import wait_until

pytestmark = pytest.mark.filterwarnings("ignore::linkstream.LinkstreamWarning")


def test_a_kill_at_each_step_of_intake_and_erasure(deploy, kafka, tmp_path):
    table = Table(kafka, tmp_path)
    run = deploy(table.settings, STATIC_MEMBER)
    for when in ("before", "after"):
        table.change()
        kill = Kill(faults.COMMIT_INTAKE, when, armed_by=faults.READ_SOURCE_MESSAGE)
        assert run.start(kill).wait() == -signal.SIGKILL
    for target, when in [
        (faults.WRITE_BLOB, "after"),
        (faults.DELETE, "before"),
        (faults.DELIVER, "after"),
        (faults.MARK_PUBLISHED, "after"),
    ]:
        process = run.start()
        table.verify(run)
        process.kill()
        table.erase(run)
        assert run.start(Kill(target, when)).wait() == -signal.SIGKILL
    run.start()
    table.verify(run)


def test_random_kills_while_records_change(kafka, s3, tmp_path):
    table = kill_during_changes(kafka, s3, tmp_path, kills=4, guarantee="exactly_once", seed=1)
    assert table.deletes


def test_a_rebalance_of_a_source_loses_and_doubles_nothing(deploy, kafka, tmp_path):
    table = Table(kafka, tmp_path)
    run = deploy(table.settings, SHORT_SESSION)
    first, second = run.start().wait_ready(), run.start()

    def shares_the_work():
        table.change(10)
        return second.metric("source_messages_total", source="crm")

    wait_until(shares_the_work)
    table.change()
    first.kill()
    table.change()
    table.verify(run)


def test_a_decision_outlasts_one_window_and_an_erased_id_is_reported(deploy, kafka):
    crm = {"topic": new_topic(kafka), "lasting_ids": True, "window": {"records": 2, "seconds": 2}}
    run = deploy({"sources": {"crm": crm}, "model": {"duplicates_within_file": False}})
    config, linker, process = run.write_config(), Linker(run.config), run.start()
    rows = iter(next(iter(workload.people(files=1).values())))

    def window(*ids):
        values = (json.dumps(next(rows) | {"id": one}).encode() for one in ids)
        workload.send(kafka, crm["topic"], list(map(Input, ids, values)))

    def published(version):
        process.wait_for("version published", version=version)
        return {link["id"]: link["entity"] for link in live_values(run, "links", "link")}

    window("ann", "bo")
    window("cy", "forgotten")
    published(2)
    assert run_cli("decide", "--send", "same", "crm:ann", "crm:cy", "-c", config).returncode == 0
    assert run_cli("remove", "--send", "--erase", "crm:forgotten", "-c", config).returncode == 0
    published(4)
    window("ann", "cy")
    links = published(6)
    assert links["ann"] == links["cy"]
    assert linker.explain(("crm", "ann"), ("crm", "cy")).decisions
    assert process.metric("versions_total", change="update") == 4

    window("forgotten", "bo")  # with a version of its own, and then with none
    assert "forgotten" not in published(7)
    window("forgotten")
    wait_until(lambda: process.metric("barred_records_total") == 2)
    assert len(process.events("records that were erased came again, and were left out")) == 2
    assert "forgotten" not in process.log.read_text()


def test_commands_sent_as_messages_and_the_entities_topic(deploy, kafka, tmp_path):
    run = deploy({"kafka": {"topics": {"entities": new_topic(kafka)}}})
    config, linker = run.write_config(), Linker(run.config)
    paths = [tmp_path / f"f{number}.jsonl" for number in (1, 2, 3)]
    files = list(workload.people(files=3).values())
    for path, rows in zip(paths, files, strict=True):
        path.write_text("\n".join(map(json.dumps, rows)))

    def send(*words):
        done = run_cli(*words, "-c", config)
        assert done.returncode == 0, done.stderr

    send("send", *paths)
    paths[0].write_text("\n".join(map(json.dumps, files[0][1:])))
    send("send", "--replace", paths[0])
    send("remove", "--send", "f3")
    send("remove", "--send", "--erase", "f2:f2-1")
    send("decide", "--send", "same", "f1:f1-2", "f2:f2-2")
    send("decide", "--send", "different", "f2:f2-2", "f1:f1-2")
    process = run.start()
    run.drain()

    links = {link["id"]: link["entity"] for link in live_values(run, "links", "link")}
    assert links == {row["id"]: row["entity"] for row in linker.result().entities}
    assert (len(links), links["f1-2"]) == (2 * workload.FILE_SIZE - 2, links["f2-2"])
    entities = [
        {"entity": one["entity"], "records": len(one["records"]), **one["merged"]}
        for one in live_values(run, "entities", "entity")
    ]
    assert sorted(entities, key=lambda one: one["entity"]) == list(linker.merged())
    ((reason, detail),) = [(letter["reason"], letter["detail"]) for letter in dead_letters(run)]
    assert (reason, "are the same" in detail) == ("request_refused", True)
    assert process.metric("removed_records_total") == workload.FILE_SIZE + 2
