"""From a request, which names records, to what the engine and the store must do."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from linkstream.config import Config
from linkstream.containers.stored import union
from linkstream.containers.text_table import ABSENT
from linkstream.engine import Edits, Engine
from linkstream.errors import InputError
from linkstream.ingest.batch_checks import check_batch, same_records, with_fields
from linkstream.store.contents import Numbering
from linkstream.stream.barring import NO_DIGESTS, Barring, Screening
from linkstream.stream.change_plan import ChangePlan
from linkstream.stream.digests import Digests
from linkstream.stream.erasing import Erasure, find_copies
from linkstream.stream.holdings import Holdings
from linkstream.stream.lost_columns import watched
from linkstream.stream.notices import MOST_NAMED, Notice
from linkstream.stream.numbering import counterparts, guess_own_ids, stored_numbering
from linkstream.stream.snapshots import after_snapshot
from linkstream.stream.updating import UpdatePlanner
from linkstream.values.arrays import Array
from linkstream.values.batch import (
    Batch,
    RecordName,
    Removal,
    Request,
    Ruling,
    SnapshotEnd,
    SnapshotGap,
)
from linkstream.values.decisions import Decision
from linkstream.values.source_state import Sources, SourceState
from linkstream.values.update import ChangeKind


class NameTakenError(InputError):
    """The stream has other records under this file's name. Each caller says how to go on."""


class Planner:
    """Works out what a request must change, and changes nothing.

    It raises InputError for a request that cannot be met.
    """

    def __init__(
        self, config: Config, stream: str, engine: Engine, holdings: Holdings, sources: Sources
    ) -> None:
        self._config, self._stream, self._engine = config, stream, engine
        self._holdings, self._catalog = holdings, holdings.catalog
        self._digests = Digests(config.columns, stream)
        self._sources = sources
        self.updates = UpdatePlanner(engine, holdings, self._digests, sources)

    def plan(self, request: Request, has_own_ids: bool | None = None) -> ChangePlan:
        """What a file, a removal, some decisions or word of a snapshot must change.

        `has_own_ids` says whether a batch's ids are more than row numbers, if that is known.
        """
        if isinstance(request, Removal):
            return self._stale_removal(request) if request.only_stale else self._removal(request)
        if isinstance(request, SnapshotEnd | SnapshotGap):
            return self._snapshot(request)
        if isinstance(request, Ruling):
            return self._ruling(request)
        check_batch(request, self._config)
        if has_own_ids is None:
            has_own_ids = guess_own_ids(self._config, self._holdings, request)
        screening = Barring(self._config, self._stream, self._holdings).screen(request, has_own_ids)
        batch = request.take(np.flatnonzero(~screening.is_barred).tolist())
        if batch.source:
            plan = self.updates.plan(batch)
        else:
            numbering = Numbering(has_own_ids, len(request.ids))
            plan = replace(self._file(batch, has_own_ids), numbering=numbering)
        return replace(
            self._watching(plan, batch),
            barred=len(request.ids) - len(batch.ids),
            bars=screening.digests,
            notices=(*_notices_of_erased(request, screening, plan), *plan.notices),
        )

    def _watching(self, plan: ChangePlan, batch: Batch) -> ChangePlan:
        """With what the batch shows of its source's columns."""
        if batch.origin not in self._config.sources or (plan.is_needless and not batch.source):
            return plan
        changed = plan.amendments.changed if plan.amendments else plan.batch
        replaced = (
            self._holdings.find(batch.source, changed.ids)
            if batch.source
            else np.full(len(changed.ids), ABSENT)
        )
        before = self._sources.get(batch.origin, SourceState())
        columns = watched(self._config, before.columns, batch, changed, replaced, self._engine)
        after = replace(before, columns=columns)
        is_needless = plan.is_needless and after.lost_fields == before.lost_fields
        return replace(
            plan, sources={**self._sources, batch.origin: after}, is_needless=is_needless
        )

    def _snapshot(self, word: SnapshotEnd | SnapshotGap) -> ChangePlan:
        before = self._sources.get(word.source, SourceState())
        after = after_snapshot(before, word, self._catalog)
        sources = {**self._sources, word.source: after}
        return ChangePlan(
            "update", self._no_records("update"), sources=sources, is_needless=after is before
        )

    def _file(self, batch: Batch, has_own_ids: bool) -> ChangePlan:
        """Plans a plain file: as new, as a replacement, or as needless if it is there already."""
        if batch.replaces:
            self._holdings.require(batch.name)
        if not self._catalog.holds(batch.name):
            return ChangePlan("file", batch)
        if (file := self._catalog.inventory.file(batch.name)) is None:
            raise InputError(
                f"{batch.name!r} is a source of stream {self._stream!r}; read the file as that "
                "source's, or give it another name"
            )
        stored, positions = self._holdings.stored(file.version), self._catalog.positions(file.name)
        if not batch.replaces and same_records(stored.batch(), batch):
            return ChangePlan("file", batch, is_needless=True)
        held = stored.batch(self._holdings.live_rows(file))
        if batch.replaces:
            had_own_ids, _ = stored_numbering(self._config, self._holdings, file, stored)
            held = with_fields(held, self._config.columns)
            return self._replacement(batch, held, positions, has_own_ids and had_own_ids)
        if not same_records(held, batch):
            raise NameTakenError(
                f"stream {self._stream!r} already has a different file named {batch.name!r}"
            )
        return ChangePlan("file", batch, is_needless=True)

    def _replacement(self, batch: Batch, held: Batch, positions: Array, by_id: bool) -> ChangePlan:
        """Plans a file that takes the place of one with its name.

        The whole file comes anew, so that the rule of one record per file holds for it.
        """
        old_rows, new_rows = (self._digests.of_rows(one).tolist() for one in (held, batch))
        if dict(zip(held.ids, old_rows, strict=True)) == dict(
            zip(batch.ids, new_rows, strict=True)
        ):
            return ChangePlan("replacement", batch, is_needless=True)
        rows = counterparts(held, batch, self._digests, by_id)
        replaced = np.full(len(rows), ABSENT, np.int64)
        replaced[rows != ABSENT] = positions[rows[rows != ABSENT]]
        staying = set(batch.ids)
        return ChangePlan(
            "replacement",
            batch,
            Edits(positions, replaced),
            departing=tuple(RecordName(batch.name, one) for one in held.ids if one not in staying),
            freed=(batch.name,),
            notices=() if by_id else (*self._lost_decisions(np.setdiff1d(positions, replaced)),),
        )

    def _lost_decisions(self, unmatched: Array) -> Iterator[Notice]:
        gone = set(unmatched.tolist())
        if lost := [one for one in self._engine.decisions() if not gone.isdisjoint((one.a, one.b))]:
            yield Notice(
                f"{len(lost)} decisions were about rows that have changed or gone. Without ids a "
                "corrected row is a new record, so make again those that still hold. By the old "
                "row numbers, they were",
                list(map(self._holdings.named, lost)),
            )

    def _removal(self, removal: Removal) -> ChangePlan:
        """Plans the removal or erasure of some records or whole files."""
        erasure = None
        if removal.erases:
            erasure = find_copies(self._config, self._holdings, self._digests, removal.targets)
        ids_by_file: dict[str, list[str]] = defaultdict(list)
        whole = sorted({file for file, record_id in removal.targets if record_id is None})
        for file, record_id in removal.targets:
            ids_by_file[file] += [] if record_id is None else [record_id]
        parts = [self._catalog.positions(file) for file in whole]
        for file, ids in ids_by_file.items():
            parts.append(positions := self._holdings.find(file, ids))
            if not erasure:
                self._holdings.require(file)
                for at in np.flatnonzero(positions == ABSENT)[:1]:
                    self._holdings.position((file, ids[at]))
        removed = union(parts)
        removed = removed[removed != ABSENT]
        freed = tuple(filter(self._catalog.holds, whole))
        kind: ChangeKind = "erasure" if erasure else "removal"
        return ChangePlan(
            kind,
            self._no_records(kind),
            Edits(removed, compacts=removal.erases),
            departing=tuple(self._catalog.names(removed)),
            freed=freed,
            erasure=erasure,
            bars=erasure.digests if erasure else NO_DIGESTS,
            notices=(*erasure.notices, *self._identical(removed, erasure)) if erasure else (),
            is_needless=not (len(removed) or freed or (erasure and erasure.is_needed)),
        )

    def _stale_removal(self, removal: Removal) -> ChangePlan:
        parts = []
        for source, _ in removal.targets:
            self._holdings.require(source)
            since = self._sources.get(source, SourceState()).snapshot_at
            parts.append(self._catalog.unheard(source, since))
        return self._removal(Removal(self._catalog.names(union(parts))))

    def _identical(self, removed: Array, erasure: Erasure) -> Iterator[Notice]:
        """Warns of records that remain with the same values as erased ones.

        Whoever asked to be forgotten may well be in the stream again, under another name.
        """
        departed = {}
        with suppress(InputError):  # dates that read both ways, in a stream that knows no order
            departed = self._engine.normalise(erasure.departed)
        if len(records := self._engine.identical(removed, departed)):
            files = sorted(set(self._catalog.file_names(records)))
            yield Notice(
                f"{len(records)} records with the same values as erased ones remain, in "
                f"{', '.join(map(repr, files[:MOST_NAMED]))}; erase them too if they are the same",
                self._catalog.names(records[: MOST_NAMED + 1]),
            )

    def _ruling(self, ruling: Ruling) -> ChangePlan:
        position, name = self._holdings.position, self._holdings.name
        decisions = [
            Decision(position(one.a), position(one.b), one.decision) for one in ruling.decisions
        ]
        for one in decisions:
            if one.a == one.b:
                raise InputError(f"{name(one.a)} is named twice; name two different records")
        if cause := refusal_of(self._engine, self._holdings, decisions):
            raise InputError(cause)
        news = self._engine.new_decisions(decisions)
        edits = Edits(decisions=news)
        return ChangePlan("decision", self._no_records("decision"), edits, is_needless=not news)

    def _no_records(self, kind: ChangeKind) -> Batch:
        return no_records(kind, self._engine.version + 1, self._config)


def refusal_of(engine: Engine, holdings: Holdings, decisions: list[Decision[int]]) -> str | None:
    """Why some decisions cannot all be recorded, if they cannot."""
    if not (found := engine.first_clash(decisions)):
        return None
    decision, clash = found
    reasons = [str(holdings.named(link)) for link in clash.chain]
    if clash.records:
        names = (str(holdings.name(at)) for at in clash.records)
        reasons.append(f"{' and '.join(names)} {clash.rule}")
    advice = ". Clear one of those first" * any(not one.trusted_id for one in clash.chain)
    return (
        f"the decision that {holdings.named(decision)} is refused, as {'; '.join(reasons)}. "
        f"No decision was recorded{advice}"
    )


def _notices_of_erased(request: Batch, screening: Screening, plan: ChangePlan) -> Iterator[Notice]:
    if count := screening.is_barred.sum():
        yield Notice(f"{count} of its records were erased before, and are left out")
    if len(rows := np.flatnonzero(screening.is_copy)) and not plan.is_needless:
        yield Notice(
            f"{len(rows)} of its records have the id and values of one that was erased from "
            "another file, and were added; erase them too if they are the same",
            [RecordName(request.owner, request.ids[row]) for row in rows.tolist()],
        )


def no_records(kind: ChangeKind, version: int, config: Config) -> Batch:
    """What the engine is given in a version that is no file."""
    return Batch(f"{kind}-{version}", [], {name: [] for name in config.columns})
