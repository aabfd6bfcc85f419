"""Digests of records: to tell a resend from an update, and to keep an erased record out.

They are stored, so what goes into them is part of the checkpoint format.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from operator import add

import numpy as np

from linkstream.config.root import ColumnSource
from linkstream.ingest.batch_checks import with_fields
from linkstream.store.blobs import encode_text
from linkstream.values.arrays import Array
from linkstream.values.batch import WINDOW_NAME, Batch
from linkstream_producer.table import column_key


class Digests:
    """Each is keyed by the stream's name, so that two streams' cannot be compared."""

    def __init__(self, fields: Mapping[str, ColumnSource], stream: str) -> None:
        self._fields, self._stream = fields, stream
        self._key = hashlib.sha256(encode_text(stream)).digest()

    def under(self, fields: Mapping[str, ColumnSource]) -> "Digests":
        """As the stream made them when it had those fields."""
        return Digests(fields, self._stream)

    def of_rows(self, batch: Batch) -> Array:
        """Of every column, whatever the order and spelling of their names."""
        rows = _rows(batch, batch.columns)
        if batch.absent:
            rows = map(add, rows, _carried(batch))
        return self._of(b"row", rows)

    def of_fields(self, batch: Batch) -> Array:
        """Of all that the engine reads."""
        return self._of(b"fields", self._field_rows(batch))

    def of_names(self, file: str, ids: Iterable[str]) -> Array:
        return self._of(b"name", (f"{file}\0{record_id}" for record_id in ids))

    def of_owner(self, name: str) -> Array:
        """One digest, of a file's or a source's name."""
        return self._of(b"owner", [name])

    def of_whole(self, contents: Array) -> Array:
        """One digest, of a file under any name, from those of its records' ids and values."""
        return self._of(b"whole", [f"{len(contents)} {contents.sum()}"])

    def of_values(self, batch: Batch) -> Array:
        """Of the file's name and the fields. A replay may gather a record into any window."""
        file = "" if WINDOW_NAME.fullmatch(batch.name) else batch.name
        return self._of(b"content", (f"{file}\0{row}" for row in self._field_rows(batch)))

    def of_ids_and_values(self, batch: Batch) -> Array:
        """What is left to know a record by in another window or file."""
        rows = zip(batch.ids, self._field_rows(batch), strict=True)
        return self._of(b"content", map("\0".join, rows))

    def barring(self, batch: Batch, has_own_ids: bool) -> Array:
        """Those to store, so that these records are known if they come again."""
        if not has_own_ids:
            return self.of_values(batch)
        return np.append(self.of_names(batch.owner, batch.ids), self.of_ids_and_values(batch))

    def _field_rows(self, batch: Batch) -> Iterator[str]:
        return _rows(with_fields(batch, self._fields), self._fields)

    def _of(self, kind: bytes, texts: Iterable[str]) -> Array:
        start, digests = hashlib.blake2b(digest_size=8, key=self._key, person=kind), bytearray()
        for text in texts:
            digest = start.copy()
            digest.update(encode_text(text))
            digests += digest.digest()
        return np.frombuffer(digests, "<u8")


def _carried(batch: Batch) -> Iterator[str]:
    """The fields that each row lacked, and took from the record that it replaces."""
    for row, one in enumerate(batch.ids):
        yield "".join(f"\2{name}" for name in batch.absent.get(one, ()) if batch.columns[name][row])


def _rows(batch: Batch, names: Iterable[str]) -> Iterator[str]:
    cells = (
        [f"{key}\1{value}\0" if value else "" for value in batch.columns[name]]
        for key, name in sorted((column_key(name), name) for name in names)
    )
    return map("".join, zip(*cells, strict=True))
