"""Checkpoints in object storage."""

from linkstream.store.opening import Store, open_store

__all__ = ["Store", "open_store"]
