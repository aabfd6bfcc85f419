"""However the service is disturbed, it ends with what an undisturbed run has."""

import signal

import pytest

from tests.service import faults, workload
from tests.service.deployment import SHORT_SESSION, STATIC_MEMBER, Deployment, new_topic
from tests.service.faults import Freeze, Kill
from tests.service.random_kills import kill_at_random
from tests.service.verifier import observe, verify
from tests.support.waiting import wait_until

both_guarantees = pytest.mark.parametrize("guarantee", ["at_least_once", "exactly_once"])

TROUBLED = workload.troubled(files=6)
FILES = workload.people(files=12)
PLAIN = workload.whole_files("people", FILES)


def under(guarantee):
    return {"kafka": {"guarantee": guarantee}}


def run_undisturbed(kafka, s3, folder, inputs, *settings):
    topic = new_topic(kafka, partitions=2)
    workload.send(kafka, topic, inputs)
    with Deployment(kafka, s3, folder, topic, *settings) as run:
        run.start()
        run.drain()
    return observe(run)


@pytest.fixture(scope="module")
def troubled(kafka, s3, tmp_path_factory):
    return run_undisturbed(
        kafka, s3, tmp_path_factory.mktemp("troubled"), TROUBLED, workload.WINDOWS
    )


@pytest.fixture(scope="module")
def plain(kafka, s3, tmp_path_factory):
    return run_undisturbed(kafka, s3, tmp_path_factory.mktemp("plain"), PLAIN)


def test_an_undisturbed_run_stores_every_sound_record_and_refuses_the_rest(troubled):
    for stream in ("north", "south", "clicks"):
        assert sum(key[0] == stream for key in troubled.links) == 6 * workload.FILE_SIZE
    reasons = {reason for _, _, reason, _ in troubled.dead_letters}
    assert reasons == {"wrong_count", "tombstone", "late_record", "undecodable", "invalid_key"}


@both_guarantees
def test_a_kill_at_every_step_of_the_commit(deploy, plain, guarantee):
    last_transaction = 2 if guarantee == "at_least_once" else 1
    steps = [
        Kill(faults.COMPUTE, "after"),
        Kill(faults.WRITE_BLOB, "after"),
        Kill(faults.CREATE_MANIFEST, "before"),
        Kill(faults.CREATE_MANIFEST, "after"),
        Kill(faults.ADD, "after"),
        Kill(faults.DELIVER, "after"),  # the links are in the log, uncommitted
        Kill(faults.DELIVER, "before", nth=2),
        Kill(faults.COMMIT_TRANSACTION, "before", nth=last_transaction),
        Kill(faults.COMMIT_TRANSACTION, "after", nth=last_transaction),
        Kill(faults.MARK_PUBLISHED, "after"),  # but the offsets are not committed
        Kill(faults.ADD, "after"),
        Kill(faults.DELIVER, "after", armed_by=None),  # while recovering from the last
    ]
    run = deploy(STATIC_MEMBER, under(guarantee))
    run.send(PLAIN)
    for step in steps:
        assert run.start(step).wait() == -signal.SIGKILL, step
    run.start()
    run.drain()
    verify(run, plain)


@both_guarantees
def test_random_kills(kafka, s3, tmp_path, guarantee):
    outcome = kill_at_random(kafka, s3, tmp_path, kills=4, guarantee=guarantee, seed=2)
    assert max(outcome.checkpoints["north"]) == 8


@both_guarantees
def test_two_consumers_rebalancing(deploy, troubled, guarantee):
    run = deploy(workload.WINDOWS, SHORT_SESSION, under(guarantee), partitions=2)
    early, middle, late = workload.shares(TROUBLED, 3)
    first = run.start().wait_ready()
    second = run.start()
    run.send(early)
    second.wait_for("partitions assigned")
    run.send(middle)
    assert first.stop() == 0
    third = run.start()
    third.wait_for("partitions assigned")
    run.send(late)
    run.drain()
    verify(run, troubled)
    assert second.events("version published") and third.events("version published")


FREEZES = {
    "commit": Freeze(faults.CREATE_MANIFEST, nth=2),
    "send links": Freeze(faults.DELIVER, nth=3),
    "send events": Freeze(faults.DELIVER, nth=4),
    "fence": Freeze(faults.FENCE, armed_by=None),
}


@pytest.mark.parametrize(
    ("about_to", "guarantee"),
    [
        ("commit", "at_least_once"),
        ("send links", "at_least_once"),
        ("send events", "at_least_once"),
        ("send events", "exactly_once"),
        ("fence", "at_least_once"),
        ("fence", "exactly_once"),
    ],
)
def test_a_frozen_consumer_woken_after_another_took_over(deploy, plain, about_to, guarantee):
    run = deploy(SHORT_SESSION, under(guarantee))
    last_file = len(PLAIN) - workload.FILE_SIZE - 1
    run.send(PLAIN[:last_file])
    zombie = run.start(FREEZES[about_to])
    zombie.wait_for("freezing")
    successor = run.start()
    run.drain()
    zombie.send_signal(signal.SIGCONT)
    zombie.wait_for("partitions lost")
    run.send(PLAIN[last_file:])
    run.drain()
    verify(run, plain)
    # Either the zombie was refused, or it fenced its successor, which then took its place back.
    refused = successor if about_to == "fence" else zombie
    assert refused.events("partition must start again")


@both_guarantees
def test_a_broker_killed_and_restarted(deploy, kafka, troubled, guarantee):
    run = deploy(workload.WINDOWS, under(guarantee), partitions=2)
    early, middle, late = workload.shares(TROUBLED, 3)
    run.send(early + middle)
    gate = run.folder / "gate"
    process = run.start(faults.Stall(faults.COMMIT_TRANSACTION, nth=3, until=str(gate)))
    process.wait_for("stalled")
    try:
        kafka.kill()
        gate.touch()
        process.wait_for("kafka error")
        assert process.get("/healthz")[0] == 200
    finally:
        kafka.start()
    run.send(late)
    run.drain()
    verify(run, troubled)


def test_s3_down_for_a_while(deploy, s3, troubled):
    run = deploy(workload.WINDOWS, partitions=2)
    early, middle, late = workload.shares(TROUBLED, 3)
    run.send(early)
    process = run.start()
    process.wait_for("version published")
    try:
        s3.stop()
        run.send(middle)
        wait_until(lambda: process.metric("failures_total", kind="checkpoint") >= 3)
        assert process.get("/healthz")[0] == 200
    finally:
        s3.start()
    run.send(late)
    run.drain()
    verify(run, troubled)
    assert not process.events("partitions lost")
