"""Stored rows as tables, and the segments into which a fold packs them.

A *table* is a blob of rows that have the same columns and source, and are read in the same way.
Besides what a version's blob has for each row, it has `places`, in order. Its `version` is that of
any of its rows, and `files` lists its plain files, each as its version and its numbering.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from linkstream.store.blobs import Blob
from linkstream.store.contents import array_of, first_place
from linkstream.values.arrays import Array, Arrays

_TEXT_PARTS = ("utf8", "lengths")


def tables_of(blob: Blob, version: int) -> list[Blob]:
    """Of a segment, or else of that version's own blob."""
    if "tables" in blob.meta:
        parts: dict[str, Arrays] = defaultdict(dict)
        for key, array in blob.arrays.items():
            number, name = key.split(".", 1)
            parts[number][name] = np.cumsum(array) if name == "places" else array
        return [Blob(meta, parts[str(number)]) for number, meta in enumerate(blob.meta["tables"])]
    meta, count = blob.meta, len(blob.arrays["ids.lengths"])
    is_file = "source" not in meta and meta.get("change", "file") in ("file", "replacement")
    if not (count or is_file):
        return []
    described = {name: meta.get(name) for name in ("columns", "source", "origin")}
    described |= {"version": version, "files": [[version, meta.get("numbering")]] * is_file}
    return [Blob(described, blob.arrays | {"places": first_place(version) + np.arange(count)})]


def segment_blob(tables: Sequence[Blob]) -> Blob:
    arrays = {
        f"{number}.{name}": np.diff(array, prepend=0) if name == "places" else array
        for number, table in enumerate(tables)
        for name, array in table.arrays.items()
    }
    return Blob({"tables": [table.meta for table in tables]}, arrays)


def joined(tables: Sequence[Blob]) -> Blob:
    """One table with the rows of several that are alike, which come in order."""
    first, counts = tables[0], [len(table.arrays["places"]) for table in tables]
    whole = ["places", *(f"{name}.{part}" for name in _texts(first) for part in _TEXT_PARTS)]
    arrays = {name: np.concatenate([table.arrays[name] for table in tables]) for name in whole}
    optional = {name: one.dtype for table in tables for name, one in _optional(table).items()}
    for name, dtype in optional.items():
        both = zip(tables, counts, strict=True)
        parts = [table.arrays.get(name, np.zeros(count, dtype)) for table, count in both]
        arrays[name] = np.concatenate(parts)
    starts = np.cumsum([0, *counts[:-1]])
    arrays["blanked"] = np.concatenate(
        [array_of(table, "blanked") + start for table, start in zip(tables, starts, strict=True)]
    )
    files = [file for table in tables for file in table.meta["files"]]
    return Blob({**first.meta, "files": files}, arrays)


def filtered(table: Blob, is_kept: Array, is_erased: Array) -> Blob:
    """Only the rows that are kept. Of those that are erased, nothing is left but their places."""
    is_blank = is_erased.copy()
    is_blank[array_of(table, "blanked")] = True
    arrays = {
        "places": table.arrays["places"][is_kept],
        "blanked": np.flatnonzero(is_blank[is_kept]),
    }
    for name in _texts(table):
        lengths, utf8 = table.arrays[f"{name}.lengths"], table.arrays[f"{name}.utf8"]
        arrays[f"{name}.utf8"] = utf8[np.repeat(is_kept & ~is_blank, np.maximum(lengths, 0))]
        arrays[f"{name}.lengths"] = (lengths * ~is_blank)[is_kept]
    arrays |= {name: (one * ~is_blank)[is_kept] for name, one in _optional(table).items()}
    return Blob(table.meta, arrays)


def _texts(table: Blob) -> Iterator[str]:
    yield "ids"
    yield from (f"column{number}" for number in range(len(table.meta["columns"])))


def _optional(table: Blob) -> Arrays:
    """The arrays with a number for each row that a table leaves out where all are 0."""
    arrays = table.arrays.items()
    return {name: one for name, one in arrays if name == "digests" or name.startswith("absent.")}
