"""What an update reports: its summary, its entity events and the record results that moved."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from linkstream.values.arrays import Array, no_positions
from linkstream.values.dependence import FieldDependence, LookAlikes

ChangeKind = Literal["file", "update", "replacement", "removal", "erasure", "decision", "rebuild"]


class RecordResults(NamedTuple):
    """The posterior of some records. A record is its position in the stream, from 0.

    Row i links to `linked[offsets[i]:offsets[i + 1]]`, in stream order, earlier and later alike.
    In a very large entity it lists only the earliest records, and leaves out `omitted` or more.
    """

    records: NDArray[np.int32]
    entities: NDArray[np.int64]
    probabilities: NDArray[np.float64]
    offsets: NDArray[np.int64]
    linked: NDArray[np.int32]
    link_probabilities: NDArray[np.float64]
    omitted: NDArray[np.int32]


@dataclass(frozen=True)
class EntityEvent:
    """A merge retires `others` into `entity`. A split moves records from `entity` to `others`.

    An entity whose last record is removed retires with no successor.
    """

    kind: Literal["merge", "split", "retire"]
    entity: int
    others: tuple[int, ...]


@dataclass(frozen=True)
class FieldSummary:
    """Posterior means of one field's level probabilities among matches (m) and the rest (u)."""

    name: str
    levels: tuple[str, ...]
    m: tuple[float, ...]
    u: tuple[float, ...]


@dataclass(frozen=True)
class Diagnostics:
    """What the sampler did, and how far to trust the pool. Every number is finite."""

    method: str  # what ran: none, gibbs, smcmc or pprb
    members: int
    sweeps: int
    revisited: int  # records that the sweeps visited
    acceptance: dict[str, float]  # by kind of step; see samplers.moves.proposals.STEPS
    distinct_states: int  # distinct linkages of the older half of the files among the members
    ess_m: float
    ess_u: float
    agreement: float  # share of the revisited records on which all members agree
    converged: bool
    collapsed: bool  # resampling, not certainty, has left the pool with few distinct states
    candidate_recall: float


@dataclass(frozen=True)
class Summary:
    """One version of a stream. It holds no timings, so the same files give the same summary."""

    stream: str
    version: int
    file: str  # or a name such as removal-7, for a version that is no file
    file_records: int
    records: int
    changed_records: int
    entities: int  # in the point estimate
    entities_mean: float
    entities_low: int  # the central 95% interval
    entities_high: int
    fields: tuple[FieldSummary, ...]
    diagnostics: Diagnostics
    warnings: tuple[str, ...]
    dependence: tuple[FieldDependence, ...] = ()  # empty where fields are taken as independent
    doubts: tuple[str, ...] = ()  # the warnings that say the result is not to be trusted
    # A receipt holds a digest of the repr, which must stay what an earlier release made of it.
    change: ChangeKind = field(default="file", repr=False)
    removed_records: int = field(default=0, repr=False)  # not counting those that were replaced
    look_alikes: tuple[LookAlikes, ...] = field(default=(), repr=False)  # commonest first


class Outcome(NamedTuple):
    """Everything that one update publishes."""

    summary: Summary
    events: tuple[EntityEvent, ...]
    changes: RecordResults
    entities: Array = no_positions()  # those whose records or values have changed
    removed: tuple[tuple[str, str], ...] = ()  # each record's file and id
