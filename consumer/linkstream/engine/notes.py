"""The few numbers and habits of writing that one update leaves for the next."""

from dataclasses import dataclass, field

from linkstream.containers.stored import Notes
from linkstream.field_types import Learnt
from linkstream.values.arrays import Arrays


@dataclass
class StreamNotes:
    """The counters and findings that outlast an update.

    Stored as JSON under these names, which are part of the checkpoint format.
    """

    learnt: dict[str, Learnt] = field(default_factory=dict)  # by field: how it is written
    date_orders: dict[str, str] = field(default_factory=dict)  # all that format 1 had of `learnt`
    sampled_pairs: int = 0  # for the level totals, over the stream's life
    rotation: int = 0  # the next old record to be searched for again
    links_at_overhaul: float = 0.0  # how many there were when every record last searched
    live_at_sweep: int = 0  # how many records there were when every one was last swept
    minor_changes: int = 0  # records that minor updates have changed since the last full one
    uncounted: int = 0  # records added or removed, roughly, since the totals were last counted
    # What the last full update found of the stream as a whole, for the minor ones to repeat.
    doubts: list[str] = field(default_factory=list)
    variety: list[float] = field(default_factory=list)  # distinct states, and the ESS of m and u
    # How many records had their words and values weighed beside all the others of their units.
    weighed: int = 0
    # By source without duplicates: its records that plainly repeat another, and all it has sent.
    twins: dict[str, list[int]] = field(default_factory=dict)

    def export(self, whole: bool) -> Arrays:
        return Notes(vars(self)).export(whole)

    def load(self, arrays: Arrays) -> None:
        stored = Notes()
        stored.load(arrays)
        vars(self).update(stored)

    def mark_saved(self) -> None:
        pass
