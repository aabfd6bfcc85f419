"""What one update will do, decided from a few numbers before it searches or samples."""

from dataclasses import dataclass
from typing import NamedTuple

from linkstream.config.linkage import SamplerConfig
from linkstream.config.tuning import RevisitTuning, Tuning
from linkstream.dependence.learnt import Shift
from linkstream.samplers.methods import pool_size


class Sizes(NamedTuple):
    """The sizes of a stream whose new file is in the corpus, and not yet linked."""

    positions: int  # of records, with the gaps that removed ones left
    live: int
    newest_start: int
    members: int
    links_at_overhaul: float  # how many there were when every record last searched
    live_at_sweep: int = 0  # how many records there were when every one was last swept


class Upheaval(NamedTuple):
    """What has happened to the earlier records."""

    shift: Shift = Shift.NONE
    has_compacted: bool = False
    has_loosened: bool = False  # a removal, a decision or a trusted id has changed their posterior
    is_window: bool = False  # the new records join a source, whose other records' prior follows
    is_small: bool = False  # by itself, the change could have made a minor update
    is_minor: bool = False  # and it does


@dataclass(frozen=True)
class UpdatePlan:
    """Which records an update searches for and sweeps, and with how large a pool.

    The new records, and any that were loosened, are always searched for and swept. Each `_because`
    is None, or the reason to do the same with the whole stream.
    """

    relink_because: str | None  # all links are dropped first
    search_all_because: str | None
    sweep_all_because: str | None
    turns: int  # how many old records take their turn to search again
    first_new: int  # the first record that has still to be placed
    members: int
    has_moved_target: bool  # the old pool is no sample of the earlier records' posterior
    is_young: bool  # m is still new, so everything is searched again if the links double
    is_first_lesson: bool  # these links only teach m, and a second pass will follow
    is_minor: bool  # no new m or u is kept, and only what the change touches is swept
    tuning: Tuning


def is_minor(changed: int, records: float, tuning: RevisitTuning) -> bool:
    """Whether so many records, changed since the last full update, can hardly have moved m or u."""
    return bool(changed < min(tuning.minor_records, tuning.minor_share * records))


def plan_update(
    sizes: Sizes, upheaval: Upheaval, sampler: SamplerConfig, takes_shortcuts: bool, tuning: Tuning
) -> UpdatePlan:
    """Decides how much of the stream an update must link, search for and sweep again."""
    relinks = upheaval.shift == Shift.SHAPE
    first_new = 0 if relinks else sizes.newest_start
    links_known = 0.0 if relinks else sizes.links_at_overhaul
    members = pool_size(sampler, sizes.live, sizes.members, tuning.sweeps)
    sweep_all = _why_sweep_all(sizes, members, takes_shortcuts, upheaval, tuning.revisit)
    is_young = sampler.method == "auto" and _is_young(sizes, first_new, links_known, tuning.revisit)
    if minor := upheaval.is_minor and members == sizes.members:
        is_young = False
    return UpdatePlan(
        relink_because="the links were made under another model" if relinks else None,
        search_all_because=_why_search_all(upheaval, sweep_all),
        sweep_all_because=sweep_all,
        turns=0 if minor else _turns(sizes, sampler, tuning.revisit),
        first_new=first_new,
        members=members,
        has_moved_target=upheaval.has_loosened
        or upheaval.is_window
        or upheaval.shift != Shift.NONE,
        is_young=is_young,
        is_first_lesson=takes_shortcuts and is_young and not links_known,
        is_minor=minor,
        tuning=tuning,
    )


def _why_sweep_all(
    sizes: Sizes, members: int, takes_shortcuts: bool, upheaval: Upheaval, tuning: RevisitTuning
) -> str | None:
    if not takes_shortcuts:
        return "the sampler takes no shortcuts"
    is_steady = abs(sizes.live - sizes.live_at_sweep) < tuning.steady_share * sizes.live
    is_trickle = upheaval.is_minor or (upheaval.is_small and is_steady)
    if sizes.newest_start <= tuning.whole_history and not is_trickle:
        return "the history is short"
    return "the pool changes its size" if members != sizes.members else None


def _why_search_all(upheaval: Upheaval, sweep_all: str | None) -> str | None:
    if upheaval.shift != Shift.NONE:
        return "the survey changed the earlier records' weights"
    return "compaction changed term frequencies" if upheaval.has_compacted and sweep_all else None


def _turns(sizes: Sizes, sampler: SamplerConfig, tuning: RevisitTuning) -> int:
    if sampler.method == "gibbs":
        return sizes.newest_start
    arriving, least = sizes.positions - sizes.newest_start, tuning.least_rotation
    return min(sizes.newest_start, max(least, int(arriving * tuning.rotation_share)))


def _is_young(sizes: Sizes, first_new: int, links: float, tuning: RevisitTuning) -> bool:
    """Whether there are few links, and a history so short that searching it costs little."""
    longest = tuning.young_files * (sizes.positions - first_new) + tuning.young_records
    return links < tuning.young_links and first_new <= longest
