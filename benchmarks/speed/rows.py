"""What the speed benchmark measures. Each function yields rows of (work, measured)."""

import statistics
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.datasets import first_files, public
from benchmarks.speed.bench import FILES, Bench, Rows, with_settings

_SMCMC = {"method": "smcmc", "members": 128}
_SMCMC_COMP = {
    "model": {"kind": "pairwise"},
    "sampler": {
        "method": "smcmc",
        "move": "component",
        "jump_move": "component",
        "members": 200,
        "jump_sweeps": 5,
        "sweeps": 50,
    },
}


def smcmc(bench: Bench) -> Rows:
    run = bench.ours("geco, SMCMC-Comp", with_settings(public("geco_30over_3err"), _SMCMC_COMP), 4)
    work = "geco_30over_3err, file 4, SMCMC-Comp, 200 members x (5 + 50)"
    yield work, f"{run.updates[-1].cpu_seconds:.2f} CPU s"


def historical(bench: Bench) -> Rows:
    data = public("historical_50k")
    run = bench.ours("historical_50k", data, len(data.files))
    yield from bench.splink_ways("historical_50k", data, run)


def scale(bench: Bench) -> Rows:
    name, run = f"{bench.records:,} people", bench.history.run
    used = f"{run.total.seconds:.1f} s, {run.peak_gigabytes:.2f} GB, F1 {run.f1:.4f}"
    yield f"{name} in 100 files", used
    seconds = [update.seconds for update in run.updates]
    early, late = statistics.median(seconds[7:12]), statistics.median(seconds[-5:])
    yield "Medians of files 8 to 12, and 96 to 100", f"{early:.2f} s, {late:.2f} s"
    yield from bench.splink_ways(name, bench.history.data, run)


def growth(bench: Bench) -> Rows:
    """The first tenth of the same files. Run `scale` first."""
    small, large = (f"{records:,} people" for records in (bench.records // 10, bench.records))
    data = first_files(bench.history.data, FILES // 10)
    yield from bench.splink_ways(small, data, bench.ours(small, data))
    ways = ("our last file", "`predict_between`", "all our files", "one run of Splink")
    if large in bench.times:
        for way, before, after in zip(ways, bench.times[small], bench.times[large], strict=True):
            yield f"Growth from {small} to {large}: {way}", f"{after.seconds / before.seconds:.1f}x"


def wider_blocking(bench: Bench) -> Rows:
    thorough = replace(bench.history.data, source="people_thoroughly")
    if best := bench.splink(f"{bench.records:,} people, wider blocking", thorough):
        yield "Splink with wider blocking", f"{best.timing.seconds:.0f} s, F1 {best.f1:.4f}"


def threads(bench: Bench) -> Rows:
    one, two = (
        bench.ours(f"20 files, threads: {count}", data)
        for count in (1, 2)
        for data in [
            with_settings(first_files(bench.history.data, 20), {"sampler": {"threads": count}})
        ]
    )
    yield "Two threads against one", f"{one.total.seconds / two.total.seconds:.2f}x"


def dask(bench: Bench) -> Rows:
    from distributed import LocalCluster

    from linkstream.engine import compile_kernels

    cases = {
        "4 files of simulated people": first_files(bench.history.data, 4),
        "febrl3 under smcmc": with_settings(public("febrl3"), {"sampler": _SMCMC}),
    }
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        cluster.get_client().run(compile_kernels)
        for name, data in cases.items():
            sampler = data.config.get("sampler", {}) | {"scheduler": cluster.scheduler_address}
            local = bench.ours(name, data).total
            remote = bench.ours(f"{name}, Dask", with_settings(data, {"sampler": sampler})).total
            share = local.phases["sample"] / local.seconds
            yield (
                f"{name}, of which {share:.0%} is sampling: two threads, and two Dask workers",
                f"{local.seconds:.1f} s, {remote.seconds:.1f} s",
            )


def command(bench: Bench) -> Rows:
    data = public("geco_30over_3err")
    config = data.files[0].with_name("linkstream.yaml")

    def link() -> float:
        folders = ["--store", bench.new_folder(), "--out", bench.new_folder()]
        return _command_seconds("link", "-c", config, *folders, *data.files)

    link()  # fills the kernel cache
    seconds = statistics.median(link() for _ in range(3))
    yield "`linkstream link` on geco_30over_3err, whole process", f"{seconds:.2f} s"
    seconds = statistics.median(_command_seconds("--help") for _ in range(5))
    yield "`linkstream --help`", f"{seconds:.2f} s"


def _command_seconds(*arguments: str | Path) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "linkstream", *arguments]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
