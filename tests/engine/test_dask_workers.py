"""Members on real Dask worker processes, on loopback."""

import os
import signal

import pytest
from distributed import Client, LocalCluster

from linkstream.engine import compile_kernels
from linkstream.errors import ClusterError
from linkstream.samplers.dask_workers import DaskWorkers
from linkstream_producer.simulate import Design
from tests.engine.streams import batches, linked, new_engine, same_arrays
from tests.support.ports import free_port

DESIGN = Design("people", (200,) * 3, overlap=0.5, errors=5)


@pytest.fixture(scope="module")
def cluster():
    compile_kernels()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as started:
        yield started


@pytest.mark.slow
@pytest.mark.bounds
def test_a_cluster_gives_the_same_bits_even_if_a_worker_is_killed_mid_update(cluster, monkeypatch):
    with Client(cluster, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())
    waits, wait_for = [], DaskWorkers._wait_for

    def kill_once_tasks_are_out(workers, future):
        waits.append(future)
        if len(waits) == 7:
            os.kill(victim, signal.SIGKILL)
        return wait_for(workers, future)

    monkeypatch.setattr(DaskWorkers, "_wait_for", kill_once_tasks_are_out)
    remote, _ = linked(DESIGN, sampler={"scheduler": cluster.scheduler_address})
    assert len(waits) > 7
    assert same_arrays(remote.snapshot(), linked(DESIGN)[0].snapshot())


def test_an_absent_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("linkstream.samplers.dask_workers._CONNECT_SECONDS", 0.3)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(ClusterError, match=address):
        new_engine(DESIGN.config, sampler={"scheduler": address}).add(batches(DESIGN)[0])
