"""What a stream has learnt of its fields' dependence, and each record's kin factor."""

from enum import IntEnum

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.tree import ALONE, NO_PARENT, Tree, no_tree
from linkstream.config.tuning import DependenceTuning
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Notes, Renumbering
from linkstream.dependence.chance import GivenU
from linkstream.dependence.kin import Kin, KinClass
from linkstream.dependence.second_opinion import Dispute
from linkstream.dependence.sources import SourceFits, for_a_new_source
from linkstream.dependence.survey import Structure
from linkstream.runtime.jit import Array
from linkstream.values.arrays import Arrays

_FEWEST_TO_LEARN_FROM = 20
_TABLES = ("parents", "lifts", "anchors", "shares", "ratios", "differs", "entity_lifts", "u")
_SOURCE_TABLES = ("source_anchors", "inside_odds")
_SMALLEST_SOURCE = 0.02  # of its stream, to bring a survey by growing


class Shift(IntEnum):
    """What a survey's result does to the weights of the earlier records."""

    NONE = 0
    NUMBERS = 1  # they moved, so every record must be swept
    SHAPE = 2  # the links were made under another model, and must be made again


class Dependence(Group):
    """The stored result of a stream's surveys, and the rule for when the next is due."""

    def __init__(self, corpus: Corpus, tuning: DependenceTuning) -> None:
        self._corpus, self._tuning = corpus, tuning
        tree = no_tree(corpus.fields.level_counts, corpus.fields.has_words)
        self.structure = Structure(tree, None, np.zeros(tree.lifts.shape), tree.lifts)
        self._factors = Rows(np.float64)  # A; empty without kin
        self._tables = {name: Rows(np.float64) for name in _TABLES}
        self._source_tables = {name: Rows(np.float64) for name in _SOURCE_TABLES}
        self._notes = Notes(surveyed=0, surveyed_sources={}, rate=0.0)
        super().__init__(
            factors=self._factors, notes=self._notes, **self._tables, **self._source_tables
        )

    @property
    def tree(self) -> Tree:
        return self.structure.tree

    @property
    def kin(self) -> Kin | None:
        return self.structure.kin

    @property
    def lifts(self) -> Array:
        return self.structure.lifts

    def own_anchors(self, tables: int) -> Array:
        """(tables of m, fields, contexts, levels)."""
        anchors, sources = self.structure.anchors, self.structure.sources
        known = sources.anchors if sources else anchors[None]
        return np.array([*known, *[for_a_new_source(anchors)] * (tables - len(known))])

    def inside_odds(self, units: Array) -> Array:
        odds = np.ones(len(units))
        if sources := self.structure.sources:
            is_known = units < len(sources.inside_odds)
            odds[is_known] = sources.inside_odds[units[is_known]]
        return odds

    def factors(self, records: Array) -> Array:
        """A of each record; 1 for a record that has none yet."""
        factors, known = np.ones(len(records)), records < len(self._factors)
        factors[known] = self._factors.rows[records[known]]
        return factors

    def set_factors(self, records: Array, factors: Array) -> None:
        self._factors.append(np.ones(len(self._corpus) - len(self._factors)))
        self._factors.assign(records, factors)

    def renumber(self, renumbering: Renumbering, kept_units: Array) -> None:
        if len(self._factors):
            self._factors.replace(self.factors(renumbering.kept))
        if sources := self.structure.sources:
            odds = self.inside_odds(kept_units)
            self.structure = self.structure._replace(sources=sources._replace(inside_odds=odds))
            self._source_tables["inside_odds"].replace(odds)

    def note_removals(self, count: int) -> None:
        """Brings the next survey nearer for each removed record, even one that is replaced."""
        self._notes["surveyed"] = max(self._notes["surveyed"] - 2 * count, 0)

    def is_due(self, size: int, first: int | None) -> bool:
        """Whether a stream of that size needs a survey.

        Each survey waits for the stream to grow by a share, so all of them cost little. If the
        `first` so many records show no repeats, a small stream's others count on their own.
        """
        tuning, surveyed = self._tuning, self._notes["surveyed"]
        growth = tuning.young_growth if size <= tuning.young_records else tuning.growth
        due = max(growth * surveyed, 2)
        if first is not None and size <= tuning.records:
            due = min(due, first + max(tuning.growth * (surveyed - first), _FEWEST_TO_LEARN_FROM))
        return bool(size >= due)

    def is_due_for(self, source: str, own_size: int, size: int) -> bool:
        """Whether that source has grown enough to be learnt from again."""
        surveyed = self._notes["surveyed_sources"].get(source, 0)
        least = max(_FEWEST_TO_LEARN_FROM, _SMALLEST_SOURCE * size)
        return bool(own_size >= max(self._tuning.growth * surveyed, least))

    def note_sources(self, sizes: dict[str, int]) -> None:
        """Remembers each source's size, as a survey has just seen it."""
        self._notes["surveyed_sources"] = sizes

    def missed_edges(self, learnt: Structure) -> list[tuple[int, int]]:
        """After `adopt`: each field that is left without a parent, and the one that it needs."""
        parents = learnt.tree.parents
        missed = np.flatnonzero((parents != NO_PARENT) & (self.tree.parents == NO_PARENT))
        return list(zip(missed.tolist(), parents[missed].tolist(), strict=True))

    def adopt(self, learnt: Structure, takes_shortcuts: bool, relinks: bool) -> Shift:
        """Takes as much of a survey's result as is worth its cost; all, if the update `relinks`."""
        corpus, tuning = self._corpus, self._tuning
        self._notes["surveyed"] = len(corpus)
        change = Shift.SHAPE if relinks else _change(self.structure, learnt, tuning)
        if change == Shift.NONE or (corpus.newest_start > tuning.most_history and not relinks):
            change = Shift.NONE
            # A shortcut: old links meet a slightly changed u only when their turn comes.
            if not (takes_shortcuts and learnt.u and _have_one_tree(self.structure, learnt)):
                learnt = _for_later_records(self.structure, learnt)
        if change and not learnt.kin:
            self._factors.replace(np.empty(0))
        self.structure = tree, kin, anchors, lifts, u, dispute, sources = learnt
        classes = kin.classes if kin else ()
        shares, ratios, differs = ([getattr(one, name) for one in classes] for name in _TABLES[3:6])
        kept = (tree.parents, tree.lifts, anchors, shares, ratios, differs, lifts, u or ())
        for rows, table in zip(self._tables.values(), kept, strict=True):
            rows.replace(np.ravel(table))
        for at, rows in enumerate(self._source_tables.values()):
            rows.replace(sources[at].ravel() if sources else np.empty(0))
        self._notes["classes"] = [
            [one.rate, one.part, one.records, one.agreement] for one in classes
        ]
        self._notes["dispute"] = dispute
        return change

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        parents, lifts, anchors, shares, ratios, differs, entity_lifts, u = (
            rows.rows.copy() for rows in self._tables.values()
        )
        if not len(parents):
            return
        fields, contexts, levels = shape = self.tree.lifts.shape
        if not len(entity_lifts):  # before format 4: one class, which need not differ
            self._notes["classes"] = [[self._notes["rate"], "", 0.0, []]] * bool(len(shares))
            differs, entity_lifts = np.ones(len(ratios) // contexts), lifts
            anchors = np.repeat(anchors.reshape(fields, 1, levels), contexts, axis=1)
        tables = zip(
            shares.reshape(-1, fields, contexts),
            ratios.reshape(-1, *shape),
            differs.reshape(-1, fields, levels) > 0,
            strict=True,
        )
        classes = tuple(
            KinClass(rate, *arrays, *rest)
            for (rate, *rest), arrays in zip(self._notes["classes"], tables, strict=True)
        )
        own_anchors, odds = (rows.rows.copy() for rows in self._source_tables.values())
        self.structure = Structure(
            self.tree._replace(parents=parents.astype(np.int64), lifts=lifts.reshape(shape)),
            Kin(classes) if classes else None,
            anchors.reshape(shape),
            entity_lifts.reshape(shape),
            GivenU(*u.reshape(2, fields, levels)) if len(u) else None,
            Dispute(*dispute) if (dispute := self._notes.get("dispute")) else None,
            SourceFits(own_anchors.reshape(-1, *shape), odds) if len(odds) else None,
        )


def _have_one_tree(old: Structure, new: Structure) -> bool:
    return np.array_equal(old.tree.parents, new.tree.parents)


def _for_later_records(old: Structure, new: Structure) -> Structure:
    """The old structure, with what of the new can apply to later records alone.

    Kin factors are fixed on arrival, so new numbers for kin change no earlier weight.
    """
    old = old._replace(dispute=new.dispute)
    if not _have_one_tree(old, new):
        return old
    if not new.kin:
        return old._replace(kin=None)
    classes = (one._replace(ratios=one.ratios * new.chance / old.chance) for one in new.kin.classes)
    return old._replace(kin=Kin(tuple(classes)))


def _change(old: Structure, new: Structure, tuning: DependenceTuning) -> Shift:
    """Judges how far a survey's result moves the weights of the earlier records."""
    if not _have_one_tree(old, new) or (new.kin and not old.kin):
        return Shift.SHAPE
    if new.u and not old.u:
        return Shift.NUMBERS
    # A u that falls is the usual course of a growing stream, and leaves the old links too unsure.
    rise = np.log(new.chance / old.chance)[:, :, 0]
    shifts = [rise.max(), -rise.min() / (2 if new.u else 1)]
    if old.kin:
        shifts.append(abs(np.log(new.kin.rate / old.kin.rate)) if new.kin else np.inf)
    if old.kin and new.kin and len(new.kin.classes) > len(old.kin.classes):
        return Shift.NUMBERS
    if old.sources and new.sources:
        known = len(old.sources.inside_odds)
        shifts.append(
            np.abs(np.log(new.sources.inside_odds[:known] / old.sources.inside_odds)).max()
        )
    if _source_count(new) > _source_count(old):
        return Shift.NUMBERS
    held, holds = (one.anchors[:, ALONE].sum() + 1 for one in (old, new))
    shifts.append(np.log(holds / held))
    return Shift.NUMBERS if max(shifts) > tuning.material_shift else Shift.NONE


def _source_count(structure: Structure) -> int:
    return len(structure.sources.anchors) if structure.sources else 0
