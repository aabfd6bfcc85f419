"""One look at the whole stream, from which its tree, its kin and its u are learnt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.tree import Tree
from linkstream.compare.units import Layout
from linkstream.config.stream_model import StreamModel
from linkstream.config.tuning import DependenceTuning
from linkstream.dependence.chance import EntityChance, GivenU, record_totals
from linkstream.dependence.copies import are_copies, are_named_alike
from linkstream.dependence.edges import Edges, Evidence, stated_parents
from linkstream.dependence.kin import Kin
from linkstream.dependence.large_entities import repeats_of_one_name
from linkstream.dependence.mixture import Fit, fit
from linkstream.dependence.neighbourhoods import Neighbourhoods, over_entities, over_records
from linkstream.dependence.pairs import Pairs, agreeing_pairs, any_pairs
from linkstream.dependence.repeat_prior import FewContrasts, PersonalCap
from linkstream.dependence.roles import (
    Shape,
    class_roles,
    kin_roles,
    personal_fields,
)
from linkstream.dependence.second_opinion import Dispute, dispute
from linkstream.dependence.sources import SourceFits, anchors_of, source_fits
from linkstream.runtime.jit import Array
from linkstream.runtime.threads import Threads
from linkstream.values.arrays import normalised

# The chance with which a pair that is plainly alike, but no copy, starts as a repeat.
_PERHAPS = 0.3
_LEAST_GAIN = 8.0  # in log likelihood, for a class to be kept


class Structure(NamedTuple):
    """What a survey learns, and the sampler takes as given: the tree, the kin and u."""

    tree: Tree
    kin: Kin | None
    # (fields, contexts, levels): added to m's prior where kin differ, so that they cannot teach it.
    anchors: Array
    lifts: Array  # the same shape: the tree's, over the u that the sampler has
    u: GivenU | None = None  # None: the sampler draws it
    dispute: Dispute | None = None
    sources: SourceFits | None = None

    @property
    def chance(self) -> Array:
        """(fields, contexts, levels): all that the survey has fixed of u."""
        u = self.u.among_entities[:, None] if self.u else 1
        return np.asarray(np.where(u, u, 1) * self.lifts)


class Survey:
    """Learns a `Structure` from a sample of the stream's records.

    It serves a model with one class of kin, as stored streams may have, or with several.
    """

    def __init__(
        self, corpus: Corpus, layout: Layout, model: StreamModel, tuning: DependenceTuning
    ) -> None:
        """`corpus` is in the model's order, with its units for files."""
        self._corpus, self._layout = corpus, layout
        self._duplicates = bool(layout.duplicates.all())
        self._has_classes = model.look_alikes == "classes"
        self._tuning = tuning

    def records(self, rng: np.random.Generator) -> Array:
        """Those whose nearest earlier records `learn` needs."""
        size = len(self._corpus)
        return np.sort(rng.choice(size, min(size, self._tuning.records), replace=False))

    def learn(
        self,
        present: Structure,
        records: Array,
        nearest: Pairs,
        rng: np.random.Generator,
        threads: Threads,
    ) -> Structure:
        """Chooses the tree, fits the mixture under it, and keeps the kin that explain enough."""
        corpus, tuning = self._corpus, self._tuning
        anyone = any_pairs(corpus, np.arange(len(corpus)), tuning.any_pairs, rng)
        totals = record_totals(corpus, records, nearest, anyone)
        edges = Edges(self._evidence(totals, anyone, rng, threads), present.tree, tuning)
        seen = over_records(corpus, records, nearest, self._layout, totals)
        start = np.zeros(len(nearest.later))
        if self._has_classes:
            copies = are_copies(corpus, nearest) & seen.may_repeat
            seen = over_entities(corpus, seen, copies, tuning.any_pairs, rng)
            start = np.maximum(
                copies,
                _PERHAPS * (seen.is_plain & seen.may_repeat & are_named_alike(corpus, nearest)),
            )
        stated = stated_parents(corpus, present.tree)
        tree = edges.tree(stated, None)
        found = self._fit(tree, seen, start)
        fuller = edges.tree(stated, nearest.take(found.with_movers > rng.random(len(start))))
        if self._has_classes:
            if isinstance(chance := seen.chances[0], EntityChance):
                chance.leave_out(repeats_of_one_name(corpus, seen, found.repeats))
            return self._with_classes(fuller, seen, found.with_movers, present)
        if (fuller.parents != tree.parents).any():
            tree, found = fuller, self._fit(fuller, seen, start)
        return self._with_kin(tree, seen, found, present)

    def _evidence(
        self, totals: Array, anyone: Pairs, rng: np.random.Generator, threads: Threads
    ) -> Evidence:
        corpus, fields = self._corpus, self._corpus.fields
        agreeing = threads.map(
            lambda job: agreeing_pairs(corpus, job[0], self._tuning.agreeing_pairs, job[1]),
            list(enumerate(rng.spawn(len(fields)))),
        )
        places = np.array([kind.locates for kind in fields.types])
        places |= [bool(model.group) for model in fields.models]
        files = corpus.files.rows
        return Evidence(
            u=normalised(totals + fields.used * 0.5),
            anyone=anyone,
            agreeing=agreeing,
            personal=personal_fields(corpus),
            slots=np.where(self._layout.duplicates[files], -1 - np.arange(len(files)), files),
            has_words=fields.has_words,
            places=places & self._has_classes,
            is_chained=self._has_classes,
        )

    def _fit(
        self, tree: Tree, seen: Neighbourhoods, start: Array, shapes: Sequence[Shape] | None = None
    ) -> Fit:
        corpus, tuning = self._corpus, self._tuning
        if self._has_classes:
            roles = class_roles(corpus, self._duplicates, tree, tuning)
            prior: FewContrasts | PersonalCap = FewContrasts(corpus.fields, roles)
        else:
            roles = kin_roles(corpus, self._duplicates, tuning)
            prior = PersonalCap(corpus.fields, roles, tuning)
        shapes = roles.shapes if shapes is None else shapes
        return fit(corpus, tree, seen, prior, shapes, start, tuning)

    def _with_classes(
        self, tree: Tree, seen: Neighbourhoods, start: Array, present: Structure
    ) -> Structure:
        """Keeps the classes that explain something. Those that are there already need less."""
        corpus, tuning = self._corpus, self._tuning
        roles, found = (
            class_roles(corpus, self._duplicates, tree, tuning),
            self._fit(tree, seen, start),
        )
        known = [one.differs.tobytes() for one in present.kin.classes] if present.kin else []
        shapes = [
            shape
            for shape, gain in zip(roles.shapes, found.gains, strict=True)
            if gain >= _LEAST_GAIN * (tuning.ease if shape.differs.tobytes() in known else 1)
        ]
        if len(shapes) < len(roles.shapes):
            found = self._fit(tree, seen, found.repeats, shapes)
        other = self._fit(tree, seen, found.repeats + found.close_kin, shapes) if shapes else found
        prior, chance = FewContrasts(corpus.fields, roles), seen.chances[0]
        # It must be of the same pairs as the totals, which leave out only a plain file's own.
        has_clean_source = (self._layout.is_source & ~self._layout.duplicates).any()
        among_records = chance.overall_with_own_files() if has_clean_source else chance.overall
        return Structure(
            tree,
            Kin(found.classes) if found.classes else None,
            anchors=anchors_of(seen, found, prior, len(corpus)),
            lifts=found.lifts,
            u=GivenU(found.u, among_records),
            dispute=dispute(seen, found, other, roles.contrasts),
            sources=source_fits(seen, found, prior, len(corpus)),
        )

    def _with_kin(
        self, tree: Tree, seen: Neighbourhoods, found: Fit, present: Structure
    ) -> Structure:
        """Keeps the one class if the records are far likelier with it than without."""
        tuning, anchors = self._tuning, np.zeros(tree.lifts.shape)
        least = tuning.least_evidence * (tuning.ease if present.kin else 1.0)
        without = self._fit(tree, seen, 0 * found.repeats, []) if found.classes else found
        if found.log_likelihood - without.log_likelihood < least:
            return Structure(tree, None, anchors, tree.lifts)
        weight = tuning.anchor_weight * found.classes[0].records * personal_fields(self._corpus)
        anchors += (weight[:, None] * found.plain_m)[:, None]
        return Structure(tree, Kin(found.classes), anchors, tree.lifts)
