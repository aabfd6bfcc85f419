"""The stream that a rebuild is to take the place of, followed as others write to it."""

import sys
from contextlib import suppress
from functools import cached_property

import numpy as np

from linkstream.config import Config, load_config
from linkstream.engine import Engine
from linkstream.errors import CheckpointError, ConflictError
from linkstream.store.catalog import Catalog
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import Manifest
from linkstream.store.reading import (
    follow,
    read_catalog,
    read_chain,
    read_newest,
    read_pool,
    read_step,
)
from linkstream.store.salvage import Salvage
from linkstream.stream.holdings import Holdings
from linkstream.stream.renames import renames_in
from linkstream.values.arrays import Array
from linkstream.values.decisions import Decision, as_decisions, as_rows

_MOST_STEPS = 200  # from further behind, loading the newest version is quicker
_UNCOMMITTED = sys.maxsize  # stands for the rebuild's version, which is not known yet


class Remaining:
    """The records of one version, in order. Catalog and engine may have different gaps."""

    def __init__(self, catalog: Catalog, engine: Engine | None) -> None:
        self._catalog, self._engine = catalog, engine
        self.positions = np.flatnonzero(~catalog.is_removed)
        self.serials: Array = catalog.serials[self.positions]

    @cached_property
    def in_engine(self) -> Array:
        return np.flatnonzero(self._engine.entities >= 0) if self._engine else self.positions

    def stored_decisions(self) -> list[Decision[int]]:
        """By serial, newest first. Before format 4, they include those that a rebuild dropped."""
        return list(as_decisions(self._catalog.standing()[::-1]))

    def decisions(self) -> list[Decision[int]]:
        """Those of them that stand."""
        if self._engine is None:
            return self.stored_decisions()
        kept = set(decisions_by_serial(self._engine, self.serials))
        return [one for one in self.stored_decisions() if one in kept]


def decisions_by_serial(engine: Engine, serials: Array) -> list[Decision[int]]:
    """`serials` are those of the engine's remaining records."""
    if len(rows := as_rows(engine.decisions())):
        rows[:, :2] = serials[np.searchsorted(np.flatnonzero(engine.entities >= 0), rows[:, :2])]
    return list(as_decisions(rows))


class Former:
    """Its `holdings` read the rows as `config`, the rebuild's, would have them.

    `engine` is None where damage has taken it, and `manifest` is then the newest that can be read.
    """

    version: int
    manifest: Manifest | None
    catalog: Catalog

    def __init__(self, config: Config, folder: StreamFolder) -> None:
        self._config, self._folder = config, folder
        self.engine: Engine | None = None
        self._load()

    @property
    def rebuilt_at(self) -> int:
        return self.manifest.rebuilt_at if self.manifest else 0

    @property
    def folded_at(self) -> int:
        return self.manifest.folded_at if self.manifest else 0

    @property
    def is_served(self) -> bool:
        return self.manifest is not None and self.manifest.cursor is not None

    def refresh(self) -> int:
        """Moves on to the newest version, and says by how many."""
        version, rebuilt_at, had_engine = self.version, self.rebuilt_at, self.engine is not None
        if self._is_spent or not self._follow():
            self._load()
        name = self._folder.name
        if self.version < version or (had_engine and self.engine is None):
            raise CheckpointError(
                f"the checkpoint of stream {name!r} was damaged or replaced during the rebuild, "
                "which has changed nothing; run `linkstream status --verify`"
            )
        if self.rebuilt_at > rebuilt_at:
            raise ConflictError(
                f"another rebuild of stream {name!r} has finished first, as version "
                f"{self.rebuilt_at}; run this one again if its config is the one to keep"
            )
        return self.version - version

    def hand_over(self) -> Catalog:
        """Gives up the catalog for the rebuild's commit. The next `refresh` loads a new one."""
        self._is_spent = True
        self.catalog.eras.renames.pop(_UNCOMMITTED, None)
        if self._salvage:
            self._salvage.fill_gaps()
        return self.catalog

    def check_rows(self) -> None:
        """Raises DamageError for a blob of rows that cannot be read."""
        for stored in self.catalog.inventory.stored:
            self._folder.checked_bytes(stored.ref)

    def _follow(self) -> bool:
        """False where the newest version cannot be reached step by step."""
        start = self.version
        while self._folder.has_later(self.version):
            if not (self.engine and self.manifest) or self.version - start >= _MOST_STEPS:
                return False
            if (step := read_step(self._folder, self.manifest)) is None:
                return False
            self.engine.restore([step.delta])
            follow(self.catalog, step)
            self.manifest, self.version = step.manifest, step.manifest.version
        if self.version > start:
            self.remaining = Remaining(self.catalog, self.engine)
        return True

    def _load(self) -> None:
        self.engine = found = None  # frees the old state before the new one is read
        with suppress(DamageError):
            found = read_newest(self._folder, self._read)
        self._is_spent, self._salvage = False, None if found else Salvage(self._folder)
        if found:
            self.manifest, self.catalog, self.engine = found
            self.version = self.manifest.version
        elif self._salvage:
            self.manifest, self.version = self._salvage.newest_readable, self._salvage.version
            self.catalog, _ = self._salvage.catalog()
            if self.manifest and self.manifest.version == self.version:
                with suppress(DamageError):
                    self.engine = self._read_engine(read_chain(self._folder, self.manifest))
        if renames := renames_in(self._config):
            self.catalog.eras.rename(_UNCOMMITTED, renames)
        self.holdings = Holdings(self._config, self._folder, self.catalog)
        self.remaining = Remaining(self.catalog, self.engine)

    def _read(self, newest: Manifest) -> tuple[Manifest, Catalog, Engine] | None:
        if newest.fold is None:  # before format 4, only the records say which decision is newest
            return None
        chain = read_chain(self._folder, newest)
        return newest, read_catalog(self._folder, chain), self._read_engine(chain)

    def _read_engine(self, chain: list[Manifest]) -> Engine:
        engine = Engine(load_config(chain[-1].settings), self._folder.name, chain[-1].model)
        engine.restore(read_pool(self._folder, chain))
        return engine
