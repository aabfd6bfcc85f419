"""What a survey learns of each source apart: its errors, and where its repeats come from."""

from typing import NamedTuple

import numpy as np

from linkstream.compare.tree import ALONE
from linkstream.dependence.mixture import Fit
from linkstream.dependence.neighbourhoods import Neighbourhoods
from linkstream.dependence.repeat_prior import FewContrasts
from linkstream.runtime.jit import Array

# The pseudo-pairs that hold the sampler's m to the survey's, besides one for each record that
# may be a repeat. It does not know the rule of one record per file, so under that there are fewer.
_ANCHOR_PER_REPEAT, _LEAST_ANCHOR, _ROOM_FOR_THE_RULE = 2.0, 20.0, 0.1
_MOST_FOR_A_NEW_SOURCE = 100.0


class SourceFits(NamedTuple):
    """What a survey has learnt of each source: the prior of its m, and where its repeats are."""

    anchors: Array  # (tables of m, fields, contexts, levels), as in `Structure`
    inside_odds: Array  # by unit, as in `Problem`


def anchors_of(seen: Neighbourhoods, found: Fit, prior: FewContrasts, records: int) -> Array:
    """The pseudo-pairs that hold the sampler's m near the survey's, for all sources together.

    The stream has so many `records`.
    """
    return _anchors(found.m, found.plain_m, _weights(seen, found, records).sum(), prior)


def source_fits(
    seen: Neighbourhoods, found: Fit, prior: FewContrasts, records: int
) -> SourceFits | None:
    layout = seen.layout
    if not layout.is_source.any():
        return None
    weights = np.bincount(layout.m_tables, _weights(seen, found, records))
    anchors = [
        _anchors(prior.m(counts), prior.m(counts.sum(axis=1, keepdims=True))[:, 0], weight, prior)
        for counts, weight in zip(found.own_counts, weights, strict=True)
    ]
    odds = np.ones(len(layout.sizes))
    odds[: len(found.inside_odds)] = found.inside_odds[: len(odds)]
    return SourceFits(np.array(anchors), odds)


def for_a_new_source(anchors: Array) -> Array:
    """The anchors of a source that no survey has seen.

    Until it has been surveyed, it is taken to be like the others, but not firmly.
    """
    weights = anchors.sum(axis=2, keepdims=True)
    return np.asarray(anchors / np.maximum(weights / _MOST_FOR_A_NEW_SOURCE, 1))


def _weights(seen: Neighbourhoods, found: Fit, records: int) -> Array:
    """By unit: how many pseudo-pairs hold its m."""
    layout, surveyed = seen.layout, len(seen.records)
    repeats = np.bincount(seen.rows, found.repeats, len(seen.choices))
    weights = (_ANCHOR_PER_REPEAT * repeats + (seen.choices > 0))[:surveyed] * records / surveyed
    by_unit = np.bincount(seen.files[:surveyed], weights, len(layout.sizes))
    return np.asarray(by_unit * np.where(layout.duplicates, 1, _ROOM_FOR_THE_RULE))


def _anchors(m: Array, plain_m: Array, weight: float, prior: FewContrasts) -> Array:
    m = m.copy()
    m[:, ALONE] = plain_m
    is_held = prior.contrasts.max(axis=1)[:, None, None]
    return np.asarray(
        prior.changes + (weight + _LEAST_ANCHOR) * m * is_held - prior.excess[:, None]
    )
