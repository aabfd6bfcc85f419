"""A stream's posterior as tables, with records named by file and id."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.ingest.decisions import COLUMNS
from linkstream.library.tables import Table, text_column
from linkstream.store.catalog import Catalog
from linkstream.stream.answer_queue import AnswerQueue, standing_decisions
from linkstream.stream.merging import merge
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.update import RecordResults, Summary
from linkstream_producer.table import Values


@dataclass(frozen=True)
class Result:
    """The point estimate and the pair probabilities of one version."""

    summary: Summary
    entities: Table  # file, id, entity, probability
    pairs: Table  # file_a, id_a, file_b, id_b, probability


@dataclass(frozen=True)
class Draws:
    """The pool: equally weighted draws from the posterior."""

    labels: NDArray[np.int32]  # [draw, record]; within a draw, equal labels are one entity
    entities: Table  # file, id, draw_1, draw_2, ...
    parameters: Table  # draw, field, level, m, u


class Pairs(NamedTuple):
    """Each pair once, as positions, with `a` the earlier."""

    a: NDArray[np.int32]
    b: NDArray[np.int32]
    probabilities: NDArray[np.float64]


def pairs_of(results: RecordResults) -> Pairs:
    records = np.repeat(results.records, np.diff(results.offsets))
    # From the later record's list, as the earlier one's may omit it.
    keep = np.flatnonzero(results.linked < records)
    keep = keep[np.argsort(results.linked[keep], kind="stable")]
    return Pairs(results.linked[keep], records[keep], results.link_probabilities[keep])


def result_of(stream: Stream, min_probability: float = 0.0, with_columns: bool = False) -> Result:
    summary, _, results, *_ = stream.everything()
    files, ids = _record_names(stream.catalog, results.records)
    entities = {
        "file": files,
        "id": ids,
        "entity": results.entities.copy(),
        "probability": results.probabilities.copy(),
    }
    if with_columns:
        entities = _followed_by(entities, stream.holdings.columns(results.records, others=True))
    every = pairs_of(results)
    likely = every.probabilities >= min_probability
    a, b = (np.searchsorted(results.records, side[likely]) for side in (every.a, every.b))
    pairs = {
        "file_a": files[a],
        "id_a": ids[a],
        "file_b": files[b],
        "id_b": ids[b],
        "probability": every.probabilities[likely],
    }
    return Result(summary, Table(entities), Table(pairs))


def merged_of(stream: Stream) -> Table:
    stream.require_files()
    merged = merge(stream)
    counts = {"entity": merged.entities, "records": np.diff(merged.offsets)}
    return Table(_followed_by(counts, merged.columns))


def decisions_of(stream: Stream) -> Table:
    """With the answers from the review page that are saved, but not yet applied."""
    waiting = AnswerQueue(stream.folder).waiting()
    stream.refresh()  # afterwards, or an answer that is applied meanwhile would be in neither
    decisions = standing_decisions(stream, waiting)
    a, b = np.array([(one.a, one.b) for one in decisions], np.int64).reshape(-1, 2).T
    verdicts = text_column([one.decision for one in decisions])
    columns = (*_record_names(stream.catalog, a), *_record_names(stream.catalog, b), verdicts)
    return Table(dict(zip(COLUMNS, columns, strict=True)))


def draws_of(stream: Stream) -> Draws:
    stream.require_files()
    draws = stream.engine.draws()
    members = len(draws.labels)
    files, ids = _record_names(stream.catalog, np.flatnonzero(stream.engine.entities >= 0))
    labels = {f"draw_{number}": row for number, row in enumerate(draws.labels, start=1)}
    parameters = {
        "draw": np.repeat(np.arange(1, members + 1), len(draws.columns)),
        "field": text_column([field for field, _ in draws.columns] * members),
        "level": text_column([level for _, level in draws.columns] * members),
        "m": draws.m.flatten(),
        "u": draws.u.flatten(),
    }
    return Draws(draws.labels, Table({"file": files, "id": ids, **labels}), Table(parameters))


def _record_names(catalog: Catalog, positions: Array) -> tuple[Array, Array]:
    return text_column(catalog.file_names(positions)), text_column(catalog.ids(positions))


def _followed_by(columns: dict[str, Array], own: Mapping[str, Values]) -> dict[str, Array]:
    """One of the records' columns that has the name of one of ours gains a prefix."""
    columns = dict(columns)
    for name, values in own.items():
        while name in columns:
            name = f"record_{name}"
        columns[name] = text_column(values)
    return columns
