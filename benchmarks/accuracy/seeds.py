"""How far a doubtful pair's probability depends on the seed, and on `auto`'s shortcuts."""

import warnings
from typing import Any

import numpy as np

from benchmarks.datasets import DataSet, first_files, public
from benchmarks.tables import figure, print_heading, print_row
from linkstream import Linker, LinkstreamWarning

_FAR = 0.3
_RUNS: dict[str, dict[str, Any]] = {
    "auto, seed 2": {"seed": 2},
    "auto, seed 3": {"seed": 3},
    "gibbs": {"sampler": {"method": "gibbs"}},
}


def main() -> None:
    warnings.simplefilter("ignore", LinkstreamWarning)
    data = first_files(public("historical_50k"), 3)
    first = _probabilities(data, {})
    print_heading("auto, seed 1, against", "Doubtful pairs", "RMS gap", f"Gaps over {_FAR}")
    for name, settings in _RUNS.items():
        other = _probabilities(data, settings)
        both = np.array([(first.get(pair, 0), other.get(pair, 0)) for pair in first | other])
        gaps = np.diff(both[np.abs(both.mean(axis=1) - 0.5) < 0.45])
        rms = float(np.sqrt(np.mean(gaps**2)))
        print_row([name, str(len(gaps)), figure(rms), str(np.count_nonzero(np.abs(gaps) > _FAR))])


def _probabilities(data: DataSet, settings: dict[str, Any]) -> dict[tuple[str, str], float]:
    linker = Linker(data.config | settings, store="memory://")
    for path in data.files:
        linker.add_file(path)
    return {(row["id_a"], row["id_b"]): row["probability"] for row in linker.result().pairs}


if __name__ == "__main__":
    main()
