"""What a version did and what it publishes, as blobs and back.

A blob names a record by its *serial*: how many records came before it, removed ones included.
Unlike its position, that never changes, and unlike its id, it tells nothing about it.
A stored row is named by its *place*: its version and its number there, whichever blob holds it now.
"""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np

from linkstream.containers.lists import Lists
from linkstream.containers.stored import union
from linkstream.store.blobs import Blob, PackedTexts, pack_texts
from linkstream.store.manifest import BlobRef, FileEntry
from linkstream.values.arrays import Array, Arrays, no_positions
from linkstream.values.batch import Batch
from linkstream.values.update import ChangeKind, EntityEvent, Outcome, RecordResults, Summary

ROW_BITS = 32

_EMPTY = {
    "digests": np.empty(0, np.uint64),
    "field_digests": np.empty(0, np.uint64),
    "amended": no_positions(),
    "heard": np.empty((0, 2), np.int64),
    "removed": no_positions(),
    "decided": np.empty((0, 3), np.int64),
    "erased": np.empty(0, np.uint64),
    "erased_under": no_positions(),
    "blanked": no_positions(),
}


# By source, then by field: the column that the config reads it from.
Renames = Mapping[str, Mapping[str, str]]


class Numbering(NamedTuple):
    """How a file's records are named. Blobs written before format 4 do not say."""

    has_own_ids: (
        bool  # otherwise they are row numbers, which name somebody else in a corrected file
    )
    row_count: int  # with the rows that were left out as erased


@dataclass(frozen=True)
class Change:
    """All that a rebuild needs of a version."""

    batch: Batch  # the records that it added or amended
    kind: ChangeKind = "file"
    arrays: Mapping[str, Array] = field(default_factory=dict)  # see `array_of`
    freed: tuple[str, ...] = ()  # the names of files that were removed or replaced whole
    numbering: Numbering | None = None
    renames: Renames = field(default_factory=dict)  # under which a rebuild read the earlier rows


def first_place(version: int) -> int:
    return version << ROW_BITS


def array_of(blob: Blob, name: str) -> Array:
    """One of the arrays that a blob of records leaves out where it is empty.

    digests        of each row's values, where ids are lasting
    field_digests  of its fields alone
    amended        for each row, the serial of the record that it amends, or -1 if it adds one
    heard          rows of a serial and the time at which its table had the record
    removed        serials
    decided        rows of two serials and a verdict; a rebuild clears those that it drops
    erased         digests of what may never come back
    erased_under   earlier versions, under whose fields some of those digests were made
    blanked        the rows that a later version erased
    """
    return blob.arrays.get(name, _EMPTY[name])


def records_blob(change: Change) -> Blob:
    batch, names = change.batch, sorted(change.batch.columns)
    arrays = pack_texts("ids", batch.ids)
    for number, name in enumerate(names):
        arrays |= pack_texts(f"column{number}", batch.columns[name])
    for name in set().union(*batch.absent.values()):
        arrays[f"absent.{name}"] = np.array(batch.lacks(name), bool)
    arrays |= {name: array for name, array in change.arrays.items() if len(array)}
    extras = {
        "change": change.kind != "file" and change.kind,
        "source": batch.source,
        "origin": not batch.source and batch.origin,
        "freed": change.freed,
        "numbering": change.numbering,
        "renames": change.renames,
    }
    meta = {key: value for key, value in extras.items() if value}
    return Blob({"file": batch.name, "columns": names, **meta}, arrays)


def added_ids(blob: Blob) -> Arrays:
    """The packed ids of the records that the version added."""
    if not len(amended := array_of(blob, "amended")):
        return blob.arrays
    lengths, utf8 = blob.arrays["ids.lengths"], blob.arrays["ids.utf8"]
    return {"ids.lengths": lengths[amended < 0], "ids.utf8": utf8[np.repeat(amended < 0, lengths)]}


def entry_of(blob: Blob, ref: BlobRef) -> FileEntry:
    meta, count = blob.meta, len(added_ids(blob)["ids.lengths"])
    return FileEntry(meta["file"], count, ref, meta.get("change", "file"), meta.get("source"))


def rewritten_by(blob: Blob) -> dict[int, BlobRef]:
    """By version: where an erasure of format 3 put an earlier blob, less what it erased."""
    return {version: BlobRef(*ref) for version, *ref in blob.meta.get("rewritten", ())}


def numberings_in(table: Blob) -> dict[int, Numbering | None]:
    """Of each of a table's plain files, by its version."""
    return {version: one and Numbering(*one) for version, one in table.meta["files"]}


def absent_rows(blob: Blob, column: str) -> Array:
    """Whether each row came with no key for one of the config's columns."""
    return blob.arrays.get(f"absent.{column}", np.zeros(len(blob.arrays["ids.lengths"]), bool))


class StoredBatch:
    """A table of records, from which any rows can be read."""

    def __init__(self, blob: Blob) -> None:
        self.source: str | None = blob.meta.get("source")
        self.places = blob.arrays["places"]
        self._origin: str | None = blob.meta.get("origin") or self.source
        self._ids = PackedTexts("ids", blob.arrays)
        self._columns = {
            name: PackedTexts(f"column{number}", blob.arrays)
            for number, name in enumerate(blob.meta["columns"])
        }
        self.unerased = np.delete(np.arange(len(self._ids)), array_of(blob, "blanked"))
        self.size = 2 * blob.array_bytes  # roughly, in memory

    def ids(self, rows: Array) -> list[str]:
        return cast(list[str], self._ids[rows])

    def batch(self, rows: Array | None = None) -> Batch:
        rows = self.unerased if rows is None else rows
        columns = {name: texts[rows] for name, texts in self._columns.items()}
        return Batch(self.source or "", self.ids(rows), columns, self.source, origin=self._origin)


class FileRows:
    """One version of a plain file, within its table. Its rows count from 0."""

    def __init__(
        self, table: StoredBatch, name: str, version: int, numbering: Numbering | None
    ) -> None:
        self._table, self._name, self.numbering = table, name, numbering
        bounds = np.searchsorted(table.places, [first_place(version), first_place(version + 1)])
        self._start, self.places = bounds[0], table.places[slice(*bounds)]
        self.unerased = table.unerased[slice(*np.searchsorted(table.unerased, bounds))] - bounds[0]

    def ids(self, rows: Array) -> list[str]:
        return self._table.ids(rows + self._start)

    def batch(self, rows: Array | None = None) -> Batch:
        rows = self.unerased if rows is None else rows
        return replace(self._table.batch(rows + self._start), name=self._name)


def outbox_blob(outcome: Outcome, serials: Array) -> Blob:
    """The summary is left out, because the manifest holds it."""
    changes = outcome.changes
    changes = changes._replace(records=serials[changes.records], linked=serials[changes.linked])
    meta = {"events": [asdict(event) for event in outcome.events], "removed": outcome.removed}
    return Blob(meta, changes._asdict() | {"changed_entities": outcome.entities})


def standing_for(outbox: Blob, earlier: list[Blob]) -> Blob:
    """The outbox, with all that sending every record again would not say of the earlier ones."""
    all_ = [*earlier, outbox]
    removed = dict.fromkeys(tuple(name) for one in all_ for name in one.meta.get("removed", ()))
    meta = {
        "events": [event for one in all_ for event in one.meta["events"]],
        "removed": [*removed],
    }
    entities = union([one.arrays.get("changed_entities", no_positions()) for one in all_])
    return Blob(meta, outbox.arrays | {"changed_entities": entities})


def outcome_from(blob: Blob, summary: Summary, positions_of: Callable[[Array], Array]) -> Outcome:
    """`positions_of` gives -1 for a serial that is gone. A later version publishes its removal."""
    arrays = blob.arrays
    events = tuple(
        EntityEvent(event["kind"], event["entity"], tuple(event["others"]))
        for event in blob.meta["events"]
    )
    records, linked = (
        positions_of(arrays[name]).astype(np.int32) for name in ("records", "linked")
    )
    rows = np.flatnonzero(records >= 0)
    links = Lists(arrays["offsets"], linked, arrays["link_probabilities"]).where(linked >= 0)
    omitted = arrays.get("omitted", np.zeros_like(records))  # format 1 has no such array
    changes = RecordResults(
        records[rows],
        arrays["entities"][rows],
        arrays["probabilities"][rows],
        *links.take(rows),
        omitted[rows],
    )
    if len(rows) < len(records):
        summary = replace(summary, changed_records=len(rows))
    entities = arrays.get("changed_entities", no_positions())
    return Outcome(
        summary, events, changes, entities, tuple(map(tuple, blob.meta.get("removed", ())))
    )
