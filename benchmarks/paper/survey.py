"""The paper's second study: its five samplers on 910 people of a Polish panel survey."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.datasets import public, some_entities
from benchmarks.paper.runs import SAMPLERS, Stream, fit, stream_of
from benchmarks.tables import print_heading, print_row

_PEOPLE = 910
_MODEL = {"kind": "pairwise", "m_prior": "flat"}
_BLOCKS = {"block_size": 150}
# Each sampler as the paper's appendix runs it here, with the F1 and entities of the paper's table.
_ROWS: dict[str, tuple[dict[str, Any], str, str]] = {
    "Gibbs": ({}, "0.985 (0.0009)", "915 (1.6)"),
    "PPRB, locally balanced": (_BLOCKS, "0.992 (0.0010)", "915 (2.0)"),
    "SMCMC-Comp": ({}, "0.992 (0.0012)", "916 (1.9)"),
    "SMCMC-LB": (_BLOCKS | {"jump_sweeps": 500}, "0.990 (0.0022)", "916 (1.9)"),
    "SMCMC-Mixed": (_BLOCKS, "0.992 (0.0010)", "916 (1.8)"),
}
_OTHER_SAMPLES = range(2, 12)
_SHORT_GIBBS = SAMPLERS["Gibbs"] | {"members": 200, "burn_in": 100, "sweeps": 400}


def survey(_: Path) -> None:
    stream = _sample(seed=1)
    sizes = " + ".join(str(len(batch.ids)) for batch in stream.batches)
    seen = np.bincount(np.unique(stream.truth, return_counts=True)[1])[1:]
    print(f"\n{sizes} records. People by their number of records: {seen.tolist()}")
    print_heading("Sampler", "F1", "The paper's", "Entities", "The paper's", "CPU s, last file")
    for name, (changes, their_f1, their_entities) in _ROWS.items():
        f1, entities, seconds = _figures(stream, SAMPLERS[name] | changes)
        print_row([name, f1, their_f1, entities, their_entities, seconds])
    f1, entities, seconds = _figures(stream, _SHORT_GIBBS, candidates={"prune": False})
    print_row(["Gibbs, unpruned, 500 sweeps", f1, "", entities, "", seconds])
    for seed in (2, 3):
        f1, entities, seconds = _figures(stream, SAMPLERS["Gibbs"], seed=seed)
        print_row([f"Gibbs, seed {seed}", f1, "", entities, "", seconds])

    others = [_sample(seed) for seed in _OTHER_SAMPLES]
    means = [fit(one, _SHORT_GIBBS, model=_MODEL).f1_scores(one.truth).mean() for one in others]
    print(f"\nGibbs on {len(means)} other samples: F1 from {min(means):.3f} to {max(means):.3f}")


def _sample(seed: int) -> Stream:
    with tempfile.TemporaryDirectory() as scratch:
        return stream_of(some_entities(public("poland_sds"), _PEOPLE, seed, Path(scratch)))


def _figures(stream: Stream, sampler: dict[str, Any], **changes: Any) -> tuple[str, str, str]:
    """Posterior means, with standard deviations in brackets."""
    found = fit(stream, sampler, model=_MODEL, **changes)
    f1 = found.f1_scores(stream.truth)
    entities = np.array([len(np.unique(labels)) for labels in found.draws.labels])
    return (
        f"{f1.mean():.3f} ({f1.std():.4f})",
        f"{entities.mean():.0f} ({entities.std():.1f})",
        f"{found.last_cpu_seconds:.1f}",
    )
