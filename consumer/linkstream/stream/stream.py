"""One stream: an engine kept in step with its checkpoints. The service and the library share it."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from linkstream.config import Config
from linkstream.config.model_changes import conflicts
from linkstream.config.stream_model import stated_settings
from linkstream.containers.stored import distinct, union
from linkstream.engine import Engine
from linkstream.errors import CheckpointError, ConfigError, ConflictError, InputError, StoreError
from linkstream.ingest.batch_checks import with_fields
from linkstream.runtime.memory import release_free_memory
from linkstream.store import Store
from linkstream.store.catalog import Catalog
from linkstream.store.folder import StreamFolder
from linkstream.store.folding import Forgetting
from linkstream.store.manifest import Manifest
from linkstream.store.reading import (
    Step,
    follow,
    read_catalog,
    read_chain,
    read_newest,
    read_pool,
    read_step,
)
from linkstream.store.sweeping import is_swept, sweep
from linkstream.store.writing import Uncommitted, commit
from linkstream.stream.barring import Barring
from linkstream.stream.change_plan import ChangePlan
from linkstream.stream.departed import Digester
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.numbering import stored_numbering
from linkstream.stream.outboxes import read_outbox, superseding, undelivered
from linkstream.stream.planning import Planner
from linkstream.stream.recording import change_of
from linkstream.values.arrays import Array, no_positions
from linkstream.values.batch import Batch, RecordName, Request
from linkstream.values.decisions import as_rows
from linkstream.values.phases import PhaseTimer, Watch
from linkstream.values.source_state import Sources
from linkstream.values.update import EntityEvent, Outcome, Summary

log = logging.getLogger(__name__)

# Both must have passed, as the next update has to fault its working memory in again.
_VERSIONS_PER_RELEASE, _RECORDS_PER_RELEASE = 4, 200
_STALL_SECONDS = 2.0


@dataclass(frozen=True)
class Update:
    """What a change did. `applied` is False where the stream was already as asked."""

    summary: Summary
    events: tuple[EntityEvent, ...]
    seconds: Mapping[str, float]
    applied: bool
    warnings: tuple[str, ...] = ()
    barred: int = 0  # records that were left out, as they were erased before
    removed: tuple[RecordName, ...] = field(default=(), repr=False)


class _Loaded(NamedTuple):
    engine: Engine
    holdings: Holdings


class Stream:
    """After a failed update the engine is ahead of the store, so the next call reloads it."""

    def __init__(self, config: Config, store: Store, name: str, lazy: bool = False) -> None:
        """A `lazy` one reads nothing until `refresh`."""
        self.config = config
        self.name = name
        self.folder = store.stream(name)
        self.manifest: Manifest | None = None
        self._settings = stated_settings(config)
        self._loaded: _Loaded | None = None
        self._last_outcome: Outcome | None = None
        self._version_seen = self._swept_through = self._unreleased = 0
        self._marked: int | None = None  # the version that it last marked as published
        self._committed = 0.0  # when its last commit began
        if not lazy:
            self.refresh()

    @property
    def version(self) -> int:
        return self.manifest.version if self.manifest else 0

    @property
    def record_count(self) -> int:
        return self.manifest.summary.records if self.manifest else 0

    @property
    def summary(self) -> Summary | None:
        return self.manifest.summary if self.manifest else None

    @property
    def checkpoint_bytes(self) -> int:
        return self.manifest.chain.size if self.manifest else 0

    @property
    def committed_at(self) -> float | None:
        return self.manifest.committed_at if self.manifest else None

    @property
    def cursor(self) -> dict[str, Any] | None:
        return self.manifest.cursor if self.manifest else None

    @property
    def sources(self) -> Sources:
        return self.manifest.sources if self.manifest else {}

    @property
    def engine(self) -> Engine:
        return (self._loaded or self._load()).engine

    @property
    def holdings(self) -> Holdings:
        return (self._loaded or self._load()).holdings

    @property
    def catalog(self) -> Catalog:
        return self.holdings.catalog

    def refresh(self) -> None:
        """Catch up with the store's newest version."""
        while self._loaded is None or not self.folder.is_newest(self.manifest):
            if self._loaded and (step := self.next_step()):
                self.take_step(step)
            else:
                self._load()
                break
        self._version_seen = self.version

    def reload(self, config: Config) -> None:
        """Goes on under another config, as after a rebuild."""
        self.config, self._settings, self._loaded = config, stated_settings(config), None
        self.refresh()

    def next_step(self) -> Step | None:
        """Reads another writer's next version, unless that must be loaded whole."""
        return read_step(self.folder, self.manifest) if self.manifest else None

    def take_step(self, step: Step) -> None:
        """It does no I/O."""
        loaded, self._loaded = self._loaded or self._load(), None
        loaded.engine.restore([step.delta])
        follow(loaded.holdings.catalog, step)
        self._loaded, self.manifest, self._last_outcome = loaded, step.manifest, None

    def warm(self) -> None:
        self.engine.warm()

    def has_file(self, name: str) -> bool:
        return self.catalog.holds(name)

    def stored_file(self, name: str) -> Batch:
        """A plain file as it arrived, less any records that were erased."""
        if (file := self.catalog.inventory.file(name)) is None:
            raise InputError(f"stream {self.name!r} has no plain file {name!r}")
        return with_fields(self.holdings.stored(file.version).batch(), self.config.columns)

    def are_erased(self, batch: Batch) -> Array:
        """For records that come again under a stored file's name, but are not in it."""
        file = self.catalog.inventory.file(batch.name)
        if file is None or not len(self.catalog.erased):
            return np.zeros(len(batch.ids), bool)
        has_own_ids, _ = stored_numbering(self.config, self.holdings, file)
        return Barring(self.config, self.name, self.holdings).recognises(batch, has_own_ids)

    def names(self, records: Array) -> list[RecordName]:
        return self.catalog.names(records)

    def add(
        self,
        request: Request,
        cursor: dict[str, Any] | None = None,
        watch: Watch | None = None,
        approve: Callable[[Summary], None] = lambda summary: None,
        has_own_ids: bool | None = None,
    ) -> Update:
        """Compute the next version and commit it. `watch` and `approve` may raise to stop that.

        An update of lasting ids may take several versions, of which only the last has `cursor`.
        """
        planner, timer = self._planner(), PhaseTimer(watch)
        if cursor is not None and self.version != self._version_seen:
            # The caller worked out its cursor without the versions that a reload has found.
            raise ConflictError(
                f"another writer took stream {self.name!r} to version {self.version}"
            )
        self.finish_erasure()
        plan = planner.plan(request, has_own_ids)
        named = {notice.text: str(notice) for notice in plan.notices}
        if self.manifest and plan.is_needless:
            return Update(self.manifest.summary, (), {}, False, (*named.values(),), plan.barred)
        outcomes = [self._apply(plan, None if plan.later else cursor, timer, approve)]
        for turn in plan.later:
            step = self._planner().updates.plan_turn(turn)
            is_last = turn is plan.later[-1]
            outcomes.append(self._apply(step, cursor if is_last else None, timer, approve))
        summary = _as_one([outcome.summary for outcome in outcomes])
        events = tuple(event for outcome in outcomes for event in outcome.events)
        warnings = tuple(named.get(warning, warning) for warning in summary.warnings)
        return Update(summary, events, timer.seconds(), True, warnings, plan.barred, plan.departing)

    def finish_erasure(self) -> bool:
        """Deletes what the newest fold has left, and says whether nothing erased is now left."""
        manifest = self.manifest
        if manifest is None or manifest.folded_at <= self._swept_through:
            return True
        try:
            if not sweep(self.folder, manifest, self.catalog):
                return False
        except StoreError as error:
            if not is_swept(self.folder, manifest):
                raise
            log.warning("old objects of stream %r stay until its next fold: %s", self.name, error)
        self._swept_through = manifest.folded_at
        return True

    def published(self) -> int:
        return self.folder.published()

    def mark_published(self, version: int) -> None:
        manifest, records = self.manifest, None
        if manifest and manifest.folded_at < version <= manifest.version:
            inventory = self.catalog.inventory
            records = inventory.stored[inventory.holding(version)].ref
        self.folder.mark_published(version, records)
        self._marked = version
        if records and not self._has_just_committed and self.folder.has_later(self.version):
            sweep_lost_work(self.folder, self.version)

    def unpublished(self) -> Iterator[Outcome]:
        """What brings the output topics up to date. Mark each as published once delivered."""
        is_known = self._has_just_committed and self._marked == self.version - 1
        published = self.version - 1 if is_known else self.published()
        if self.manifest and published < self.manifest.republish_through:
            earlier = list(map(self.outbox, undelivered(self.folder, self.manifest)))
            yield superseding(self.everything(), earlier)
        else:
            yield from map(self.outbox, range(published + 1, self.version + 1))

    def outbox(self, version: int) -> Outcome:
        """What that version publishes."""
        if self._last_outcome and version == self.version and self._has_just_committed:
            return self._last_outcome
        return read_outbox(self.folder, self.catalog, version)

    def everything(self) -> Outcome:
        """The newest summary, with the result of every record."""
        results = self.engine.results()
        return Outcome(self.require_files().summary, (), results, distinct(results.entities))

    def require_files(self) -> Manifest:
        if self.manifest is None:
            raise InputError(f"stream {self.name!r} has no files yet")
        return self.manifest

    @property
    def _has_just_committed(self) -> bool:
        """Then what the commit saw of the store still holds, which saves some requests."""
        return (
            self._last_outcome is not None and 0 <= time.time() - self._committed < _STALL_SECONDS
        )

    def _planner(self) -> Planner:
        return Planner(self.config, self.name, self.engine, self.holdings, self.sources)

    def _apply(
        self,
        plan: ChangePlan,
        cursor: dict[str, Any] | None,
        timer: PhaseTimer,
        approve: Callable[[Summary], None],
    ) -> Outcome:
        """Makes one version."""
        outcome = None
        amended = (
            self.engine.entities[plan.amendments.records] if plan.amendments else no_positions()
        )
        try:
            with naming_file(plan.batch):
                outcome = self.engine.add(plan.batch, timer, plan.edits, plan.normalised)
            outcome = self._completed(outcome, plan, amended)
            approve(outcome.summary)
            timer("checkpoint")
            self._commit(plan, outcome, cursor)
        except BaseException as error:
            if outcome is not None or not isinstance(error, InputError):
                self._loaded = None
            if isinstance(error, ConflictError):
                sweep_lost_work(self.folder, self.version)
            raise
        summary, self._version_seen = self.require_files().summary, self.version
        self._last_outcome = outcome = outcome._replace(summary=summary)
        self._unreleased += summary.file_records + summary.removed_records
        if self.require_files().folded_at == self.version:
            self.finish_erasure()
        if self.version % _VERSIONS_PER_RELEASE == 0 and self._unreleased >= _RECORDS_PER_RELEASE:
            self._unreleased = 0
            release_free_memory()
        return outcome

    def _completed(self, outcome: Outcome, plan: ChangePlan, amended: Array) -> Outcome:
        """With what the engine cannot know. `amended` has the entity of each amended record."""
        notices = (notice.text for notice in plan.notices)
        summary = replace(
            outcome.summary,
            change=plan.kind,
            file_records=outcome.summary.file_records + len(amended),
            removed_records=len(plan.departing),
            warnings=(*self._copy_warning(plan), *notices, *outcome.summary.warnings),
        )
        entities = union([outcome.entities, amended]) if len(amended) else outcome.entities
        return outcome._replace(summary=summary, entities=entities, removed=plan.departing)

    def _copy_warning(self, plan: ChangePlan) -> Iterator[str]:
        """One record may well come again, but hardly a whole file with its ids."""
        batch, catalog = plan.batch, self.catalog
        if len(batch.ids) < 2 or (copy := self.engine.first_copy()) is None:
            return
        (name,) = catalog.file_names(np.array([copy]))
        if name != batch.owner and set(catalog.ids(catalog.positions(name))) == set(batch.ids):
            yield (
                f"the stream already holds exactly these records as {name!r}, and now has each "
                "twice; if this is the same file under another name, take one of them out with "
                "`linkstream remove`"
            )

    def _commit(self, plan: ChangePlan, outcome: Outcome, cursor: dict[str, Any] | None) -> None:
        engine, holdings = self.engine, self.holdings
        digests = Digests(self.config.columns, self.name)
        draft = Uncommitted(
            change_of(plan, engine, holdings, digests),
            outcome,
            engine.model,
            self._settings,
            cursor,
            engine.snapshot,
            None if plan.erasure else engine.delta(),
            self.sources if plan.sources is None else plan.sources,
            Forgetting(
                self.config.history_versions,
                Digester(self.config, holdings, digests),
                plan.erasure.places if plan.erasure else no_positions(),
            ),
            will_be_marked=cursor is not None and self._marked == self.version,
        )
        self._committed = time.time()
        self.manifest = commit(self.folder, self.manifest, self.catalog, draft)

    def _load(self) -> _Loaded:
        self._loaded = None  # frees the old state before the new one is read
        found = read_newest(self.folder, self._read)
        manifest, catalog, engine = found or (None, Catalog(), Engine(self.config, self.name))
        if (manifest.version if manifest else 0) < self.version:
            raise CheckpointError(
                f"version {self.version} of stream {self.name!r} has gone from the store "
                f"{self.folder.objects.location}; restore it, or start again with what is there"
            )
        self.manifest, self._last_outcome = manifest, None
        self._loaded = _Loaded(engine, Holdings(self.config, self.folder, catalog))
        return self._loaded

    def _read(self, manifest: Manifest) -> tuple[Manifest, Catalog, Engine]:
        self._refuse(conflicts(manifest.model, manifest.settings, self.config))
        chain = read_chain(self.folder, manifest)
        catalog = read_catalog(self.folder, chain)
        engine = Engine(self.config, self.name, manifest.model)
        engine.restore(read_pool(self.folder, chain))
        self._refuse(engine.changed_rules())
        if manifest.fold is None:  # its catalog has no decisions
            rows = as_rows(engine.decisions())
            rows[:, :2] = catalog.serials[rows[:, :2]]
            catalog.verdicts.clear()
            catalog.note_decisions(rows)
        release_free_memory()
        return manifest, catalog, engine

    def _refuse(self, changes: list[str]) -> None:
        if changes:
            raise ConfigError(
                f"stream {self.name!r} was built with another model: {'; '.join(changes)}. Undo "
                "the change, or run `linkstream rebuild` with this config to recompute the stream "
                "from its stored records, or choose another stream or store"
            )


def sweep_lost_work(folder: StreamFolder, version: int) -> None:
    """What a writer stores after it has been overtaken at `version` may have been erased since."""

    def sweep_if_folded(newest: Manifest) -> None:
        if newest.folded_at > version:
            sweep(folder, newest, read_catalog(folder, read_chain(folder, newest)))

    with suppress(CheckpointError, StoreError):
        read_newest(folder, sweep_if_folded)


def _as_one(summaries: list[Summary]) -> Summary:
    """The last version of an update, with what all its versions did."""
    warnings = dict.fromkeys(warning for one in summaries for warning in one.warnings)
    return replace(
        summaries[-1],
        file_records=sum(one.file_records for one in summaries),
        removed_records=sum(one.removed_records for one in summaries),
        warnings=tuple(warnings) if len(summaries) > 1 else summaries[-1].warnings,
    )


@contextmanager
def naming_file(batch: Batch) -> Iterator[None]:
    """The engine knows no file names, so its refusals get one here."""
    try:
        yield
    except InputError as error:
        raise InputError(f"file {batch.name!r}: {error}") from None
