"""Tells a source whose offsets are gone from one that has never been read."""

from linkstream.errors import CheckpointError
from linkstream.service.assembly.open_file import Window
from linkstream.service.lease import Resources
from linkstream.store.folder import StreamFolder


def has_stored_windows(resources: Resources, source: str) -> bool:
    """Whether any version came from the source's topic. It blocks, and raises StoreError."""
    store = resources.store
    return any(_has_windows(store.stream(name), source) for name in store.streams())


def _has_windows(folder: StreamFolder, source: str) -> bool:
    try:
        if (newest := folder.newest()) is None:
            return False
        if newest.fold:
            return source in newest.windowed
        newest_first = folder.manifests(range(newest.version, 0, -1))
        return any(Window(source).is_name(manifest.file.name) for manifest in newest_first)
    except CheckpointError:  # which the stream's own worker reports
        return False
