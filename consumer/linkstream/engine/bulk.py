"""Gathers a stream's stored records into a few large updates, for a rebuild."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from linkstream.compare.normalise import Normalised, compared_columns
from linkstream.compare.units import Origins
from linkstream.engine.admission import Arrival
from linkstream.engine.departure import Edits
from linkstream.engine.origins import origin_of
from linkstream.engine.state import State


class Run(NamedTuple):
    """Records that follow each other in a stream: a plain file, or some of one source's."""

    origin: str | None  # the source
    columns: Mapping[str, Normalised]
    version: int  # that brought them, from 1. Only `candidates.horizon` and `explain` read it

    @property
    def size(self) -> int:
        return len(next(iter(self.columns.values())).values)


def gathered(state: State, runs: Iterable[Run]) -> Iterator[list[Run]]:
    """The runs of each update. The paper's samplers take their files one at a time."""
    group: list[Run] = []
    size = 0
    for run in filter(lambda run: run.size, runs):
        is_alone = not (state.takes_shortcuts or origin_of(state, run.origin).is_unit)
        if group and (is_alone or size + run.size > state.tuning.bulk_records):
            yield group
            group, size = [], 0
        group.append(run)
        size += run.size
        if is_alone:
            yield group
            group, size = [], 0
    if group:
        yield group


def arrival_of(state: State, runs: list[Run]) -> Arrival:
    names, sizes = state.fields.names, [run.size for run in runs]
    origins = {source: origin_of(state, source) for source in {run.origin for run in runs}}
    parts = (compared_columns([run.columns[name] for name in names]) for run in runs)
    warnings = (one for run in runs for column in run.columns.values() for one in column.warnings)
    return Arrival(
        "rebuild",
        [list(chain.from_iterable(column)) for column in zip(*parts, strict=True)],
        Origins([origins[run.origin] for run in runs], sizes),
        Edits(),
        list(dict.fromkeys(warnings)),
        np.repeat([run.version - 1 for run in runs], sizes),
    )
