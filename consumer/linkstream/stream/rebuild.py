"""Recomputing a stream from its stored records: the way past a changed model or damage."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from linkstream.config import Config, load_config
from linkstream.config.stream_model import stated_settings
from linkstream.engine import Edits, Engine
from linkstream.errors import InputError
from linkstream.ingest.batch_checks import check_batch, with_fields
from linkstream.posterior.estimate import Identities
from linkstream.store.contents import Change, FileRows
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.reading import read_chain, read_pool
from linkstream.store.salvage import Salvage
from linkstream.store.sweeping import sweep
from linkstream.store.writing import Uncommitted, commit
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.stream.lost_columns import after_rebuild
from linkstream.stream.planning import no_records
from linkstream.stream.renames import renames_in
from linkstream.stream.rereading import Reader, Reading, reading_of, rows_of
from linkstream.stream.stream import naming_file
from linkstream.values.arrays import no_positions
from linkstream.values.batch import RecordName
from linkstream.values.decisions import Decision, as_decisions, as_rows
from linkstream.values.phases import Watch
from linkstream.values.source_state import SourceState
from linkstream.values.update import Summary


class _Former(NamedTuple):
    """What a rebuild keeps of the stream's last state, with the records numbered without gaps."""

    identities: Identities
    decisions: set[Decision[int]]
    reading: Reading


class Rebuild:
    """The records that remain are linked again, and committed as the stream's next version.

    So it is all or nothing, versions go on rising for the readers of the topics, and a writer
    that still has the old model loses the race for the manifest.
    """

    def __init__(self, config: Config, folder: StreamFolder) -> None:
        self._config = config
        self._folder = folder
        self._salvage = Salvage(folder)
        self._engine = Engine(config, folder.name)
        self.file_count = self._salvage.version
        self._former = self._read_former()
        self._catalog, self._decisions = self._salvage.catalog()
        self._renames = renames_in(config)
        self._catalog.eras.rename(self.file_count + 1, self._renames)
        self._stored_columns: dict[str | None, set[str]] = defaultdict(set)  # by source
        self._holdings = Holdings(config, folder, self._catalog)
        self._digests = Digests(config.columns, folder.name)
        optional = [name for name, field in config.fields.items() if field.optional]
        self._reader = Reader(self._engine.model.fields, optional)
        self._first_reader = Reader(self._engine.model.fields, optional)
        self.dropped: list[Decision[RecordName]] = []  # by `commit`, as the new model forbids them

    @property
    def keeps_ids(self) -> bool:
        """False where damage has taken the entity ids with it."""
        return self._former is not None

    def replay(self, watch: Watch) -> Iterator[Summary]:
        """Add what remains of each stored file in turn, writing nothing."""
        catalog, positions = self._catalog, np.arange(len(self._catalog))
        starts = np.searchsorted(catalog.arrivals(positions), np.arange(2, self.file_count + 1))
        for version, remaining in enumerate(np.split(positions, starts)[: self.file_count], 1):
            batch = no_records("update", version, self._config)
            stored = self._holdings.stored(version) if version in catalog.inventory.files else None
            parts = [part for _, part in self._holdings.batches(remaining)]
            for part in [stored.batch(no_positions())] if stored else parts:
                self._stored_columns[part.origin].update(part.columns)
                batch = part
            columns = self._holdings.columns(remaining)
            batch = replace(batch, ids=catalog.ids(remaining), columns=columns)
            check_batch(batch, self._config)
            if batch.source:
                catalog.field_digests[remaining] = self._digests.of_fields(batch)
            first = self._first_reading(stored, batch.ids) if stored or self._former else {}
            with naming_file(batch):
                outcome = self._engine.add(batch, watch, normalised=self._reader.read(batch, first))
            yield outcome.summary

    def commit(self) -> Summary:
        batch = no_records("rebuild", self.file_count + 1, self._config)
        # Before format 4, a rebuild did not record which decisions it dropped.
        standing = [d for d in self._decisions if not self._former or d in self._former.decisions]
        edits = Edits(decisions=tuple(standing))
        outcome = self._engine.add(batch, edits=edits, normalised=self._reader.conclusion())
        kept = set(self._engine.decided)
        self.dropped = [self._named(one) for one in standing if one not in kept]
        cleared = as_rows(replace(d, decision="clear") for d in self._decisions if d not in kept)
        cleared[:, :2] = self._catalog.serials[cleared[:, :2]]
        summary = replace(
            outcome.summary, changed_records=outcome.summary.records, change="rebuild"
        )
        events = self._engine.inherit(self._former.identities).events if self._former else []
        retired = np.array([one for event in events for one in event.others], np.int64)
        outcome = outcome._replace(summary=summary, events=tuple(events), entities=retired)
        draft = Uncommitted(
            Change(batch, "rebuild", {"decided": cleared}, renames=self._renames),
            outcome,
            self._engine.model,
            stated_settings(self._config),
            cursor=None,
            snapshot=self._engine.snapshot,
            delta=None,
            sources=dict(self._sources()),
            republishes=True,
        )
        self._salvage.fill_gaps()
        manifest = commit(self._folder, self._salvage.newest_readable, self._catalog, draft)
        sweep(self._folder, manifest, self._catalog)
        return manifest.summary

    def _sources(self) -> Iterator[tuple[str, SourceState]]:
        newest = self._salvage.newest_readable
        for name, state in newest.sources.items() if newest else ():
            columns = after_rebuild(self._config, name, state.columns, self._stored_columns[name])
            yield name, replace(state, columns=columns)

    def _first_reading(self, stored: FileRows | None, remaining: Sequence[str]) -> Reading:
        """Of the next file's remaining rows. With no state to ask, removed rows help to tell."""
        if self._former:
            start = self._engine.record_count
            return rows_of(self._former.reading, range(start, start + len(remaining)))
        assert stored
        with suppress(InputError):
            whole = self._first_reader.read(with_fields(stored.batch(), self._config.columns), {})
            rows = {one: row for row, one in enumerate(stored.ids(stored.unerased))}
            return rows_of(whole, [rows[one] for one in remaining])
        return {}

    def _named(self, decision: Decision[int]) -> Decision[RecordName]:
        a, b = self._catalog.names(np.array([decision.a, decision.b]))
        return Decision(a, b, decision.decision)

    def _read_former(self) -> _Former | None:
        newest = self._salvage.newest_readable
        if newest is None or newest.version < self.file_count:
            return None
        former = Engine(load_config(newest.settings), self._folder.name, newest.model)
        try:
            former.restore(read_pool(self._folder, read_chain(self._folder, newest)))
        except DamageError:
            return None
        rows = as_rows(former.decisions())
        rows[:, :2] = np.searchsorted(np.flatnonzero(former.entities >= 0), rows[:, :2])
        reading = reading_of(former, self._engine.model.fields)
        return _Former(former.identities(), set(as_decisions(rows)), reading)
