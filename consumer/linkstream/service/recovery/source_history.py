"""Tells a source whose offsets are gone from one that has never been read."""

from linkstream.errors import CheckpointError
from linkstream.service.assembly.open_file import Window
from linkstream.service.lease import Resources


def has_stored_windows(resources: Resources, source: str) -> bool:
    """Whether any version came from the source's topic. It blocks, and raises StoreError."""
    store, window = resources.store, Window(source)
    for folder in map(store.stream, store.streams()):
        try:
            newest_first = folder.manifests(range(folder.versions()[1], 0, -1))
            if any(window.is_name(manifest.file.name) for manifest in newest_first):
                return True
        except CheckpointError:  # which the stream's own worker reports
            continue
    return False
