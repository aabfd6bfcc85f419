"""The catalog as blobs, and back.

The *index* is all of it that the segments do not tell. The catalog's own blob adds what they do, so
a restart reads no segment, and salvage can do with either blob.
"""

import numpy as np

from linkstream.store.blobs import Blob
from linkstream.store.catalog import Catalog
from linkstream.store.eras import Eras
from linkstream.store.inventory import Inventory
from linkstream.store.manifest import BlobRef, FileEntry
from linkstream.values.arrays import Arrays

_AS_GAPS = ("serials", "owners", "arrivals", "places")  # which then compress to almost nothing


def index_blob(catalog: Catalog, records: BlobRef) -> Blob:
    """`records` are those of the fold's own version."""
    arrays = {
        name: np.diff(column.rows, prepend=column.rows.dtype.type(0))
        if name in _AS_GAPS
        else column.rows
        for name, column in catalog.columns.items()
    }
    arrays |= {"heard": catalog.heard.rows, "erased": catalog.erased, "decided": catalog.standing()}
    meta = {
        "records": records.sha256,
        "counts": [catalog.version, catalog.next_serial, catalog.erased_at],
        "inventory": catalog.inventory.to_json(),
        "eras": catalog.eras.to_json(),
        "owners": catalog.owner_names,
        "windowed": sorted(catalog.windowed),
    }
    return Blob(meta, arrays)


def catalog_blob(catalog: Catalog, index: Blob) -> Blob:
    arrays = {
        "ids.utf8": catalog.id_bytes.rows,
        "ids.lengths": np.diff(catalog.id_starts.rows).astype(np.int32),
        "digests": catalog.digests.rows,
        "field_digests": catalog.field_digests.rows,
    }
    return Blob(index.meta, index.arrays | arrays)


def catalog_from(blob: Blob) -> Catalog:
    """From an index, every id is empty."""
    meta, arrays = blob
    catalog = _current(blob) if "inventory" in meta else _older(blob)
    no_ids: Arrays = {
        "ids.utf8": np.empty(0, np.uint8),
        "ids.lengths": np.zeros(len(catalog), np.int32),
    }
    catalog.append_ids(no_ids | arrays)
    catalog.erased = arrays.get("erased", catalog.erased)
    catalog.heard.replace(arrays.get("heard", []))
    catalog.digests.replace(arrays.get("digests", []))
    catalog.field_digests.replace(arrays.get("field_digests", []))
    return catalog


def _current(blob: Blob) -> Catalog:
    catalog, (meta, arrays) = Catalog(), blob
    catalog.version, catalog.next_serial, catalog.erased_at = meta["counts"]
    catalog.inventory = Inventory.from_json(meta["inventory"])
    catalog.eras, catalog.windowed = Eras.from_json(meta["eras"]), set(meta["windowed"])
    catalog.name_owners(meta["owners"])
    for name, column in catalog.columns.items():
        column.replace(np.cumsum(arrays[name]) if name in _AS_GAPS else arrays[name])
    catalog.note_decisions(arrays["decided"])
    return catalog


def _older(blob: Blob) -> Catalog:
    """Up to format 3 it lists every version. It has neither the decisions nor the settings."""
    catalog, (meta, arrays) = Catalog(), blob
    if "files" in meta:  # formats 1 and 2, in which no record had left
        files = [
            FileEntry(name, count, BlobRef("records", version, *stored))
            for version, (name, count, *stored) in enumerate(meta["files"], start=1)
        ]
        serials = np.arange(len(arrays["ids.lengths"]))
    else:
        files = [
            FileEntry(name, count, BlobRef(*ref), *rest)
            for name, count, ref, *rest in meta["entries"]
        ]
        serials = np.cumsum(arrays["serial_gaps"])
    for file in files:
        ends = np.searchsorted(serials, [catalog.next_serial, catalog.next_serial + file.count])
        catalog.append(file.owner or "", serials[slice(*ends)])
        catalog.count_version(file, file.count)
    if "held" in meta:
        catalog.is_removed[:] = arrays["is_removed"]
        catalog.inventory.free([name for name in catalog.owners if name not in meta["held"]])
    return catalog
