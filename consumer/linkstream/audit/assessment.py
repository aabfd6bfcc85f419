"""What a draw's answers say of the result, and what they cannot say."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from linkstream.audit.draw import Draw
from linkstream.audit.intervals import Interval, figures_of
from linkstream.errors import InputError
from linkstream.values.arrays import Array

Answer = Literal["same", "different", "unsure"]
SAMENESS: Mapping[Answer, float] = {"same": 1.0, "different": 0.0, "unsure": 0.5}

_NOTABLY_UNSEARCHED = 0.01
_DECISIVE, _FEW_PAIRS = 0.1, 5  # one answer stands for this share of all true pairs, and as many
_LIMITS = (
    "recall leaves out true pairs whose records have little in common, as the search seldom or "
    "never finds them; it is too high if there are many",
    "the answers are taken to be right; a mistake that you and the model share is not counted",
)


@dataclass(frozen=True)
class Audit:
    """Pairwise precision and recall of the version that the pairs were drawn from."""

    version: int
    pairs: int
    answered: int  # with the unsure ones
    unsure: int
    precision: Interval
    recall: Interval
    warnings: tuple[str, ...]
    limits: tuple[str, ...]  # what the audit cannot see


def assess(draw: Draw, answers: Mapping[int, Answer], newest_version: int) -> Audit:
    """`answers` go by the pairs' places in the draw, and may be for only some of them."""
    same = np.full(len(draw), np.nan)
    for place, answer in answers.items():
        if answer not in SAMENESS or not 0 <= place < len(draw):
            raise InputError(
                f"an answer is same, different or unsure, for one of {len(draw)} pairs"
            )
        same[place] = SAMENESS[answer]
    return Audit(
        draw.version,
        len(draw),
        len(answers),
        int((same == 0.5).sum()),
        *figures_of(draw.sample, same, draw.links, draw.is_census),
        tuple(_warnings(draw, same, newest_version)),
        _LIMITS[draw.is_census :],
    )


def _warnings(draw: Draw, same: Array, newest_version: int) -> Iterator[str]:
    if newest_version != draw.version:
        yield (
            f"these figures are of version {draw.version}, from which the pairs were drawn; draw "
            f"again to judge version {newest_version}"
        )
    is_blank = np.isnan(same)
    if skipped := np.count_nonzero(np.trim_zeros(~is_blank, "b") == 0):
        yield (
            f"{skipped:,} of the pairs were passed over, and are taken to be like the others; if "
            "they were hard, answer `unsure`, or the figures may be too good"
        )
    sample = draw.sample
    standing_for = np.where(same == 1, sample.weights, 0)
    missed = np.where(sample.is_linked, 0, standing_for)
    if draw.links and missed.max() > max(_DECISIVE * standing_for.sum(), _FEW_PAIRS):
        yield (
            f"the answer `same` to pair {missed.argmax() + 1:,}, in the order drawn, stands for "
            f"{missed.max():,.0f} missed links; make sure that it is no slip"
        )
    if not draw.links:
        yield "nothing is linked, so precision is 1 by definition, and recall is 0 or 1"
    if draw.unsearched >= _NOTABLY_UNSEARCHED:
        yield (
            f"{draw.unsearched:.0%} of the records have no value rare enough to search by, so "
            "their missed links are not counted"
        )
