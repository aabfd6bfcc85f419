"""The engine's front: add a file, ask about the result, and get the state in or out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from linkstream.candidates.shortlists import Found
from linkstream.compare.copies import first_copy
from linkstream.compare.normalise import (
    Normalised,
    compared_columns,
    normalise_file,
    normalise_record,
)
from linkstream.compare.units import Origins
from linkstream.config import Config
from linkstream.config.stream_model import StreamModel, new_model
from linkstream.config.tuning import DEFAULT_TUNING, Tuning
from linkstream.containers.lists import Lists
from linkstream.containers.stored import distinct
from linkstream.engine import inquiry
from linkstream.engine.admission import Arrival
from linkstream.engine.bulk import Run, arrival_of, gathered
from linkstream.engine.departure import Edits
from linkstream.engine.identical import identical_records
from linkstream.engine.matching import Matcher
from linkstream.engine.origins import changed_rules, origin_of
from linkstream.engine.state import State
from linkstream.engine.support import best_supported
from linkstream.engine.ties import Clash
from linkstream.engine.update import update
from linkstream.errors import InputError
from linkstream.field_types import FieldModel, Learnt
from linkstream.posterior.estimate import Identities, Revision
from linkstream.posterior.told import Tolerance
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import Arrays
from linkstream.values.batch import Batch
from linkstream.values.decisions import Decision, as_decisions
from linkstream.values.evidence import Explanation, Match
from linkstream.values.update import Outcome, RecordResults, Summary

_MOST_UNPRUNED_RECORDS = 5_000
_FEW_RECORDS = 1_000  # starting threads would cost more than they save


class Draws(NamedTuple):
    """The pool as a user sees it: each member's entities, m and u."""

    labels: Array  # (members, records): the first record of each record's entity
    m: Array  # (members, columns)
    u: Array
    columns: tuple[tuple[str, str], ...]  # field, level


class Engine:
    """Holds one stream's posterior, updates it, and answers questions about it.

    It is not thread-safe, but separate engines may run in separate threads.
    """

    def __init__(
        self,
        config: Config,
        stream: str,
        model: StreamModel | None = None,
        tuning: Tuning = DEFAULT_TUNING,
    ) -> None:
        """`model` is a stored stream's. Without it, the config makes one with today's defaults."""
        self.model = model or new_model(config)
        self._state = State(config, stream, self.model, tuning)
        self._matcher: Matcher | None = None
        self.has_compacted = False  # the last `add` closed all gaps, which renumbered the records
        self.decided: list[Decision[int]] = []  # by it, or passed on to the records that it added

    @property
    def version(self) -> int:
        return self._state.version

    @property
    def record_count(self) -> int:
        return self._state.corpus.live

    @property
    def sources(self) -> list[str]:
        """The sources that have sent records."""
        return list(self._state.units.sources)

    @property
    def entities(self) -> Array:
        """Each position's entity id, or -1 for a removed record. Do not keep it across an `add`."""
        return self._state.estimate.entities.rows

    def add(
        self,
        batch: Batch,
        watch: Callable[[str], None] = lambda phase: None,
        edits: Edits | None = None,
        normalised: Mapping[str, Normalised] | None = None,
    ) -> Outcome:
        """Updates the posterior. `watch` hears the phase often, and may raise to stop the update.

        `normalised` holds the batch's columns, where the caller has had to read them already.
        InputError leaves the engine unchanged. After any other exception it must be discarded.
        """
        state, edits = self._state, edits or Edits()
        watch("compare")
        self._check_growth(len(batch.ids) - len(edits.removed))
        normalised = normalised or self.normalise(batch.columns, watch)
        columns = [normalised[name] for name in state.fields.names]
        warnings = [warning for column in columns for warning in column.warnings]
        origins = Origins([origin_of(state, batch.origin)], [len(batch.ids)])
        arrival = Arrival(batch.name, compared_columns(columns), origins, edits, warnings)
        return self._update(arrival, normalised, watch)

    def add_bulk(
        self, runs: Iterable[Run], watch: Callable[[str], None] = lambda phase: None
    ) -> Iterator[Summary]:
        """Links records in as few updates as memory allows, however many versions brought them.

        Like `add`, an update may close the gaps of removed records. `has_compacted` tells.
        """
        for group in gathered(self._state, runs):
            watch("compare")
            self._check_growth(sum(run.size for run in group))
            yield self._update(arrival_of(self._state, group), group[-1].columns, watch).summary

    def skip_to(self, version: int) -> None:
        """Makes that the version of the next `add`. Store a snapshot after it."""
        self._state.corpus.set_version(version - 1)

    def arrivals(self) -> Array:
        """The version that brought each record that remains."""
        corpus = self._state.corpus
        return np.asarray(corpus.files.rows[corpus.remaining()] + 1)

    def normalise(
        self,
        raw: Mapping[str, Sequence[str | None]],
        watch: Callable[[str], None] = lambda phase: None,
    ) -> dict[str, Normalised]:
        """A file's columns as the stream would read them now. It changes nothing."""
        optional = [name for name, field in self._state.config.fields.items() if field.optional]
        return normalise_file(raw, self._models, self._learnt, optional, lambda: watch("compare"))

    def normalised(self, field: str, records: Array | None = None) -> Normalised:
        """The field's values in those records, or in all that remain, as they were read."""
        corpus = self._state.corpus
        records = corpus.remaining() if records is None else records
        codes = corpus.codes.rows[records, self._state.fields.names.index(field)]
        used = distinct(codes[codes >= 0]).astype(np.int64)
        texts = dict(zip(used.tolist(), corpus.vocabulary.texts(used), strict=True))
        return Normalised(list(map(texts.get, codes.tolist())), self._learnt.get(field, {}), [])

    def has_values(self, records: Array) -> dict[str, Array]:
        """By field: whether each record has a value."""
        codes = self._state.corpus.codes.rows[records]
        return dict(zip(self._state.fields.names, (codes >= 0).T, strict=True))

    def identical(self, records: Array, others: Mapping[str, Normalised]) -> Array:
        """The other records that equal one of these, or a row of `others`, in every field."""
        columns = [others[name].values for name in self._state.fields.names if others]
        return identical_records(self._state.corpus, records, columns)

    def keeps_apart(self, source: str | None) -> bool:
        """Whether two records of one batch from there are kept apart, but not those of two."""
        origin = origin_of(self._state, source)
        return not (origin.duplicates or origin.is_unit)

    def changed_rules(self) -> list[str]:
        """A phrase for each source whose `duplicates` in the config is not what the stream has."""
        return list(changed_rules(self._state))

    def decisions(self) -> list[Decision[int]]:
        """The decisions that stand."""
        return list(as_decisions(self._state.decisions.rows))

    def first_copy(self) -> int | None:
        """The position of a record of the first earlier file with just the newest one's values."""
        return first_copy(self._state.corpus)

    def first_clash(self, decisions: Sequence[Decision[int]]) -> tuple[Decision[int], Clash] | None:
        """The first of some decisions that contradicts those before it, or those that stand."""
        records = np.array([(one.a, one.b) for one in decisions], np.int64).ravel()
        return self._state.decisions.first_clash(self._state.pool.closure(records), decisions)

    def new_decisions(self, decisions: Sequence[Decision[int]]) -> tuple[Decision[int], ...]:
        """Those that would change anything, one for each pair."""
        return tuple(self._state.decisions.news(decisions))

    def delta(self) -> Arrays | None:
        """What the last `add` changed, unless it compacted. It is only valid until the next."""
        return None if self.has_compacted else self._state.export(whole=self.version <= 1)

    def snapshot(self) -> Arrays:
        return self._state.export(whole=True)

    def restore(self, parts: Iterable[Arrays]) -> None:
        """Loads stored state.

        On a new engine, give a snapshot or the first delta. Then each later delta, at any time.
        """
        for arrays in parts:
            self._matcher = None
            self._state.follow(arrays)
            self._state.mark_saved()

    def warm(self) -> None:
        """Builds the search index now, so that the next update or match need not."""
        self._warm_matcher()

    def results(self, records: Array | None = None) -> RecordResults:
        """The results of every record, or of some and all that any member links to them."""
        state = self._state
        records = state.corpus.remaining() if records is None else state.pool.closure(records)
        with self._threads(len(records)) as threads:
            return state.estimate.results(state.pool.rings.cells, records, threads)

    def draws(self) -> Draws:
        """The pool's members, over the records that remain, numbered without gaps."""
        pool, fields = self._state.pool, self._state.fields
        with self._threads(self.record_count) as threads:
            labels = self._state.labels(self._state.corpus.remaining(), threads)
        columns = tuple(
            (name, level)
            for name, levels in zip(fields.names, fields.level_names, strict=True)
            for level in levels
        )
        m, u = self._state.plain_m(pool.m.rows)[:, fields.used], pool.u.rows[:, fields.used]
        return Draws(labels, m, u, columns)

    def labels(self, records: Array) -> tuple[Array, Array]:
        """The closure of some records, and each member's labels of it, as in `draws`."""
        positions = self._state.pool.closure(records)
        with self._threads(len(positions)) as threads:
            return positions, self._state.labels(positions, threads)

    def identities(self) -> Identities:
        return self._state.estimate.identities()

    def inherit(self, former: Identities) -> Revision:
        """Takes over another engine's ids and readers, and returns what is news to those.

        It has the same records, and no gaps. Store a snapshot next.
        """
        state = self._state
        tolerance, rings = Tolerance(state.config.min_change), state.pool.rings.cells
        with self._threads(self.record_count) as threads:
            return state.estimate.inherit(former, rings, state.version, tolerance, threads)

    def heir(self, entity: int) -> int | None:
        """The id that a retired one leads to, if any. Any other id leads to itself."""
        return self._state.estimate.heir(entity)

    def best_supported(self, records: Array, offsets: Array) -> dict[str, Array]:
        """By field: whether each record has its entity's merged value. Entities lie end to end."""
        names, configs = self._state.fields.names, self._state.config.fields
        by_newest = np.array([configs[name].merge == "newest" for name in names])
        chosen = best_supported(self._state.corpus, records, offsets, by_newest)
        return dict(zip(names, chosen.T, strict=True))

    def explain(self, a: int, b: int) -> Explanation[int]:
        with self._threads(2) as threads:
            return inquiry.explain(self._state, a, b, threads)

    def shortlists(self, records: Array) -> Lists:
        """Each record's candidates, best first, with the log of the evidence for each."""
        return self._state.candidates.lists_of(records)

    def least_unlike(self, records: Array) -> Found:
        """Searches for the best partners of some sorted records, even if none is plausible."""
        state, candidates = self._state, self._state.candidates
        with self._threads(self.record_count) as threads:
            chains = candidates.warm(len(state.corpus), threads)
            return candidates.least_unlike(records, state.guide(state.totals.rows), chains, threads)

    def match(self, record: Mapping[str, str | None], source: str | None = None) -> Match[int]:
        """The entities that a record would join, without adding it.

        Once the engine is warm it writes nothing, so any number of threads may call it.
        """
        columns = normalise_record(record, self._models, self._learnt)
        if not self.record_count:
            return Match((), 1.0)
        return self._warm_matcher().match(columns, origin_of(self._state, source))

    def _check_growth(self, growth: int) -> None:
        size = self.record_count + growth
        if not self._state.config.candidates.prune and size > _MOST_UNPRUNED_RECORDS:
            raise InputError(
                f"candidates.prune: false weighs every pair, and stops at "
                f"{_MOST_UNPRUNED_RECORDS} records; this file would make {size}"
            )

    def _update(
        self, arrival: Arrival, newest: Mapping[str, Normalised], watch: Callable[[str], None]
    ) -> Outcome:
        """`newest` has what is now known of how each field is written."""
        state, self._matcher = self._state, None
        state.mark_saved()
        state.notes.learnt.update({name: newest[name].learnt for name in state.fields.names})
        outcome, self.has_compacted, self.decided = update(state, arrival, watch)
        return outcome

    def _warm_matcher(self) -> Matcher:
        if self._matcher is None:
            with self._threads(self.record_count) as threads:
                self._matcher = Matcher(self._state, threads)
        return self._matcher

    def _threads(self, records: int) -> Threads:
        return Threads(self._state.config.sampler.threads if records > _FEW_RECORDS else 1)

    @property
    def _models(self) -> dict[str, FieldModel]:
        return dict(zip(self._state.fields.names, self._state.fields.models, strict=True))

    @property
    def _learnt(self) -> dict[str, Learnt]:
        notes = self._state.notes
        orders = {name: {"order": order} for name, order in notes.date_orders.items()}
        return {**orders, **notes.learnt}
