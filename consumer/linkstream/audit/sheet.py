"""An audit as a table to fill in, and the way back from one that a spreadsheet has saved.

The table holds nothing but names and values, so its draw is found again by the pairs that it names.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from linkstream.audit.assessment import SAMENESS, Answer, Audit, assess
from linkstream.audit.draw import Draw
from linkstream.audit.keeping import MOST_KEPT, stored_draws
from linkstream.errors import InputError
from linkstream.ingest.decisions import COLUMNS, DecisionRow, read_rows
from linkstream.library.tables import Table, text_column
from linkstream.store.catalog import Catalog
from linkstream.stream.stream import Stream
from linkstream.values.batch import RecordName
from linkstream_producer.table import column_key

_MOST_STRAYS = 0.1  # the share of rows that may be foreign to the draw
_FEWEST_IN_PLACE = 5  # rows that must be where they were written, to know the others by place
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_UNROUNDED_BELOW = 1e11  # from here Excel saves six digits, as in 1.23457E+11


class _Match(NamedTuple):
    draw: Draw
    places: list[int | None]  # for each row, its pair's place in the draw
    gone: list[int]  # the pairs with no row that have lost a record, and so their name
    is_reordered: bool

    @property
    def unmatched(self) -> int:
        return self.places.count(None)

    @property
    def misfit(self) -> tuple[int, int, bool]:
        """The rows that cannot be of this draw, its pairs that have no row, and the order."""
        unlisted = len(self.draw) - len(set(self.places) - {None}) - len(self.gone)
        return max(self.unmatched - len(self.gone), 0), unlisted, self.is_reordered


def sheet_of(stream: Stream, draw: Draw) -> Table:
    """Of a draw from the stream's present version. Each column comes twice, side by side."""
    positions = draw.positions(stream.catalog).ravel()
    names = stream.names(positions)
    columns = {
        f"{part}_{side}": text_column([getattr(name, part) for name in names[start::2]])
        for start, side in enumerate("ab")
        for part in RecordName._fields
    }
    columns["decision"] = text_column([None] * len(draw))
    for name, values in stream.holdings.columns(positions, others=True).items():
        while column_key(f"{name}_a") in map(column_key, columns):
            name = f"record_{name}"
        columns |= {f"{name}_a": text_column(values[::2]), f"{name}_b": text_column(values[1::2])}
    return Table(columns)


def assess_sheet(stream: Stream, path: Path) -> Audit:
    rows = [row for row in read_rows(path) if any(row.names)]
    said = list(map(_answer_in, rows))
    if not any(said):
        raise InputError(f"{path} holds no answer; write same, different or unsure under decision")
    match = _best_match(stream, rows, path)
    given: dict[int, set[Answer]] = defaultdict(set)
    strays = 0
    for answer, place in zip(said, match.places, strict=True):
        if answer and place is not None:
            given[place].add(answer)
        elif answer:
            strays += 1
    # Records are often changed because of an answer, so these are not missing by chance.
    lost = match.gone[:strays]
    answers: dict[int, Answer] = dict.fromkeys(lost, "unsure")
    answers |= {place: min(one) if len(one) == 1 else "unsure" for place, one in given.items()}
    audit = assess(match.draw, answers, stream.version)
    contested = sum(len(one) > 1 for one in given.values())
    warnings = _warnings(contested, len(lost), strays - len(lost))
    return replace(audit, warnings=(*warnings, *audit.warnings))


def _answer_in(row: DecisionRow) -> Answer | None:
    if row.decision is None or row.decision in SAMENESS:
        return cast(Answer | None, row.decision)
    raise InputError(
        f"{row.where}: an answer is same, different or unsure, not {row.decision[:40]!r}"
    )


def _warnings(contested: int, lost: int, strays: int) -> Iterator[str]:
    if contested:
        yield f"{contested:,} of the pairs had answers that disagree, and counted as unsure"
    if lost:
        yield (
            f"{lost:,} of the pairs had a record that has since changed or left, and counted as "
            "unsure; with all rows in their first order, those answers count too"
        )
    if strays:
        yield f"{strays:,} of the answers named no pair of the draw, and did not count"


def _best_match(stream: Stream, rows: Sequence[DecisionRow], path: Path) -> _Match:
    best = None
    for draw in stored_draws(stream.folder):
        match = _match(draw, stream.catalog, rows)
        if match.unmatched < len(rows) and (best is None or match.misfit < best.misfit):
            best = match
        if best and not any(best.misfit):
            break
    if best is None or best.misfit[0] > _MOST_STRAYS * len(rows):
        raise InputError(
            f"the rows of {path} are not those of one audit of stream {stream.name!r}. Give one "
            f"file that `audit --draw` wrote, among the last {MOST_KEPT}, and whose records are "
            f"still there. If a spreadsheet has changed {', '.join(COLUMNS[:4])}, draw again with "
            "the same seed, open that file as text and copy your answers into it"
        )
    return best


def _match(draw: Draw, catalog: Catalog, rows: Sequence[DecisionRow]) -> _Match:
    positions = draw.positions(catalog)
    is_whole = (positions >= 0).all(axis=1)
    names = catalog.names(positions[is_whole].ravel())
    places: list[int | None] = [None] * len(rows)
    for spelling in (str, _unrounded, _rounded):
        if None not in places:
            break
        known: dict[Hashable, int | None] = {}
        for place, a, b in zip(
            np.flatnonzero(is_whole).tolist(), names[::2], names[1::2], strict=True
        ):
            key = _key([*a, *b], spelling)
            known[key] = None if key in known else place
        places = [
            known.get(_key(row.names, spelling)) if place is None else place
            for row, place in zip(rows, places, strict=True)
        ]
    found = [(row, place) for row, place in enumerate(places) if place is not None]
    is_in_order = all(row == place for row, place in found) and len(found) >= _FEWEST_IN_PLACE
    if is_in_order and len(rows) == len(draw):
        return _Match(draw, list(range(len(rows))), [], False)
    return _Match(draw, places, np.flatnonzero(~is_whole).tolist(), not is_in_order)


def _key(names: Sequence[str | None], spelling: Callable[[str], Hashable]) -> Hashable:
    file_a, id_a, file_b, id_b = (spelling(name or "") for name in names)
    return frozenset([(file_a, id_a), (file_b, id_b)])


def _unrounded(name: str) -> Hashable:
    """What is left of a name once a spreadsheet has taken it for a number, or for TRUE."""
    name = name.strip().lower()
    return float(name) if _NUMBER.fullmatch(name) else name


def _rounded(name: str) -> Hashable:
    value = _unrounded(name)
    return f"{value:.5e}" if isinstance(value, float) and abs(value) >= _UNROUNDED_BELOW else value
