"""Which column is the id, which are fields, and whether files hold duplicates."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from linkstream.config.root import MAX_FIELDS, LimitsConfig
from linkstream.drafting.alignment import find_swaps
from linkstream.drafting.column import Column, Files, RowPairs
from linkstream.drafting.duplicates import count_repeats, has_duplicates, well_attested, with_crowds
from linkstream.drafting.field import Field, as_field, with_full_names, with_places
from linkstream.drafting.groups import address_group
from linkstream.drafting.guessing import differs_by_words
from linkstream.drafting.headers import is_named_like_id
from linkstream.drafting.ids import CODE, choose_id, is_counter
from linkstream.drafting.placeholders import without_placeholders
from linkstream.drafting.repeats import find_repeats
from linkstream.drafting.sample import Sample, read_tables, take_sample
from linkstream.drafting.sure_pairs import SurePairs
from linkstream.errors import InputError
from linkstream.field_types import FIELD_TYPES

_EQUAL_OR_NOTHING = ("text", "category", "date", "year", "email", "phone", "postcode")
_FEWEST_MATCHES = 20
_RARELY = 0.05


@dataclass
class SourceDraft:
    """The drafted settings of one source, and the comments that go beside them."""

    origin: str  # the file's path or the topic's name
    settings: dict[str, Any]
    remarks: dict[str, str]  # on some of the settings


@dataclass
class Draft:
    """A config, and what its comments say. With `sources`, each has its own id and duplicates.

    `notes` describe the fields. `duplicates` counts plain repeats within a file.
    """

    records: int
    files: int
    left_out: dict[str, str]
    warnings: list[str]
    id: str | None = None
    fields: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    duplicates: int = 0
    duplicates_within_file: bool = False
    is_unsure: bool = False  # of that
    sources: dict[str, SourceDraft] = field(default_factory=dict)
    carried: dict[str, Any] = field(default_factory=dict)  # keys of another config


def draft_config(paths: Sequence[Path]) -> Draft:
    """One config for files of one kind, which share their id column."""
    sample = take_sample(read_tables(paths), list(map(str, paths)))
    columns, files = sample.columns, sample.files
    in_all = [one for one in columns if len(one.files) == len(paths) and len(one.names) == 1]
    if id_column := choose_id(in_all, files):
        others = [one for one in columns if one is not id_column]
        sample = sample._replace(columns=others, ids=[id_column])
    draft, matches = draft_fields(sample)
    draft.id = id_column.name if id_column else None
    draft.duplicates = count_repeats(matches, files)
    # Chance cannot be measured on one field, and a lone list is there to be deduplicated.
    is_lone_list = len(paths) == len(draft.fields.keys() - {draft.id}) == 1
    verdict = is_lone_list or has_duplicates(matches, files)
    draft.duplicates_within_file, draft.is_unsure = bool(verdict), verdict is None
    if len(paths) == 1 and not draft.duplicates_within_file:
        draft.warnings.append(
            "no duplicates are plain in this file, so its records will be linked only to those of "
            "other files; to look for some anyway, set model.duplicates_within_file: true"
        )
    draft.warnings += left_out_warnings(draft)
    return draft


def draft_fields(sample: Sample) -> tuple[Draft, RowPairs]:
    """A draft that has only its fields, and the records that plainly match by them."""
    files, left_out = sample.files, sample.unusable
    draft = Draft(len(files), len(sample.labels), left_out, sample.warnings)
    if fields := _usable(sample.columns, files, sample.labels, left_out):
        several = {one.name for one in fields if FIELD_TYPES[one.type].is_one_of_several}
        swaps = find_swaps([one.read for one in fields if one.type != "full_name"], several)
        fields = without_placeholders(fields, files, draft.warnings)
        sure = SurePairs(fields, forgives_amounts=draft.files == 1)
        for one in fields:
            is_swapped = one.name in (*swaps, *swaps.values())
            _add_field(draft, one, sure.without(one.name, *left_out), is_swapped)
        for name, other in swaps.items():
            draft.fields[name]["swaps_with"] = other
        for name in address_group([one for one in fields if one.name not in left_out]):
            draft.fields[name]["group"] = "address"
    if not draft.fields:
        reasons = "".join(f"; {name!r}: {why}" for name, why in list(left_out.items())[:8])
        raise InputError(f"the files have no column to compare{reasons}")
    kept = [one.read for one in fields if one.name not in left_out]
    matches = with_crowds(well_attested(sure.without(*left_out), kept), kept)
    for column in sample.ids:
        if len(draft.fields) < MAX_FIELDS and _follows_entities(column, matches):
            _add_field(draft, as_field(column, files), matches, is_swapped=False)
    return draft, matches


def left_out_warnings(draft: Draft) -> list[str]:
    return [f"column {name!r} is left out: {why}" for name, why in draft.left_out.items()]


def _usable(
    columns: list[Column], files: Files, labels: Sequence[str], left_out: dict[str, str]
) -> list[Field]:
    """The columns that may be fields. The others are added to `left_out`."""

    def remaining() -> list[Column]:
        return [column for column in columns if column.name not in left_out]

    left_out |= {column.name: why for column in columns if (why := _plain_fault(column, labels))}
    for column in sorted(remaining(), key=lambda column: -len(column.counts))[MAX_FIELDS:]:
        left_out[column.name] = f"a config has at most {MAX_FIELDS} fields"
    fields = {column.name: as_field(column, files) for column in remaining()}
    fields = with_full_names(with_places(fields, files), files)
    for name, one in fields.items():
        if len(one.read.counts) <= 1 < one.written.counts.total():
            left_out[name] = "it is constant" if one.read.counts else "it holds only fillers"
        elif one.type in _EQUAL_OR_NOTHING and _never_agrees(one.read, files):
            left_out[name] = "its values never agree between files"
    kept = [one for one in fields.values() if one.name not in left_out]
    left_out |= find_repeats([one.written for one in kept], {one.name: one.type for one in kept})
    return [one for one in kept if one.name not in left_out]


def _agreement(column: Column, matches: RowPairs) -> float | None:
    """The share of matches in which the column is equal, if there are enough to tell."""
    a, b = (column.codes[records] for records in matches)
    agree = (a == b)[(a >= 0) & (b >= 0)]
    return float(agree.mean()) if len(agree) >= _FEWEST_MATCHES else None


def _follows_entities(id_column: Column, matches: RowPairs) -> bool:
    """Whether an id stays with its entity from file to file, and so is evidence too."""
    return (_agreement(id_column, matches) or 0) > 0.5 and not is_counter(id_column)


def _plain_fault(column: Column, labels: Sequence[str]) -> str | None:
    if len(column.files) == 1 < len(labels):
        lacking = next(label for file, label in enumerate(labels) if file not in column.files)
        return f"{lacking} lacks it"
    if not column.counts:
        return "it is empty"
    if is_counter(column):
        return "it numbers the rows, like an id"
    if column.longest > LimitsConfig().value_length:
        return "it has values longer than limits.value_length"
    return None


def _never_agrees(column: Column, files: Files) -> bool:
    present = column.codes >= 0
    places = np.unique(column.codes[present] * (files[-1] + 1) + files[present])
    in_several_files = len(np.unique(files[present])) > 1
    recurs_within = column.counts.total() >= max(_FEWEST_MATCHES, 2 * len(column.counts))
    return in_several_files and recurs_within and len(places) == len(column.counts)


def _add_field(draft: Draft, one: Field, matches: RowPairs, is_swapped: bool) -> None:
    """Writes a field's settings, note and warnings into the draft, or why it is left out."""
    column, name, agreement = one.written, one.name, _agreement(one.read, matches)
    is_words = one.type in ("text", "tokens") and column.share(CODE.fullmatch) < 1
    # Words and measurements that are never equal may still be close. Codes and dates may not.
    may_be_close = is_words or is_swapped or one.type not in (*_EQUAL_OR_NOTHING, "tokens")
    # Without a personal field, the plain matches may be housemates.
    tells_apart = one.is_personal or "veto" in column.keys
    if agreement is not None and agreement < _RARELY and not (may_be_close or tells_apart):
        like_id = ", like an id" if column.names_rows else ""
        draft.left_out[name] = f"it differs between records that plainly match{like_id}"
        return
    settings = {**one.guess.settings, **column.keys}
    if one.type == "text" and differs_by_words(column, matches):
        settings["type"] = "tokens"
    extras = {
        "columns": list(column.names[1:]),
        "optional": len(column.files) < draft.files,
        "missing": list(column.markers),
        "personal": one.is_personal,
    }
    draft.fields[name] = settings | {key: value for key, value in extras.items() if value}
    if FIELD_TYPES[one.type].is_personal and not one.is_personal:
        draft.fields[name]["personal"] = False
    missing = 1 - one.read.counts.total() / draft.records
    draft.notes[name] = f"{len(one.read.counts):,} values, {missing:.0%} missing"
    draft.notes[name] = "; ".join([draft.notes[name], *column.remarks])
    if one.guess.warning:
        draft.notes[name] += f"; {one.guess.warning}"
        draft.warnings.append(f"field {name!r}: {one.guess.warning}")
    if len(column.names) > 1:
        others = " and ".join(map(repr, column.names[1:]))
        draft.warnings.append(
            f"field {name!r} is also read from {others}; check that this is right"
        )
    if is_named_like_id(name) and agreement is None:
        draft.warnings.append(
            f"field {name!r} is named like an id; remove it unless an entity keeps it"
        )
