"""Published probabilities against how often such pairs are true, one panel for each set."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.scores import Reliability

_COLUMNS = 5


def plot_reliability(sets: Mapping[str, Reliability], path: Path) -> None:
    columns = min(_COLUMNS, len(sets))
    rows = math.ceil(len(sets) / columns)
    figure = Figure(figsize=(2.6 * columns + 2, 2.8 * rows + 0.6), layout="constrained")
    for number, (name, bins) in enumerate(sets.items(), start=1):
        axes = figure.add_subplot(rows, columns, number, xlim=(-0.05, 1.05), ylim=(-0.05, 1.05))
        axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
        # Where a true share would fall 19 times in 20, if the pairs were independent.
        spread = 1.96 * np.sqrt(bins.mean_probability * (1 - bins.mean_probability) / bins.pairs)
        axes.errorbar(bins.mean_probability, bins.mean_probability, spread, fmt="none", color="0.8")
        areas = 6 + 14 * np.log10(bins.pairs)
        axes.scatter(bins.mean_probability, bins.true_share, areas, zorder=3)
        axes.set_title(f"{name}\ncalibration error {bins.calibration_error:.3f}", fontsize=9)
    figure.supxlabel(
        "Published probability (larger dot: more pairs; bar: 95% of chance)", fontsize=10
    )
    figure.supylabel("Share of pairs that are true", fontsize=10)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
