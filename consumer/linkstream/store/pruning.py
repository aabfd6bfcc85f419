"""Deleting the blobs that no reader, writer or publisher can still need."""

import logging

from linkstream.errors import StoreError
from linkstream.store import layout
from linkstream.store.catalog import Catalog
from linkstream.store.folder import StreamFolder
from linkstream.store.local import PARTIAL_SUFFIX
from linkstream.store.manifest import Manifest
from linkstream.store.parallel import map_ahead

log = logging.getLogger(__name__)

_DELETERS = 8


def prune(folder: StreamFolder, snapshot: Manifest, catalog: Catalog) -> None:
    """Safe however late it runs: it touches only versions before the previous snapshot's.

    Those are committed for good, so a blob there is either known or was a losing writer's.
    The version is committed whatever happens here, and the next snapshot prunes again.
    """
    try:
        keys = _unneeded(folder, snapshot, catalog)
        shares = (keys[start::_DELETERS] for start in range(min(_DELETERS, len(keys))))
        for _ in map_ahead(folder.objects.delete, shares, _DELETERS):
            pass
    except StoreError as error:
        log.warning("old blobs of stream %r were not pruned: %s", folder.name, error)


def _unneeded(folder: StreamFolder, snapshot: Manifest, catalog: Catalog) -> list[str]:
    floor = snapshot.chain.previous_base
    if floor == 1:
        return []
    delivered = max(folder.published(), snapshot.republish_through)
    stored_files = {folder.blob_key(file.records) for file in catalog.files}
    unneeded = []
    for key in folder.objects.sizes(folder.prefix):
        kind, version = layout.parse_key(key) or ("", floor)
        if version < floor and (
            key.endswith(PARTIAL_SUFFIX)
            or kind in ("pool", "catalog")
            or (kind == "outbox" and version <= delivered)
            or (kind == "records" and key not in stored_files)
        ):
            unneeded.append(key)
    return unneeded
