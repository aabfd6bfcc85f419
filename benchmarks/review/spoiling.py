"""Results that are wrong on purpose, in ways that an audit should notice."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

import numpy as np

from benchmarks.datasets import DataSet, shuffled, without
from linkstream.audit.terms import Columns
from linkstream.config import load_config
from linkstream.store import open_store
from linkstream.stream.adding import add_file
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.batch import Ruling
from linkstream.values.decisions import Decision
from linkstream_producer import read_table

_WRONG_DECISIONS = 40


class Result(NamedTuple):
    columns: dict[str, Array]
    files: Array
    entities: Array
    truth: Array

    def read(self, records: Array) -> Columns:
        return {name: values[records].tolist() for name, values in self.columns.items()}


def results_of(data: DataSet, turn: int, folder: Path) -> Iterator[tuple[str, Result]]:
    """The result as linked, half of the edits, and one of the mistakes, as `turn` chooses."""
    stream, rng = _link(data), np.random.default_rng(turn)
    good = _result(stream, data)
    yield "As linked", good
    for name, edit in list(_EDITS.items())[turn % 2 :: 2]:
        yield name, good._replace(entities=_numbered(edit(good, rng)))
    mistakes = _mistakes(data, stream, folder)
    name = list(mistakes)[turn % len(mistakes)]
    yield name, mistakes[name]()


def _link(data: DataSet, edit: Callable[[dict[str, Any]], None] = lambda row: None) -> Stream:
    config = load_config(data.config)
    stream = Stream(config, open_store(config, "memory://"), config.stream)
    for path in data.files:
        columns = read_table(path).columns
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        for row in rows:
            edit(row)
        add_file(stream, rows, path.stem, None)
    return stream


def _result(stream: Stream, data: DataSet) -> Result:
    positions = np.arange(stream.record_count)
    columns = stream.holdings.columns(positions, others=True)
    return Result(
        {name: np.array(values, object) for name, values in columns.items()},
        _numbered(np.array(stream.catalog.file_names(positions))),
        _numbered(stream.engine.entities),
        data.truth(),
    )


def _numbered(labels: Array) -> Array:
    return np.unique(labels, return_inverse=True)[1]


def _texts(result: Result) -> Array:
    rows = zip(*result.columns.values(), strict=True)
    return np.array([" ".join(filter(None, row)).lower() for row in rows], object)


def _half_linked(result: Result, rng: np.random.Generator) -> Array:
    count = len(result.entities)
    return np.where(rng.random(count) < 0.5**0.5, result.entities, count + np.arange(count))


def _merged_in_pairs(result: Result, order: Array, rng: np.random.Generator) -> Array:
    """A fifth of the entities join the one before them in `order`."""
    labels = np.arange(len(order))
    joining = np.flatnonzero(rng.random(len(order) - 1) < 0.2)
    labels[order[joining + 1]] = order[joining]
    return labels[result.entities]


def _look_alikes_merged(result: Result, rng: np.random.Generator) -> Array:
    firsts = np.unique(result.entities, return_index=True)[1]
    return _merged_in_pairs(result, np.argsort(_texts(result)[firsts]), rng)


_EDITS: dict[str, Callable[[Result, np.random.Generator], Array]] = {
    "Half linked": _half_linked,
    "Only exact copies linked": lambda result, _: _texts(result),
    "Random merges": lambda result, rng: _merged_in_pairs(
        result, rng.permutation(result.entities.max() + 1), rng
    ),
    "Look-alikes merged": _look_alikes_merged,
    "Nothing linked": lambda result, _: np.arange(len(result.entities)),
    "A giant entity": lambda result, rng: np.where(
        rng.random(len(result.entities))[result.entities] < 0.1, -1, result.entities
    ),
}


def _mistakes(data: DataSet, stream: Stream, folder: Path) -> dict[str, Callable[[], Result]]:
    """What a user may get wrong. Each but the decisions links the list again."""
    fields, random = data.config["fields"], Random(1)
    plain = {name: {"type": field["type"]} for name, field in fields.items()}
    first = next(name for name in fields if name in read_table(data.files[0]).columns)

    def linked(data: DataSet, **settings: Any) -> Result:
        return _result(_link(replace(data, config=data.config | settings)), data)

    def garble(row: dict[str, Any]) -> None:
        if row[first] and random.random() < 0.3:
            row[first] = "".join(random.sample(row[first], len(row[first])))

    mistakes = {
        "A wrong `must_agree`": lambda: linked(data, candidates={"must_agree": [first]}),
        "Duplicates wrongly off": lambda: linked(
            shuffled(data, 3, folder), model={"duplicates_within_file": False}
        ),
        "Every field a `category`": lambda: linked(
            data, fields={name: {"type": "category"} for name in fields}
        ),
        "Wrong decisions": lambda: _decide_wrongly(stream, data),
    }
    if len(fields) > 2:  # or nobody could answer either
        mistakes["A field left out"] = lambda: linked(
            without(replace(data, config=data.config | {"fields": plain}), first)
        )
        mistakes["A field garbled"] = lambda: _result(_link(data, garble), data)
    return mistakes


def _decide_wrongly(stream: Stream, data: DataSet) -> Result:
    """Parts some true pairs, and joins the first of each to a stranger where that is allowed."""
    truth, name, rng = data.truth(), stream.holdings.name, np.random.default_rng(1)
    entities = rng.permutation(np.flatnonzero(np.bincount(truth) > 1))[:_WRONG_DECISIONS]
    pairs = [np.flatnonzero(truth == entity)[:2] for entity in entities]
    files = stream.catalog.file_names(np.arange(len(truth)))
    decisions = [Decision(name(a), name(b), "different") for a, b in pairs]
    decisions += [
        Decision(name(a), name(b), "same")
        for (a, _), (_, b) in zip(pairs[::2], pairs[1::2], strict=False)
        if data.has_duplicates or files[a] != files[b]
    ]
    stream.add(Ruling(decisions))
    return _result(stream, data)
