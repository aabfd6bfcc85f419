"""The files that a stream already holds, indexed to tell a resend from a late record."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from linkstream.config import Config
from linkstream.service.assembly.open_file import Values
from linkstream.service.wire.decoding import Record
from linkstream.service.wire.writer_schemas import shortest_float
from linkstream.values.batch import Batch
from linkstream_producer import to_text

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?")
_LARGEST_FLOAT = float(np.finfo(np.float32).max)


AreErased = Callable[[Batch], Iterable[bool]]


class StoredFile:
    """One committed file's records, to tell whether a message only sends one of them again."""

    def __init__(
        self, batch: Batch, fields: Sequence[str], may_have_floats: bool, are_erased: AreErased
    ) -> None:
        self._name, self._fields, self._are_erased = batch.name, fields, are_erased
        self._erased: set[tuple[str | None, Values]] = set()
        self._may_have_floats = may_have_floats
        rows = zip(*(batch.columns[field] for field in fields), strict=True)
        self._records = dict(zip(batch.ids, rows, strict=True))
        self._rows = set(self._records.values())

    @property
    def count(self) -> int:
        """With the erased records that have come again."""
        return len(self._records) + len(self._erased)

    def holds(self, record: Record) -> bool:
        if record.id is None:
            is_held = record.values in self._rows
        else:
            is_held = self._records.get(record.id) == record.values
        if is_held or (self._may_have_floats and self._holds_widened(record)):
            return True
        # As a dead letter, an erased record would be written out once more.
        columns = {field: [value] for field, value in zip(self._fields, record.values, strict=True)}
        if is_erased := any(self._are_erased(Batch(self._name, [record.id or ""], columns))):
            self._erased.add((record.id, record.values))
        return is_erased

    def _holds_widened(self, record: Record) -> bool:
        """Release 0.1 stored an Avro float with the digits that widening adds: 72.300003…"""
        if record.id is None:
            alike = self._by_widened.get(_all_widened(record.values), ())
            return any(_is_same(row, record.values) for row in alike)
        stored = self._records.get(record.id) or self._records.get(_widened(record.id))
        return stored is not None and _is_same(stored, record.values)

    @cached_property
    def _by_widened(self) -> dict[Values, list[Values]]:
        rows = defaultdict(list)
        for row in self._rows:
            rows[_all_widened(row)].append(row)
        return rows


def _is_same(stored: Values, arrived: Values) -> bool:
    return all(
        old in (new, new and _widened(new)) for old, new in zip(stored, arrived, strict=True)
    )


def _all_widened(values: Values) -> Values:
    return tuple(value and _widened(value) for value in values)


def _widened(text: str) -> str:
    """Changes each number that is spelt as a float now is, a list's too."""

    def widen(number: re.Match[str]) -> str:
        value = float(number[0])
        if value > _LARGEST_FLOAT or to_text(shortest_float(value)) != number[0]:
            return number[0]
        return to_text(float(np.float32(value))) or ""

    return _NUMBER.sub(widen, text)


class StoredFiles:
    """A cache of committed files.

    `read` gives a stored file, or None. The last few read are kept until their marker.
    """

    def __init__(
        self, read: Callable[[str], Batch | None], are_erased: AreErased, config: Config
    ) -> None:
        self._read, self._are_erased = read, are_erased
        self._fields = tuple(config.columns)
        self._keep = config.kafka.limits.open_files
        self._may_have_floats = config.kafka.input.format == "registry"
        self._files: dict[str, StoredFile] = {}

    def get(self, name: str) -> StoredFile | None:
        if name not in self._files and (batch := self._read(name)) is not None:
            if len(self._files) >= self._keep:
                del self._files[next(iter(self._files))]
            self._files[name] = StoredFile(
                batch, self._fields, self._may_have_floats, self._are_erased
            )
        return self._files.get(name)

    def forget(self) -> None:
        """Call when stored files may have been replaced or removed."""
        self._files.clear()

    def pop(self, name: str) -> StoredFile | None:
        self.get(name)
        return self._files.pop(name, None)
