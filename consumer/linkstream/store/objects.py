"""The few things that checkpoints ask of object storage, with one kind of error."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

import obstore
from obstore.exceptions import AlreadyExistsError, BaseError, NotFoundError
from obstore.store import ObjectStore

from linkstream.errors import StoreError
from linkstream.store.causes import cause_of

_NOT_FOUND = (FileNotFoundError, NotFoundError)
_PARALLEL_PARTS = 4


class Objects:
    """Keys are relative to the store's prefix. Every failure is a StoreError."""

    def __init__(self, connect: Callable[[int], ObjectStore], location: str) -> None:
        """`connect` gives a client fit to send that many bytes."""
        self._connect = connect
        self.location = location

    def get(self, key: str) -> bytes | None:
        with self._doing("read"), suppress(*_NOT_FOUND):
            return obstore.get(self._connect(0), key).bytes().to_bytes()
        return None

    def put(self, key: str, data: bytes) -> None:
        with self._doing("write to"):
            obstore.put(self._connect(len(data)), key, data, max_concurrency=_PARALLEL_PARTS)

    def create(self, key: str, data: bytes) -> bool:
        """Put-if-absent. False where the key is taken."""
        with self._doing("write to"), suppress(AlreadyExistsError):
            obstore.put(self._connect(len(data)), key, data, mode="create")
            return True
        return False

    def delete(self, keys: Sequence[str]) -> None:
        """A key that is already gone is no error."""
        with self._doing("delete from"):
            # In bulk, a request takes 1,000. Some stores lack that, or stop at a key that is gone.
            with suppress(BaseError, OSError):
                return obstore.delete(self._connect(0), list(keys)) if keys else None
            for key in keys:
                with suppress(*_NOT_FOUND):
                    obstore.delete(self._connect(0), key)

    def sizes(self, folder: str) -> dict[str, int]:
        """Every key under `folder`, at any depth, with its size in bytes."""
        with self._doing("list"):
            listing = obstore.list(self._connect(0), folder, chunk_size=1000).collect()
        return {entry["path"]: entry["size"] for entry in listing}

    def names(self, folder: str, after: str | None = None) -> list[str]:
        """Of the objects in a folder that has no subfolders, or of those that sort `after` one."""
        with self._doing("list"):
            offset = after and f"{folder}/{after}"
            listing = obstore.list(self._connect(0), folder, offset=offset, chunk_size=1000)
            return [entry["path"].rpartition("/")[2] for entry in listing.collect()]

    def subfolders(self, folder: str) -> list[str]:
        with self._doing("list"):
            listing = obstore.list_with_delimiter(self._connect(0), folder)
        return [prefix.rpartition("/")[2] for prefix in listing["common_prefixes"]]

    @contextmanager
    def _doing(self, action: str) -> Iterator[None]:
        try:
            yield
        except (BaseError, OSError) as error:
            raise StoreError(
                f"cannot {action} the store {self.location}: {cause_of(error)}"
            ) from None
