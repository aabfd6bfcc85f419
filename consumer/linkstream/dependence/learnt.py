"""What a stream has learnt of its fields' dependence, and each record's kin factor."""

from enum import IntEnum

import numpy as np

from linkstream.compare.corpus import Corpus
from linkstream.compare.tree import NO_PARENT, Tree, no_tree
from linkstream.config.personal import looks_personal
from linkstream.config.tuning import DependenceTuning
from linkstream.containers.rows import Rows
from linkstream.containers.stored import Group, Notes, Renumbering
from linkstream.dependence.edges import LEARN
from linkstream.dependence.kin import Kin
from linkstream.dependence.survey import Structure
from linkstream.runtime.jit import Array
from linkstream.values.arrays import Arrays


class Shift(IntEnum):
    """What a survey's result does to the weights of the earlier records."""

    NONE = 0
    NUMBERS = 1  # they moved, so every record must be swept
    SHAPE = 2  # the links were made under another model, and must be made again


class Dependence(Group):
    def __init__(self, corpus: Corpus, tuning: DependenceTuning) -> None:
        self._corpus, self._tuning = corpus, tuning
        self.structure = Structure(
            no_tree(corpus.fields.near_levels), None, np.zeros(corpus.fields.used.shape)
        )
        self._factors = Rows(np.float64)  # A; empty without kin
        self._tables = {
            name: Rows(np.float64) for name in ("parents", "lifts", "anchors", "shares", "ratios")
        }
        self._notes = Notes(surveyed=0, rate=0.0)
        super().__init__(factors=self._factors, notes=self._notes, **self._tables)

    @property
    def tree(self) -> Tree:
        return self.structure.tree

    @property
    def kin(self) -> Kin | None:
        return self.structure.kin

    def factors(self, records: Array) -> Array:
        """A of each record; 1 for a record that has none yet."""
        factors, known = np.ones(len(records)), records < len(self._factors)
        factors[known] = self._factors.rows[records[known]]
        return factors

    def set_factors(self, records: Array, factors: Array) -> None:
        self._factors.append(np.ones(len(self._corpus) - len(self._factors)))
        self._factors.assign(records, factors)

    def renumber(self, renumbering: Renumbering) -> None:
        if len(self._factors):
            self._factors.replace(self.factors(renumbering.kept))

    def note_removals(self, count: int) -> None:
        """Each brings the next survey nearer, even if another record takes its place."""
        self._notes["surveyed"] = max(self._notes["surveyed"] - 2 * count, 0)

    def is_due(self, size: int) -> bool:
        """Each survey waits for the stream to grow by a share, so all of them cost little."""
        tuning = self._tuning
        growth = tuning.young_growth if size <= tuning.young_records else tuning.growth
        return size >= max(growth * self._notes["surveyed"], 2)

    def stated_parents(self) -> Array:
        fields = self._corpus.fields
        places: dict[str | bool | None, int] = {None: LEARN, False: NO_PARENT}
        places |= {name: place for place, name in enumerate(fields.names)}
        return np.array([places[model.follows] for model in fields.models])

    def missed_edges(self, learnt: Structure) -> list[tuple[int, int]]:
        """After `adopt`: each field that is left without a parent, and the one that it needs."""
        parents = learnt.tree.parents
        missed = np.flatnonzero((parents != NO_PARENT) & (self.tree.parents == NO_PARENT))
        return list(zip(missed.tolist(), parents[missed].tolist(), strict=True))

    def adopt(self, learnt: Structure) -> Shift:
        """Takes as much of a survey's result as is worth what it costs."""
        corpus, tuning = self._corpus, self._tuning
        self._notes["surveyed"] = len(corpus)
        change = _change(self.structure, learnt, tuning)
        if change == Shift.NONE or corpus.newest_start > tuning.most_history:
            # Kin factors are fixed on arrival, so new numbers for kin change no earlier weight.
            same_tree = np.array_equal(learnt.tree.parents, self.tree.parents)
            kin = learnt.kin if same_tree else self.kin
            if kin and same_tree:
                kin = kin._replace(ratios=kin.ratios * learnt.tree.lifts / self.tree.lifts)
            learnt, change = self.structure._replace(kin=kin), Shift.NONE
        if change and not learnt.kin:
            self._factors.replace(np.empty(0))
        self.structure = tree, kin, anchors = learnt
        kept = (
            tree.parents,
            tree.lifts,
            anchors,
            *((kin.shares, kin.ratios) if kin else (np.empty(0),) * 2),
        )
        for rows, table in zip(self._tables.values(), kept, strict=True):
            rows.replace(table.ravel())
        self._notes["rate"] = kin.rate if kin else 0.0
        return change

    def load(self, arrays: Arrays) -> None:
        super().load(arrays)
        parents, lifts, anchors, shares, ratios = (
            rows.rows.copy() for rows in self._tables.values()
        )
        if len(parents):
            shape = self.tree.lifts.shape
            tree = self.tree._replace(parents=parents.astype(np.int64), lifts=lifts.reshape(shape))
            kin = None
            if len(shares):
                kin = Kin(self._notes["rate"], shares.reshape(shape[:2]), ratios.reshape(shape))
            self.structure = Structure(tree, kin, anchors.reshape(self.structure.anchors.shape))


def personal_fields(corpus: Corpus) -> Array:
    """As the config says, and otherwise as the field's name and first values suggest."""
    fields, personal = corpus.fields, []
    for field, (name, model) in enumerate(zip(fields.names, fields.models, strict=True)):
        drafted = looks_personal(name, fields.types[field], corpus.vocabulary.first_values(field))
        personal.append(drafted if model.personal is None else model.personal)
    return np.array(personal)


def _change(old: Structure, new: Structure, tuning: DependenceTuning) -> Shift:
    if not np.array_equal(old.tree.parents, new.tree.parents) or (new.kin and not old.kin):
        return Shift.SHAPE
    shifts = [np.abs(np.log(new.tree.lifts / old.tree.lifts)[:, :, 0]).max()]
    if old.kin:
        shifts.append(abs(np.log(new.kin.rate / old.kin.rate)) if new.kin else np.inf)
        shifts.append(np.log((new.anchors.sum() + 1) / (old.anchors.sum() + 1)))
    return Shift.NUMBERS if max(shifts) > tuning.material_shift else Shift.NONE
