"""All that a stream remembers between updates."""

import hashlib

import numpy as np

from linkstream.candidates.shortlists import Candidates, Guide
from linkstream.compare.corpus import Corpus
from linkstream.compare.fields import Fields
from linkstream.compare.tree import ALONE, by_cell, by_context
from linkstream.config import Config
from linkstream.config.stream_model import StreamModel
from linkstream.config.tuning import Tuning
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group
from linkstream.dependence.learnt import Dependence
from linkstream.engine.decisions import Decisions
from linkstream.engine.notes import StreamNotes
from linkstream.model.likelihood import LIKELIHOODS, sources_per_record
from linkstream.model.pool import Pool
from linkstream.model.priors import dirichlet_mean, u_shapes
from linkstream.posterior.estimate import Estimate
from linkstream.runtime.jit import Array
from linkstream.values.arrays import Arrays


class State(Group):
    """`model` defines the posterior. `config` gives only what may change between updates."""

    def __init__(self, config: Config, stream: str, model: StreamModel, tuning: Tuning) -> None:
        self.config, self.stream, self.model, self.tuning = config, stream, model, tuning
        self.fields = Fields(model.fields)
        self.u_prior = self.fields.used * model.u_prior
        self.duplicates = model.duplicates_within_file
        self.likelihood = LIKELIHOODS[model.kind]
        self.corpus = Corpus(
            self.fields, model.term_frequency, model.frequency_smoothing, model.crowds_count_once
        )
        self.candidates = Candidates(self.corpus, model, config.candidates, tuning)
        self.pool = Pool(len(self.fields), sources_per_record(self.likelihood, len(self.fields)))
        self.dependence = Dependence(self.corpus, tuning.dependence)
        self.estimate = Estimate(tuning.hysteresis, tuning.most_listed)
        self.decisions = Decisions(self.corpus, model)
        self.totals = Rows(np.float64, self.u_prior.shape[1])
        self.totals.append(np.zeros(self.u_prior.shape))
        self.notes = StreamNotes()
        super().__init__(
            corpus=self.corpus,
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
        return self.corpus.file_count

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
        """Whether all records are in one file, which holds no duplicates."""
        return self.corpus.newest_start == 0 and not self.duplicates

    def is_survey_due(self, records: int) -> bool:
        needs_files = self.model.look_alikes == "classes" and not self.duplicates
        return self.model.dependence == "learn" and self.dependence.is_due(records, needs_files)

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

    def slots(self, positions: Array) -> Array:
        """For sorted positions: rising numbers, equal where records may not share an entity."""
        if self.duplicates:
            return np.arange(len(positions), dtype=np.int32)
        return self.corpus.files.rows[positions]

    def kin_reach(self, positions: Array) -> Array:
        """Kin are sought before these positions: among the records that each could repeat.

        A look-alike in its own file is written as it is, and would outweigh its true original.
        """
        if self.duplicates or self.model.look_alikes == "kin":
            return positions
        starts: Array = self.corpus.file_starts.rows[self.corpus.files.rows[positions]]
        return starts

    def cell_prior(self) -> Array:
        """(fields, cells): m's prior."""
        tree = self.dependence.tree
        return by_cell((self.m_prior * tree.in_use()[:, :, None])[:, : tree.width].copy())

    def level_counts(self) -> Array:
        """(fields, levels): the members' mean count of the comparisons that count towards m."""
        counts: Array = by_context(self.pool.counts.rows.mean(axis=0)).sum(axis=1)
        return counts

    def mean_m_and_u(self) -> tuple[Array, Array]:
        """(fields, levels), whatever the context."""
        counts = self.pool.counts.rows
        m = dirichlet_mean(self.m_prior[:, ALONE] + by_context(counts).sum(axis=2))
        u = self.mean_u(self.totals.rows, counts)
        return m.mean(axis=0), u.reshape(-1, *self.u_prior.shape).mean(axis=0)

    def mean_m_by_context(self) -> Array:
        shapes = self.m_prior[:, : self.dependence.tree.width] + by_context(self.pool.counts.rows)
        m: Array = dirichlet_mean(shapes).mean(axis=0)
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
        return dirichlet_mean(u_shapes(self.u_prior, totals, counts))

    def guide(self, totals: Array) -> Guide:
        counts = self.pool.counts.rows.mean(axis=0)
        used, tree = self.fields.used, self.dependence.tree
        seen = np.zeros(tree.lifts.shape)
        seen[:, : tree.width] = by_context(counts)
        seen[:, ALONE] = seen.sum(axis=1)
        m = dirichlet_mean(
            self.fields.weak_m_prior[:, None] + self.dependence.structure.anchors + seen
        )
        m = dirichlet_mean(m + self.tuning.search.guide_doubt * used[:, None])
        u = self.mean_u(totals, counts)
        return Guide(
            m=m[:, ALONE],
            u=u,
            tree=tree,
            ratios=m / np.where(used, u, 1)[:, None] / self.dependence.lifts,
            links=float(self.pool.links().mean()),
            entities=self.estimate.entities.rows,
        )
