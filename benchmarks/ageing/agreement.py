"""Whether a change was held back: the links topic's last word, against the store's result."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.ageing.tables import Name
from benchmarks.ageing.topics import Link, name_in
from linkstream.stream.stream import Stream


class Agreement(NamedTuple):
    """The gaps are in each record's probability, and in each link's that either side lists."""

    wrong_records: int  # in another entity, or on one side only
    largest_gap: float
    rms_gap: float  # where either side is in doubt, as the certain ones would drown it


def agreement(last_word: dict[Name, Link], stream: Stream) -> Agreement:
    results = stream.engine.results()
    names, linked = stream.names(results.records), stream.names(results.linked)
    wrong, both = len(last_word.keys() ^ set(names)), []
    chances = results.link_probabilities.tolist()
    for row, (low, high) in enumerate(pairwise(results.offsets.tolist())):
        if word := last_word.get(names[row]):
            wrong += int(word["entity"] != results.entities[row])
            both.append((word["probability"], results.probabilities[row]))
            said = {name_in(link): link["probability"] for link in word["links"]}
            held = dict(zip(linked[low:high], chances[low:high], strict=True))
            both += [(said.get(other, 0), held.get(other, 0)) for other in said | held]
    gaps = np.array([abs(a - b) for a, b in both if not (a == b == 0 or a == b == 1)] or [0])
    return Agreement(wrong, float(gaps.max()), float(np.sqrt(np.mean(gaps**2))))
