"""The arrays that the samplers work on: the part of a stream that one update can change.

Records are renumbered from 0 in the model's order, and a *file* here is one of `Units`. An entity
is a chain in that order, the one representation that the paper's link validity constraint allows.
"""

from typing import NamedTuple

from linkstream.compare.levels import Records
from linkstream.runtime.jit import Array, kernel

NOBODY = -1


class Problem(NamedTuple):
    """The data and the priors, the same for every member."""

    records: Records
    boosts: Array  # (records, fields): term-frequency factors
    files: Array  # each record's row in `trials` and `Members.repeats`
    slots: Array  # never falls; two records with one slot cannot share an entity
    earlier: Array  # how many of the stream's records each could repeat, weighted by `inside_odds`
    trials: Array  # per file: how many of its records could be repeats
    duplicates: Array  # per file
    inside_odds: Array  # per file: how much likelier a repeat picks a record of its own file
    first_cells: Array  # (records,): where the cells of its own m begin, in a row of `Members.m`
    kin: Array  # (records,): the factor that a record gives its entity by being the first
    parents: Array  # this and the next two are those of `Tree`, with cells in place of contexts
    contexts: Array
    lifts: Array
    boosted: Array  # (fields, cells): 1 where the term-frequency factor applies
    families: Array  # the fields, with those that copy from one source together
    family_starts: Array
    m_prior: Array  # (fields, cells); 0 where a field has no such cell
    totals: Array  # (fields, levels): all pairs of the whole stream
    u: Array  # (fields, levels) where it is given, and empty where it is drawn
    alpha: float
    beta: float
    u_prior: float
    most_sources: int  # a record copies only from so many of its entity's first records
    likelihood: int  # a value of `likelihood.LIKELIHOODS`
    is_constrained: bool  # by any of the following, which are otherwise empty
    bonds: Array  # (records,): a ring through each group that must share an entity, in order
    bond_leaders: Array  # the first record of each such group
    bar_starts: Array  # record r may share no entity with bars[bar_starts[r]:bar_starts[r + 1]]
    bars: Array
    bar_rivals: Array  # (pairs, 2): the barred pairs that could take each other's place


class Members(NamedTuple):
    """Pool members. Each array has a leading member axis, which `member_at` drops."""

    before: Array  # (records,): the previous record of the entity, or NOBODY
    after: Array
    copied: Array  # (records, fields): the cell against the source record; copy model only
    repeats: Array  # (files,): records that have an earlier record in their entity
    counts: Array  # (fields, cells): the whole stream's comparisons that count towards m
    m: Array  # (fields, cells): each context's levels sum to 1
    u: Array  # (fields, levels)

    def take(self, members: Array | slice) -> "Members":
        """A view of a slice, or a copy of an array of members."""
        return Members(*(array[members] for array in self))

    def put(self, members: Array | slice, source: "Members") -> None:
        for array, values in zip(self, source, strict=True):
            array[members] = values


@kernel
def member_at(members: Members, at: int) -> Members:
    """One member, as views."""
    return Members(
        members.before[at],
        members.after[at],
        members.copied[at],
        members.repeats[at],
        members.counts[at],
        members.m[at],
        members.u[at],
    )
