"""Recomputing a stream from its stored records: the way past a changed model or damage."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from linkstream.config import Config, load_config
from linkstream.config.stream_model import stated_settings
from linkstream.containers.stored import union
from linkstream.engine.admission import dropped_decisions
from linkstream.errors import ConflictError
from linkstream.store.contents import Change
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import Manifest
from linkstream.store.sweeping import sweep
from linkstream.store.writing import Uncommitted, commit
from linkstream.stream.former import Former
from linkstream.stream.hold import take_turn
from linkstream.stream.lost_columns import after_rebuild
from linkstream.stream.outboxes import read_outbox, undelivered
from linkstream.stream.outdated import link_again
from linkstream.stream.planning import no_records
from linkstream.stream.relinking import Relinking
from linkstream.stream.renames import renames_in
from linkstream.stream.stream import sweep_lost_work
from linkstream.values.batch import RecordName
from linkstream.values.decisions import Decision, as_rows
from linkstream.values.phases import Watch
from linkstream.values.source_state import SourceState
from linkstream.values.update import EntityEvent, Outcome, Summary

LOST_IDS = "the entity ids were lost with the damaged checkpoint, so they are assigned again"

# What may be left to do while the service waits, and how many rounds are spent on getting there.
_FEW_RECORDS, _FEW_VERSIONS, _MOST_ROUNDS = 1_000, 20, 10


class Rebuild:
    """The records that remain are linked again, and committed as the stream's next version.

    So it is all or nothing, versions go on rising for the readers of the topics, and a writer
    that still has the old model loses the race for the manifest. Others may write until then.
    With `republishes`, the service sends every record again, and not only those that changed.
    """

    def __init__(self, config: Config, folder: StreamFolder, republishes: bool = False) -> None:
        self._config, self._folder, self._republishes = config, folder, republishes
        self._former = Former(config, folder)
        self._relinking = Relinking(config, folder.name, self._former)
        self._first_version = self.file_count = self._former.version
        self.record_count = len(self._former.remaining.serials)
        self.keeps_ids = self._former.engine is not None  # unless damage has taken them
        # `commit` sets these. The decisions are those that the new model forbids.
        self.dropped: list[Decision[RecordName]] = []
        self.events: tuple[EntityEvent, ...] = ()

    def replay(self, watch: Watch) -> Iterator[Summary]:
        """Links the records that the stream has now, and writes nothing.

        It yields each update's summary, and a copy for each file that had warnings in reading.
        """
        for summary in self._relinking.catch_up(watch):
            for file, warnings in self._take_warnings():
                yield replace(summary, file=file, warnings=warnings)
            catalog, positions = self._former.catalog, self._former.remaining.positions
            (last_file,) = catalog.file_names(positions[[summary.records - 1]])
            yield replace(summary, file=last_file)

    def commit(self, watch: Watch = lambda phase: None) -> Summary:
        """Catches up with the other writers, and takes over. Call it once."""
        manifest = take_turn(
            self._folder, partial(self._draw_near, watch), partial(self._take_over, watch)
        )
        sweep(self._folder, manifest, self._former.catalog)
        self.file_count = manifest.version - 1
        late = [f"{file}: {one}" for file, warnings in self._take_warnings() for one in warnings]
        linked = self._relinking.linked
        del self._relinking, self._former  # as the stream may have to be loaded once more
        if len(outdated := linked["serial"][linked["is_outdated"]]):
            late += link_again(self._config, self._folder, outdated, watch)
        return replace(manifest.summary, warnings=(*manifest.summary.warnings, *late))

    def _draw_near(self, watch: Watch) -> bool:
        """Leaves little for the takeover to do, and says whether a service has been writing."""
        former = self._former
        for _ in range(_MOST_ROUNDS):
            behind = former.refresh()
            if self._relinking.backlog() > _FEW_RECORDS:
                list(self._relinking.catch_up(watch))
            elif behind <= _FEW_VERSIONS:
                break
        return former.is_served and former.version > self._first_version

    def _take_over(self, watch: Watch) -> Manifest | None:
        """None if another writer has committed first."""
        former, relinking = self._former, self._relinking
        former.refresh()
        list(relinking.catch_up(watch))
        if self._folder.has_later(former.version):
            return None
        draft = self._draft(relinking.conclude(former.version + 1, watch))
        watch("checkpoint")
        catalog, linked, positions = (
            former.hand_over(),
            relinking.linked,
            former.remaining.positions,
        )
        lasting = np.flatnonzero(linked["field_digest"])
        catalog.field_digests[positions[lasting]] = linked["field_digest"][lasting]
        catalog.digests[positions[linked["is_outdated"]]] = 0  # so that any row for it is news
        self.dropped = list(map(self._named, relinking.dropped))
        self.events = draft.outcome.events
        try:
            return commit(self._folder, former.manifest, catalog, draft)
        except ConflictError:
            sweep_lost_work(self._folder, former.version)
            return None

    def _draft(self, outcome: Outcome) -> Uncommitted:
        former, relinking, config = self._former, self._relinking, self._config
        engine, republishes = relinking.engine, self._republishes or not self._has_whole_past()
        if former.engine:
            events, changes, entities = engine.inherit(former.engine.identities())
            reread = engine.entities[relinking.linked["is_reread"] | (not self._merges_alike())]
            outcome = Outcome(outcome.summary, tuple(events), changes, union([entities, reread]))
        summary = replace(
            outcome.summary,
            change="rebuild",
            changed_records=engine.record_count if republishes else len(outcome.changes.records),
            warnings=(*dropped_decisions(len(relinking.dropped)), *outcome.summary.warnings),
        )
        kept = set(former.remaining.decisions()).difference(relinking.dropped)
        stored = former.remaining.stored_decisions()
        cleared = as_rows(replace(one, decision="clear") for one in stored if one not in kept)
        batch = no_records("rebuild", summary.version, config)
        return Uncommitted(
            Change(batch, "rebuild", {"decided": cleared}, renames=renames_in(config)),
            outcome._replace(summary=summary),
            engine.model,
            stated_settings(config),
            cursor=None,
            snapshot=engine.snapshot,
            delta=None,
            sources=dict(self._sources()),
            republishes=republishes,
        )

    def _has_whole_past(self) -> bool:
        """Whether it is known what readers were told, and all of it can still reach them."""
        former = self._former
        if former.engine is None or former.manifest is None:
            return False
        try:
            for version in undelivered(self._folder, former.manifest):
                with suppress(ConflictError):  # it has been delivered just now
                    read_outbox(self._folder, former.catalog, version)
        except DamageError:
            return False
        return True

    def _merges_alike(self) -> bool:
        """Whether an entity whose records read as they did has the merged record that it had."""
        before = load_config(self._former.manifest.settings) if self._former.manifest else None
        rules = [
            config and {name: field.merge for name, field in config.fields.items()}
            for config in (before, self._config)
        ]
        return rules[0] == rules[1]

    def _sources(self) -> Iterator[tuple[str, SourceState]]:
        newest, stored = self._former.manifest, self._relinking.rows.stored_columns
        for name, state in newest.sources.items() if newest else ():
            columns = after_rebuild(self._config, name, state.columns, stored[name])
            yield name, replace(state, columns=columns)

    def _take_warnings(self) -> list[tuple[str, tuple[str, ...]]]:
        rows = self._relinking.rows
        taken, rows.warnings = rows.warnings, []
        return taken

    def _named(self, decision: Decision[int]) -> Decision[RecordName]:
        catalog = self._former.catalog
        a, b = catalog.names(catalog.positions_of(np.array([decision.a, decision.b])))
        return Decision(a, b, decision.decision)
