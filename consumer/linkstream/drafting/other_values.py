"""Columns that hold another value of a field, such as a maiden name or a former address."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

from linkstream.config.linkage import MAX_ALSO
from linkstream.config.root import MAX_FIELDS
from linkstream.drafting.alignment import find_swaps
from linkstream.drafting.column import Column, Files
from linkstream.drafting.field import Field, as_field, read_as
from linkstream.drafting.headers import is_named_like_id
from linkstream.drafting.ids import is_counter
from linkstream.drafting.sure_pairs import SurePairs
from linkstream.field_types import FIELD_TYPES

_FEWEST = 3
_FEWEST_VALUES = 20  # among fewer, another value is too often equal by chance
_SPARSER = 0.7
_SHARED_VALUES = 0.2
_EXPLAINED = 0.5
_WORTH_A_FIELD = 0.005  # of all plain matches; below it, the column says more as a field


def with_other_values(columns: list[Column], files: Files) -> list[Column]:
    """A field takes in each column that mostly has its value where two plain matches differ."""
    usable = [one for one in columns if one.counts and not _is_id(one)]
    usable = sorted(usable, key=lambda one: -len(one.counts))[:MAX_FIELDS]
    pairs = [(a.name, b.name) for a, b in permutations(usable, 2) if _may_stand_in(a, b)]
    if not pairs or len(usable) < 3:
        return columns
    fields = {one.name: as_field(one, files) for one in usable}
    personal = [one for one in fields.values() if one.is_personal]
    # Those who change their name often move too, and then only their personal fields agree.
    searches = [SurePairs(some) for some in (list(fields.values()), personal) if len(some) > 1]
    kept = {one.name: one for one in columns}
    for name, other in pairs:
        if name not in kept or other not in kept or "also" in kept[other].keys:
            continue
        also = [*kept[name].keys.get("also", ()), *kept[other].names]
        # Housemates share all else, so that a partner's name would pass for one's own.
        is_told = not fields[name].is_personal or {one.name for one in personal} - {name, other}
        if not is_told or len(also) > MAX_ALSO or _are_swapped(fields[name], fields[other], files):
            continue
        if count := _explained(fields[name], kept[other], searches, files):
            markers = tuple(sorted({*kept[name].markers, *kept.pop(other).markers}))
            remark = f"{other} has its other value in {count:,} plain matches"
            kept[name] = replace(kept[name], markers=markers).with_keys(remark, also=also)
    return list(kept.values())


def _is_id(column: Column) -> bool:
    return column.names_rows and (is_named_like_id(column.name) or is_counter(column))


def _may_stand_in(main: Column, other: Column) -> bool:
    """Whether the other has the same kind of values, and is mostly blank or mostly a repeat."""
    if len(main.counts) < _FEWEST_VALUES or other.counts.total() > main.counts.total():
        return False
    if main.meanings & {"latitude", "longitude"}:  # half of a place
        return False
    shared = len(other.counts.keys() & main.counts.keys())
    if shared < max(_FEWEST, _SHARED_VALUES * len(other.counts)):
        return False
    repeats = sum(a == b for a, b in zip(main.values, other.values, strict=True) if b)
    return bool(other.counts.total() - repeats <= _SPARSER * main.counts.total())


def _could_be_field(column: Column, files: Files) -> bool:
    return len(column.files) > 1 or bool(files[0] == files[-1])


def _are_swapped(main: Field, other: Field, files: Files) -> bool:
    """Then both stay fields, unless the other is in too few files to be one."""
    if not _could_be_field(other.written, files):
        return False
    several = {one.name for one in (main, other) if FIELD_TYPES[one.type].is_one_of_several}
    return bool(find_swaps([main.read, other.read], several))


def _explained(main: Field, other: Column, searches: Sequence[SurePairs], files: Files) -> int:
    """How many plain matches that differ in the field agree by the other column, if most do."""
    own, also = main.read.values, read_as(other, main.guess.settings, files).values
    found = (search.without(main.name, other.name) for search in searches)
    matches = {pair for a, b in found for pair in zip(a.tolist(), b.tolist(), strict=True)}
    crossings = [
        (also[a] == own[b]) + (also[b] == own[a])
        for a, b in matches
        if own[a] and own[b] and own[a] != own[b]
        if also[a] not in (None, own[a]) or also[b] not in (None, own[b])
    ]
    # Two records that each name the other are partners, or have two values swapped.
    count = crossings.count(1)
    worth = _WORTH_A_FIELD * len(matches) * _could_be_field(other, files)
    return count if count >= max(_FEWEST, _EXPLAINED * len(crossings), worth) else 0
