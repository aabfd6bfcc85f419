"""Every setting that steers an approximation, and so can move a published probability.

None of them defines the posterior: what does is in `stream_model.py`, and is stored. They are not
config keys, and may improve in any release. A test passes its own to `Engine`.
"""

import math
from dataclasses import dataclass, replace
from typing import Self


@dataclass(frozen=True)
class Effort:
    """How hard an update looks. A small stream can afford more than a large one."""

    # The least odds of a candidate. An entity can be likelier than any one of its records.
    least_odds: float
    # Screening drops a seat that has less than this chance in every pilot.
    least_chance: float
    # Drift in the totals does not show one slow group of links, which only sweeps bring along.
    fewest_sweeps: int
    # Nearly every merge or split is refused, so few are proposed unless the sweep is thorough.
    thorough: bool
    # Multiplies what the search reads and the totals sample. Pairs that one seed's keys find and
    # another's miss are the largest error in a doubtful probability.
    depth: int


@dataclass(frozen=True)
class SearchTuning:
    """How candidates are found: when to scan every pair, and how large an index to plan."""

    # A scan misses nothing, so it is used while it costs no more than planning an index.
    always_scan_records: int = 2_500
    scan_pairs: int = 2_000_000
    scan_records: int = 20_000
    # Candidates from one entity, so that a large one cannot crowd out the others.
    per_entity: int = 2
    # Added to every level of m, to keep the search open to slips that it has not met yet.
    guide_doubt: float = 0.01
    # Records read per key, so that a very common value costs no more than a rare one.
    bucket_limit: int = 40
    # Each key costs 6 to 8 bytes a record.
    most_keys: int = 32
    enough_recall: float = 0.9998
    # Keys are planned again when the links have doubled and grown by this many, as m then has.
    replan_links: int = 20
    # Sizes that put the error of the estimated recall near 0.1%.
    simulated_pairs: int = 4_000
    frequency_sample: int = 16_000
    example_pairs: int = 4_000
    fewest_examples: int = 10
    proposals_per_key: int = 12
    # What one more lookup costs, in compared records.
    lookup_cost: float = 4.0

    def deepened(self, depth: int) -> Self:
        return replace(
            self,
            bucket_limit=self.bucket_limit * depth,
            most_keys=round(self.most_keys * math.sqrt(depth)),
            enough_recall=1 - (1 - self.enough_recall) / depth**2,
        )


@dataclass(frozen=True)
class TotalsTuning:
    """When the pairs at each level are counted exactly, and how many are sampled otherwise."""

    # Counting over distinct values takes about 50 ms up to here. Beyond, pairs are sampled.
    exact_value_pairs: int = 1_000_000
    # A pair of values longer than this counts as several, by what it costs to compare.
    short_value: int = 16
    sample_per_record: int = 25
    sample_bounds: tuple[int, int] = (20_000, 200_000)
    # The same two limits for counting a whole stream again, after removals.
    exact_record_pairs: int = 1_000_000
    recount_per_record: int = 2

    def deepened(self, depth: int) -> Self:
        return replace(
            self,
            exact_value_pairs=self.exact_value_pairs * depth,
            sample_per_record=self.sample_per_record * depth,
        )


@dataclass(frozen=True)
class RevisitTuning:
    """Which of the older records an update searches for and sweeps again."""

    # A history this short is revisited whole, unless small changes keep its size within this share.
    whole_history: int = 2_500
    steady_share: float = 0.01
    # Updates are minor until they have changed so many records together, or this share of them.
    minor_records: int = 100
    minor_share: float = 0.05
    # Old records that take their turn in each update: a share of the file's size, and a least.
    rotation_share: float = 0.25
    least_rotation: int = 300
    # An old record is revisited if a new one has these odds of repeating it.
    touch_odds: float = 0.03
    # Until there are this many links, each doubling of them has changed m enough to search again,
    young_links: int = 500
    # provided that the history is within this many records plus that many times the file's size.
    young_records: int = 10_000
    young_files: int = 4
    # Removed records leave gaps, and term frequencies and totals that are a little out of date.
    # Past this share of the positions, all three are made good at a cost that follows the stream.
    most_removed_share: float = 0.1
    # An entity of up to this size is taken apart when it loses a record or a decision touches it,
    # as sweeps are slow to split two groups that were held together only by what has changed.
    most_dissolved: int = 12


@dataclass(frozen=True)
class ScreeningTuning:
    """The pilot runs that find the records whose seat is nearly certain."""

    # Below this many visits the pilots would cost more than they save.
    fewest_visits: int = 300
    fewest_pilots: int = 4
    members_per_pilot: int = 32
    pilot_sweeps: int = 2
    # Two, so that a seat stays in reach when one of its records moves.
    edges_per_seat: int = 2


@dataclass(frozen=True)
class CrowdTuning:
    """How the groups that spell one large entity differently are found and joined."""

    # The records of a crowd that search for its other spellings.
    scouts: int = 3
    # Two groups are tried if their best pair gives these odds. Trying all costs more than sampling.
    least_odds: float = 0.1
    # Each round reaches the groups next to those that the last one joined.
    most_rounds: int = 5


@dataclass(frozen=True)
class SweepTuning:
    """The pool's size, the number of sweeps and their budget, and how often moves are tried."""

    # (records, members): a small stream can afford finer probabilities.
    auto_members: tuple[tuple[int, int], ...] = ((2_000, 256), (12_000, 128))
    fewest_auto_members: int = 64
    # The second sweep places the file with the m that the first one taught.
    placing_sweeps: int = 2
    # Sweeps are cheap on a small problem, so it gets more: (visits per member, least, most).
    fewest_sweeps: tuple[int, int, int] = (1_000, 4, 40)
    most_sweeps: tuple[int, int, int] = (100_000, 16, 256)
    # The pairs that one pass may weigh, at about 0.1 microseconds each: (any file, per new record).
    budget: tuple[float, float] = (4e7, 3e3)
    # A pair with more fields than this costs more, in proportion.
    budget_fields: int = 7
    # Drift counts if it is beyond chance and also this share of the posterior's own spread.
    drift_standard_errors: float = 3.0
    drift_spread: float = 0.25
    # The paper's moves cannot undo some early mistakes, so reseat opens a Gibbs run.
    opening_sweeps: int = 50
    # Records of one file with which a record may try to trade entities.
    rivals_per_record: int = 3
    # Unless thorough: the share of visits that propose a merge or split, and of splits that go on.
    merge_split_rate: float = 0.3
    split_rate: float = 0.1
    # A merge or split reads the whole entity, so those above this size are tried less often.
    full_rate_size: int = 8


@dataclass(frozen=True)
class DependenceTuning:
    """When a survey runs, what it reads, and how much evidence the tree and kin need."""

    # A survey is due when the stream has grown so many times. Young streams learn fastest.
    young_records: int = 20_000
    young_growth: float = 1.4
    growth: float = 2.0
    # Past this history the tree stays, since a change of it links the whole stream again.
    most_history: int = 100_000
    # The log of the change in a lift, or in the rate of kin, that is worth sweeping every record.
    material_shift: float = 1.0
    # What a survey reads: records with their nearest, any pairs, and agreeing pairs per field.
    records: int = 8_000
    nearest: int = 24
    any_pairs: int = 50_000
    agreeing_pairs: int = 10_000
    # An earlier record with lower odds of being kin is left out of the sum.
    least_kin_odds: float = 0.01

    # A field tells entities apart if fewer pairs than this agree on it.
    telling_agreement: float = 0.15
    # A wrong edge costs recall, so each needs this many pairs that show it,
    fewest_pairs: int = 8
    # which are this share of all that agree on both fields, as noisy repeats never are,
    different_share: float = 0.25
    # and this divergence from the field's plain u, per pair and in all.
    least_divergence: float = 0.8
    least_evidence: float = 15.0
    # Or else a change of the parent must add this much to the chance that a repeat's field changed.
    least_joint_change: float = 0.5
    # Parents that explain this share of the best are as good, and the commonest covers most pairs.
    tie: float = 0.9
    # What is there already must clear this share of each bar.
    ease: float = 0.5
    # Pseudo-pairs in a lift, given an equal parent and given a near one.
    lift_prior: float = 2.0
    near_prior: float = 20.0
    # Near copies of a value for each exact one.
    slip_odds: float = 0.2

    # Kin and repeats are told apart only by this cap on how often kin share a personal field.
    personal_share: float = 0.05
    most_share: float = 0.99
    # The survey's repeats have so many agreeing pseudo-pairs in a personal field, and this cap on m
    # for "different".
    personal_head_start: float = 20.0
    most_personal_change: float = 0.3
    # The sampler's m for a personal field is held to the survey's, with this weight per kin record.
    anchor_weight: float = 0.5
    # The most odds that a first record has of being somebody's kin.
    most_kin_odds: float = 10.0
    iterations: int = 25


@dataclass(frozen=True)
class SettledTuning:
    """Savings for a file that is small beside its stream, and so can hardly move m or u."""

    fewest_records: int = 50_000
    fewest_links: int = 5_000
    largest_file_share: float = 0.25
    placing_sweeps: int = 1
    fewest_sweeps: tuple[int, int, int] = (1_000, 2, 40)  # the test for drift still adds more
    pilots: int = 2  # with one m they find the same records in doubt
    sample_per_record: int = 2
    rotation_share: float = 0.05


@dataclass(frozen=True)
class Tuning:
    """All the approximations' settings, by the step of an update that they steer."""

    # (most records, effort), and then that of any larger stream.
    efforts: tuple[tuple[int, Effort], ...] = (
        (2_500, Effort(1e-4, 5e-4, fewest_sweeps=12, thorough=True, depth=4)),
        (12_000, Effort(1e-3, 3e-3, fewest_sweeps=8, thorough=False, depth=4)),
    )
    least_effort: Effort = Effort(1e-3, 3e-3, fewest_sweeps=0, thorough=False, depth=1)
    search: SearchTuning = SearchTuning()
    totals: TotalsTuning = TotalsTuning()
    revisit: RevisitTuning = RevisitTuning()
    dependence: DependenceTuning = DependenceTuning()
    screening: ScreeningTuning = ScreeningTuning()
    crowds: CrowdTuning = CrowdTuning()
    sweeps: SweepTuning = SweepTuning()
    settled: SettledTuning = SettledTuning()
    # Two known records change sides only once their probability is this far past one half.
    hysteresis: float = 0.1
    # In a larger entity a record lists its links to this many first records, so pairs stay linear.
    most_listed: int = 200
    # A rebuild links about so many records in one update, which bounds its memory.
    bulk_records: int = 100_000

    def effort(self, records: int) -> Effort:
        return next((one for most, one in self.efforts if records <= most), self.least_effort)

    def for_file(self, arriving: int, records: int, links: float) -> Self:
        """The settings for a file of `arriving` records, given what the stream holds before it."""
        settled = self.settled
        is_young = records < settled.fewest_records or links < settled.fewest_links
        if is_young or arriving > settled.largest_file_share * records:
            return self
        return replace(
            self,
            totals=replace(self.totals, sample_per_record=settled.sample_per_record),
            revisit=replace(self.revisit, rotation_share=settled.rotation_share),
            screening=replace(self.screening, fewest_pilots=settled.pilots),
            sweeps=replace(
                self.sweeps,
                placing_sweeps=settled.placing_sweeps,
                fewest_sweeps=settled.fewest_sweeps,
            ),
        )


DEFAULT_TUNING = Tuning()
