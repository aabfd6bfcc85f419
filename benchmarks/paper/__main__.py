"""Reruns the study of Taylor, Kaplan and Betancourt: `python -m benchmarks.paper`."""

import argparse
from collections.abc import Callable
from pathlib import Path

from benchmarks.paper.long_stream import long_stream
from benchmarks.paper.runs import SAMPLERS, fit, geco, simulated
from benchmarks.paper.survey import survey
from benchmarks.tables import print_heading, print_row
from linkstream.engine import compile_kernels
from linkstream_producer.simulate import Design

PRIORS = ("flat", "weak", "strong")
OVERLAPS = (10, 30, 50, 90)
# The paper's posterior mean F1 in thousandths, by errors, prior and overlap.
PUBLISHED = {
    1: ((999, 988, 999, 998), (998, 1000, 999, 1000), (988, 995, 992, 1000)),
    2: ((992, 1000, 991, 990), (992, 1000, 999, 1000), (978, 999, 994, 1000)),
    3: ((955, 990, 987, 995), (970, 990, 996, 1000), (978, 983, 996, 1000)),
    4: ((979, 957, 974, 997), (981, 971, 986, 998), (978, 976, 986, 998)),
    6: ((227, 797, 952, 993), (808, 910, 954, 977), (896, 929, 952, 983)),
    8: ((231, 414, 822, 950), (240, 415, 843, 911), (710, 817, 898, 908)),
}


def _model(prior: str) -> dict[str, str]:
    return {"kind": "pairwise", "m_prior": prior}


def samplers(_: Path) -> None:
    """Every sampler on the paper's own set: F1 (sd), and the last update under the weak prior."""
    stream = geco()
    print_heading("Sampler", *PRIORS, "CPU s", "ESS", "CPU s to 1,000 effective draws")
    print_row(["The paper", *(f"{row[1] / 1000:.3f}" for row in PUBLISHED[3]), "", "", ""])
    for name, sampler in SAMPLERS.items():
        fits = [fit(stream, sampler, model=_model(prior)) for prior in PRIORS]
        scores = [each.f1_scores(stream.truth) for each in fits]
        seconds, last = fits[1].last_cpu_seconds, fits[1].diagnostics[-1]
        size = min(last.ess_m, last.ess_u)
        cells = [f"{f1.mean():.3f} ({f1.std():.3f})" for f1 in scores]
        print_row([name, *cells, f"{seconds:.2f}", f"{size:.0f}", f"{1000 * seconds / size:.1f}"])


def unpruned(_: Path) -> None:
    """The paper's exact setting, in which every pair is a candidate."""
    stream, sampler = geco(), SAMPLERS["Gibbs"] | {"members": 200, "burn_in": 100, "sweeps": 400}
    fits = [fit(stream, sampler, model=_model(p), candidates={"prune": False}) for p in PRIORS]
    print_heading("Sampler", *PRIORS)
    print_row(["Gibbs, unpruned", *(f"{each.f1_scores(stream.truth).mean():.3f}" for each in fits)])


def grid(_: Path) -> None:
    """Gibbs on simulated sets, with the paper's figure in brackets."""
    print_heading("Errors", "Prior", *(f"{overlap}% overlap" for overlap in OVERLAPS))
    sampler = SAMPLERS["Gibbs"] | {"members": 200}
    for errors, by_prior in PUBLISHED.items():
        streams = [simulated(Design(overlap=overlap / 100, errors=errors)) for overlap in OVERLAPS]
        for prior, published in zip(PRIORS, by_prior, strict=True):
            ours = [fit(s, sampler, model=_model(prior)).f1_scores(s.truth).mean() for s in streams]
            cells = [f"{a:.3f} ({b / 1000:.3f})" for a, b in zip(ours, published, strict=True)]
            print_row([str(errors), prior, *cells])


PARTS: dict[str, Callable[[Path], None]] = {
    part.__name__: part for part in (samplers, unpruned, grid, survey, long_stream)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--plot", type=Path, default=Path("docs/img/degeneracy.png"))
    options = parser.parse_args()
    compile_kernels()
    for name in options.parts:
        PARTS[name](options.plot)


if __name__ == "__main__":
    main()
