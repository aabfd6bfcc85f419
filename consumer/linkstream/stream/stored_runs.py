"""Turns a stream's stored rows into the runs of records that an engine links in bulk."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from linkstream.compare.normalise import Normalised
from linkstream.config import Config
from linkstream.containers.lists import spans
from linkstream.containers.stored import run_starts
from linkstream.engine import Run
from linkstream.field_types import FieldModel
from linkstream.ingest.batch_checks import check_values, with_fields
from linkstream.stream.digests import Digests
from linkstream.stream.first_reading import FirstReading
from linkstream.stream.former import Former
from linkstream.stream.rereading import Reader, Reading
from linkstream.stream.stream import naming_file
from linkstream.values.arrays import Array
from linkstream.values.batch import WINDOW_NAME, Batch

_RECORDS_AT_ONCE = 50_000


class Part(NamedTuple):
    """Consecutive records that have been read. The arrays have an entry for each."""

    runs: list[Run]
    field_digests: Array  # 0 without a lasting id
    is_reread: Array  # the former engine had another value in some field, or is lost


class _Group(NamedTuple):
    """Records that are read as one file: a plain file's, or those of a source's many versions."""

    name: str
    origin: str | None
    has_lasting_ids: bool


class _Rows(NamedTuple):
    columns: dict[str, Array]
    origins: Array
    has_lasting_ids: Array


def parts_of(arrivals: Array, start: int) -> Iterator[slice]:
    """Of the records from `start` on, given the version of each. No version is cut in two."""
    while start < len(arrivals):
        last = arrivals[min(start + _RECORDS_AT_ONCE, len(arrivals)) - 1]
        yield slice(start, start := int(np.searchsorted(arrivals, last, side="right")))


class RunReader:
    """Reads the records that remain in the `former` stream, under the rebuild's config."""

    def __init__(
        self, config: Config, stream: str, fields: Mapping[str, FieldModel], former: Former
    ) -> None:
        self._config, self._former = config, former
        self._digests = Digests(config.columns, stream)
        optional = [name for name, field in config.fields.items() if field.optional]
        self.reader = Reader(fields, optional)
        self._first = FirstReading(config, fields, optional, former)
        self.stored_columns: dict[str | None, set[str]] = defaultdict(set)  # by source
        self.warnings: list[tuple[str, tuple[str, ...]]] = []  # by file; the caller takes them

    def read(self, part: slice) -> Part:
        """That part of the remaining records. It raises ConflictError if a fold has moved them."""
        catalog, positions = self._former.catalog, self._former.remaining.positions[part]
        rows, versions = self._rows(positions), catalog.arrivals(positions)
        starts = np.flatnonzero(run_starts(versions))
        sizes = np.diff(starts, append=len(positions))
        runs: dict[int, Run] = {}
        digests, is_reread = np.zeros(len(positions), np.uint64), np.zeros(len(positions), bool)
        for group, numbers in _grouped(catalog.file_names(positions[starts]), rows, starts).items():
            offsets, own = spans(starts[numbers], sizes[numbers])
            batch = _batch(group.name, rows, own)
            check_values(batch, self._config)
            if group.has_lasting_ids:
                digests[own] = self._digests.of_fields(batch)
            reading, is_reread[own] = self._read(batch, part.start + own)
            bounds = pairwise(offsets.tolist())
            for number, version in zip(numbers, versions[starts[numbers]].tolist(), strict=True):
                runs[number] = Run(group.origin, _cut(reading, slice(*next(bounds))), version)
        return Part([runs[number] for number in range(len(starts))], digests, is_reread)

    def field_digests(self, positions: Array) -> Array:
        return self._digests.of_fields(_batch("", self._rows(positions), np.arange(len(positions))))

    def _read(self, batch: Batch, ranks: Array) -> tuple[Reading, Array]:
        first = self._first.of(ranks)
        with naming_file(batch):
            reading = self.reader.read(batch, self._first.telling(first))
        if warnings := tuple(one for column in reading.values() for one in column.warnings):
            self.warnings.append((batch.name, warnings))
        is_reread = np.full(len(ranks), self._former.engine is None)
        for name, column in reading.items():
            if name not in first:
                is_reread[:] = True
            elif column.values != first[name].values:
                is_reread |= np.array(column.values, object) != np.array(first[name].values, object)
        return reading, is_reread

    def _rows(self, positions: Array) -> _Rows:
        wanted, size = self._config.columns, len(positions)
        columns = {name: np.full(size, None) for name in wanted}
        rows = _Rows(columns, np.full(size, None), np.zeros(size, bool))
        for at, batch in self._former.holdings.batches(positions):
            self.stored_columns[batch.origin].update(batch.columns)
            rows.origins[at], rows.has_lasting_ids[at] = batch.origin, bool(batch.source)
            fields = with_fields(batch, wanted).columns
            for name, values in columns.items():
                values[at] = fields[name]
        return rows


def _grouped(owners: list[str], rows: _Rows, starts: Array) -> dict[_Group, list[int]]:
    """The numbers of each group's runs. Nobody chose a window's edges, so windows go together."""
    groups = defaultdict(list)
    kinds = zip(rows.origins[starts], rows.has_lasting_ids[starts].tolist(), strict=True)
    for number, (owner, (origin, has_lasting_ids)) in enumerate(zip(owners, kinds, strict=True)):
        is_window = not has_lasting_ids and WINDOW_NAME.fullmatch(owner)
        name = (origin or "windows") if is_window else owner
        groups[_Group(name, origin, has_lasting_ids)].append(number)
    return groups


def _batch(name: str, rows: _Rows, own: Array) -> Batch:
    """Nothing that reads it needs the ids."""
    return Batch(name, [""] * len(own), {at: one[own].tolist() for at, one in rows.columns.items()})


def _cut(reading: Reading, rows: slice) -> Reading:
    return {
        name: Normalised(values[rows], learnt, [], [one[rows] for one in also])
        for name, (values, learnt, _, also) in reading.items()
    }
