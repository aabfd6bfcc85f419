"""A local folder as a store. obstore never calls fsync, so the writes are made here."""

import os
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from obstore.store import LocalStore, MemoryStore, ObjectStore

from linkstream.store.objects import Objects

PARTIAL_SUFFIX = ".partial"


class LocalObjects(Objects):
    """An object is on disk before its name appears, and its name before the call returns."""

    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        super().__init__(self._open, str(root))

    def put(self, key: str, data: bytes) -> None:
        self._write(key, data, os.replace)

    def create(self, key: str, data: bytes) -> bool:
        return self._write(key, data, os.link)

    def names(self, folder: str, after: str | None = None) -> list[str]:
        """obstore looks at each name in turn, so it could miss both an object and its successor."""
        with self._doing("list"), suppress(FileNotFoundError):
            return [one for one in os.listdir(self._root / folder) if one > (after or "")]  # noqa: PTH208
        return []

    def _open(self, size: int) -> ObjectStore:
        """Reading must not create the folder: one that is absent reads as empty."""
        return LocalStore(self._root) if self._root.is_dir() else MemoryStore()

    def _write(self, key: str, data: bytes, give_name: Callable[[Path, Path], None]) -> bool:
        path = self._root / key
        partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
        with self._doing("write to"):
            _make_folder(path.parent)
            try:
                with partial.open("wb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                give_name(partial, path)
            except FileExistsError:
                return False
            finally:
                partial.unlink(missing_ok=True)
            _sync_folder(path.parent)
        return True


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "nt":  # Windows cannot open a folder, and journals its entries anyway.
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
