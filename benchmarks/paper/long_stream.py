"""Thirty noisy files: how PPRB degenerates, and how far each sampler is from a long batch run."""

from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from benchmarks.paper.runs import Fit, fit, simulated
from benchmarks.tables import print_heading, print_row
from linkstream.samplers.diagnostics import effective_sample_sizes
from linkstream_producer.simulate import Design

DESIGN = Design("paper", (60,) * 30, overlap=0.4, errors=6)
MODEL = {"dependence": "none"}  # so that every sampler has one target throughout
REFERENCE = {"method": "gibbs", "members": 2000, "burn_in": 500, "sweeps": 12_000}
STREAMED = {
    "auto": {},
    "pprb": {"method": "pprb", "members": 256},
}


def long_stream(plot: Path) -> None:
    stream = simulated(DESIGN)
    reference = fit(stream, REFERENCE, model=MODEL).draws.labels
    pairs = _uncertain_pairs(reference)
    together = _together(reference, pairs)
    expected, reference_sizes = together.mean(axis=0), effective_sample_sizes(together)
    fits = {name: fit(stream, sampler, model=MODEL) for name, sampler in STREAMED.items()}
    print_heading(
        "Sampler",
        f"RMS gap on {len(pairs)} uncertain pairs",
        "RMS gap expected by chance",
        "Mean gap",
        "Beyond 3 standard errors",
        "Distinct states",
        "First warned of collapse",
    )
    for name, each in fits.items():
        members = len(each.draws.labels)
        gaps = _together(each.draws.labels, pairs).mean(axis=0) - expected
        variances = expected * (1 - expected) * (1 / members + 1 / reference_sizes)
        warned = [n for n, report in enumerate(each.diagnostics, start=1) if report.collapsed]
        print_row(
            [
                name,
                f"{np.sqrt(np.mean(gaps**2)):.4f}",
                f"{np.sqrt(variances.mean()):.4f}",
                f"{gaps.mean():+.4f}",
                f"{np.mean(gaps**2 > 9 * variances):.1%}",
                f"{each.diagnostics[-1].distinct_states} of {members}",
                f"file {warned[0]}" if warned else "never",
            ]
        )
    _plot(fits, plot)


def _uncertain_pairs(labels: NDArray[np.int32]) -> NDArray[np.int64]:
    seen: Counter[tuple[int, int]] = Counter()
    for row in labels[::20]:
        order = np.argsort(row, kind="stable")
        for entity in np.split(order, np.flatnonzero(np.diff(row[order])) + 1):
            seen.update(combinations(entity.tolist(), 2))
    pairs = np.array(sorted(seen))
    probabilities = _together(labels, pairs).mean(axis=0)
    return pairs[(probabilities > 0.05) & (probabilities < 0.95)]


def _together(labels: NDArray[np.int32], pairs: NDArray[np.int64]) -> NDArray[np.float32]:
    return (labels[:, pairs[:, 0]] == labels[:, pairs[:, 1]]).astype(np.float32)


def _plot(fits: dict[str, Fit], path: Path) -> None:
    figure = Figure(figsize=(7, 3.6), layout="constrained")
    axes = figure.add_subplot(
        xlabel="Files", ylabel="Distinct states, % of the pool", ylim=(0, 104)
    )
    for name, each in fits.items():
        shares = [100 * report.distinct_states / report.members for report in each.diagnostics]
        axes.plot(range(2, len(shares) + 1), shares[1:], marker=".", label=name)
    axes.set_title("Distinct linkages of the older half of the files")
    axes.legend()
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
