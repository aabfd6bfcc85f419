"""All that a stream remembers between updates."""

import hashlib
from collections.abc import Mapping

import numpy as np

from linkstream.candidates.shortlists import Candidates, Guide
from linkstream.compare.corpus import Corpus
from linkstream.compare.fields import Fields
from linkstream.compare.levels import LEVEL_SLOTS
from linkstream.compare.tree import ALONE, by_cell, by_context
from linkstream.compare.units import Origin, Units
from linkstream.config import Config
from linkstream.config.stream_model import StreamModel
from linkstream.config.tuning import Tuning
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group
from linkstream.dependence.learnt import Dependence
from linkstream.engine.decisions import Decisions
from linkstream.engine.notes import StreamNotes
from linkstream.model.chains import entity_labels
from linkstream.model.likelihood import LIKELIHOODS, sources_per_record
from linkstream.model.pool import Pool
from linkstream.model.priors import u_shapes
from linkstream.posterior.estimate import Estimate
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import Arrays, no_positions, normalised


class State(Group):
    """A stream's records, candidates, pool, point estimate and decisions, stored as one group.

    `model` defines the posterior. `config` gives only what may change between updates.
    """

    def __init__(self, config: Config, stream: str, model: StreamModel, tuning: Tuning) -> None:
        self.config, self.stream, self.model, self.tuning = config, stream, model, tuning
        self.fields = Fields(model.fields)
        self.u_prior = self.fields.used * model.u_prior
        self.likelihood = LIKELIHOODS[model.kind]
        self.corpus = Corpus(
            self.fields, model.term_frequency, model.frequency_smoothing, model.crowds_count_once
        )
        self.units = Units(self.corpus, model.duplicates_within_file)
        self.candidates = Candidates(self.corpus, self.units, model, config.candidates, tuning)
        self.pool = Pool(len(self.fields), sources_per_record(self.likelihood, len(self.fields)))
        self.dependence = Dependence(self.corpus, tuning.dependence)
        self.estimate = Estimate(tuning.hysteresis, tuning.most_listed)
        self.decisions = Decisions(self.corpus, self.units, model)
        self.totals = Rows(np.float64, self.u_prior.shape[1])
        self.totals.append(np.zeros(self.u_prior.shape))
        self.notes = StreamNotes()
        super().__init__(
            corpus=self.corpus,
            units=self.units,
            candidates=self.candidates,
            pool=self.pool,
            estimate=self.estimate,
            decisions=self.decisions,
            totals=self.totals,
            notes=self.notes,
            **({"dependence": self.dependence} if model.dependence == "learn" else {}),
        )

    @property
    def version(self) -> int:
        return self.corpus.version

    @property
    def m_prior(self) -> Array:
        """(fields, contexts, levels). That of the context ALONE serves for a field as a whole."""
        prior: Array = self.fields.m_prior[:, None] + self.dependence.structure.anchors
        return prior

    @property
    def takes_shortcuts(self) -> bool:
        return self.config.sampler.method == "auto" and self.config.candidates.prune

    @property
    def is_pairless(self) -> bool:
        """Whether all records are in the newest one's unit, which holds no duplicates."""
        units, newest = self.units, self.units.newest
        is_clean = newest is not None and not units.duplicates[newest]
        return is_clean and units.layout().sizes[newest] == self.corpus.live

    @property
    def m_contexts(self) -> int:
        """How many contexts the pool's tables need: the tree's, for each m."""
        return self.dependence.tree.width * self.units.layout().m_table_count

    def is_survey_due(self, arriving: Mapping[Origin, int], leaving: int) -> bool:
        """Whether a survey is due, once those records have come and so many have left."""
        size = self.corpus.live + sum(arriving.values()) - leaving
        return self.model.dependence == "learn" and any(
            self._is_survey_due_for(origin, count, size) for origin, count in arriving.items()
        )

    def _is_survey_due_for(self, origin: Origin, arriving: int, size: int) -> bool:
        sizes = np.append(self.units.layout().sizes, 0)
        if origin.is_unit:
            own = int(sizes[self.units.unit_for(origin)]) + arriving
            is_due = self.dependence.is_due_for(str(origin.source), own, size)
            return is_due or self.dependence.is_due(size, None)
        shows_no_repeats = len(self.units) and not self.units.duplicates[0]
        needs_files = self.model.look_alikes == "classes" and shows_no_repeats
        return self.dependence.is_due(size, self.units.extent(0) if needs_files else None)

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        self.units.follow(len(self.pool.repeats))

    def follow(self, delta: Arrays) -> None:
        """As `load`, for a state whose index is in use."""
        of_corpus = {key.removeprefix("corpus."): array for key, array in delta.items()}
        self.candidates.unindex(self.corpus.removals_in(of_corpus))
        self.load(delta)

    def generator(self, purpose: str) -> np.random.Generator:
        """Randomness that depends on the seed, the stream, the version and nothing else."""
        name = repr((self.config.seed, self.stream, self.version, purpose))
        digest = hashlib.sha256(name.encode(errors="backslashreplace")).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def labels(self, closure: Array, threads: Threads) -> Array:
        """(members, records): the place in the sorted `closure` of each one's oldest fellow."""
        order = self.units.order(closure)
        labels = entity_labels(self.pool.read(closure[order], no_positions(), threads).before)
        if self.units.are_in_order:
            return labels
        earliest = np.full(labels.shape, len(closure), labels.dtype)
        np.minimum.at(earliest, (np.arange(len(labels))[:, None], labels), order)
        return np.take_along_axis(earliest, labels, axis=1)[:, np.argsort(order)]

    def kin_reach(self, positions: Array) -> Array:
        """Kin are sought among so many of the model's first records: those that each could repeat.

        A look-alike in its own file is written as it is, and would outweigh its true original.
        """
        if self.model.look_alikes == "kin":
            return self.units.ranks(positions)
        return self.units.choices(positions)

    def cell_prior(self) -> Array:
        """(fields, cells): the prior of each m in turn."""
        tree = self.dependence.tree
        priors = (self._own_priors() * tree.in_use()[:, :, None])[:, :, : tree.width]
        return by_cell(np.concatenate(priors, axis=1))

    def level_counts(self) -> Array:
        """(fields, levels): the members' mean count of the comparisons that count towards m."""
        counts: Array = by_context(self.pool.counts.mean).sum(axis=1)
        return counts

    def mean_m_and_u(self) -> tuple[Array, Array]:
        """(fields, levels), whatever the context."""
        counts = self.pool.counts.rows
        m = normalised(self.m_prior[:, ALONE] + by_context(counts).sum(axis=2))
        u = self.mean_u(self.totals.rows, counts)
        return m.mean(axis=0), u.reshape(-1, *self.u_prior.shape).mean(axis=0)

    def expected_m_and_u(self, counts: Array) -> tuple[Array, Array]:
        """The means given each member's counts, in the shapes that `Members` has them."""
        prior = self.cell_prior()
        shapes = by_context((prior + counts) * (prior > 0))
        sums = shapes.sum(axis=-1, keepdims=True)
        m = (shapes / np.where(sums > 0, sums, 1)).reshape(counts.shape)
        return m, self.mean_u(self.totals.rows, counts)

    def mean_m_of(self, record: int) -> Array:
        """(fields, contexts, levels): the m that the record has as a repeat."""
        table = self.units.layout().m_tables[self.units.of[record]]
        prior = self._own_priors()[table, :, : self.dependence.tree.width]
        m: Array = normalised(prior + self._by_table(self.pool.counts.rows)[:, :, table]).mean(
            axis=0
        )
        return m

    def plain_m(self, m: Array) -> Array:
        """Each member's m over cells as one over levels: contexts count as often as they occur."""
        counts = by_context(self.pool.counts.rows).sum(axis=3, keepdims=True)
        weights = counts + by_context(self.cell_prior()).any(axis=2, keepdims=True)
        plain: Array = (by_context(m) * (weights / weights.sum(axis=2, keepdims=True))).sum(axis=2)
        return plain

    def given_u(self, totals: Array) -> Array | None:
        """(fields, levels), where the survey gives u and the sampler does not draw it."""
        given = self.dependence.structure.u
        return given and given.now(self.corpus, totals)

    def mean_u(self, totals: Array, counts: Array) -> Array:
        if (u := self.given_u(totals)) is not None:
            return u
        return normalised(u_shapes(self.u_prior, totals, counts))

    def guide(self, totals: Array) -> Guide:
        """The present estimates of m and u, in the form that steers the search for candidates."""
        counts = self.pool.counts.mean
        used, tree = self.fields.used, self.dependence.tree
        seen = np.zeros(tree.lifts.shape)
        seen[:, : tree.width] = self._by_table(counts).sum(axis=1)
        seen[:, ALONE] = seen.sum(axis=1)
        m = normalised(self.fields.weak_m_prior[:, None] + self.dependence.structure.anchors + seen)
        m = normalised(m + self.tuning.search.guide_doubt * used[:, None])
        u = self.mean_u(totals, counts)
        return Guide(
            m=m[:, ALONE],
            u=u,
            tree=tree,
            ratios=m / np.where(used, u, 1)[:, None] / self.dependence.lifts,
            links=float(self.pool.links().mean()),
            entities=self.estimate.entities.rows,
        )

    def _own_priors(self) -> Array:
        """(tables of m, fields, contexts, levels)."""
        anchors = self.dependence.own_anchors(self.units.layout().m_table_count)
        return np.asarray(self.fields.m_prior[:, None] + anchors)

    def _by_table(self, counts: Array) -> Array:
        """A table over the pool's cells, as (..., fields, tables of m, contexts, levels)."""
        return counts.reshape(*counts.shape[:-1], -1, self.dependence.tree.width, LEVEL_SLOTS)
