"""A draft with one source for each file or topic, which has its own columns, id and duplicates."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

from anyascii import anyascii

from linkstream.drafting.draft import Draft, SourceDraft, draft_fields, left_out_warnings
from linkstream.drafting.duplicates import source_duplicates
from linkstream.drafting.headers import is_bookkeeping, is_named_like_id, is_named_like_row_number
from linkstream.drafting.ids import choose_source_id, is_counter, is_surrogate
from linkstream.drafting.sample import own_columns, read_tables, take_sample
from linkstream.drafting.untyped import with_dates
from linkstream.errors import InputError
from linkstream.ingest.source_sample import SourceSample
from linkstream_producer import Sheet, file_name
from linkstream_producer.table import column_key

_LONGEST_NAME = 90  # which leaves room for a number


def sample_files(paths: Sequence[Path]) -> Iterator[SourceSample]:
    for path, table in zip(paths, read_tables(paths), strict=True):
        if not table.row_count:
            raise InputError(f"{path} holds no records to draft a source from")
        yield SourceSample(str(path), file_name(path), table, *_id_settings(table))


def draft_sources(samples: Sequence[SourceSample]) -> Draft:
    """One config with shared fields, and a source for each of the files or topics."""
    ids = [name for one in samples if (name := _surrogate_id(one, samples))]
    tables, unusable = zip(*map(_usable_part, samples), strict=True)
    sample = take_sample(tables, [one.origin for one in samples], ids)
    draft, matches = draft_fields(sample)
    for names in unusable:
        draft.left_out |= {name: why for name, why in names.items() if name not in draft.fields}
    for file, one in enumerate(samples):
        settings, remarks = dict(one.settings), dict(one.remarks)
        if columns := _own_names(draft.fields, tables[file]):
            settings["columns"] = columns
        verdict = source_duplicates(matches, sample.files, file)
        settings["duplicates"], remarks["duplicates"] = verdict
        name = _free_name(one.name, draft.sources)
        draft.sources[name] = SourceDraft(one.origin, settings, remarks)
    for field in draft.fields.values():
        field.pop("columns", None)
    draft.warnings += left_out_warnings(draft)
    return draft


def _id_settings(table: Sheet) -> tuple[dict[str, Any], dict[str, str]]:
    """A file's `id` and `lasting_ids`, and remarks on them."""
    column = choose_source_id(own_columns(table))
    if column is None:
        remark = "No column names each row, so records go by row number."
        return {"lasting_ids": False}, {"lasting_ids": remark}
    counts, name = is_counter(column), column.name
    starts_at_one = column.values[0] in ("0", "1")
    if counts and starts_at_one and (is_named_like_row_number(name) or not is_named_like_id(name)):
        remark = "The ids seem to be row numbers. If a record keeps its id, change this to true."
        return {"id": name, "lasting_ids": False}, {"lasting_ids": remark}
    remark = "The ids count up. If each file numbers its rows afresh, change this to false."
    return {"id": name, "lasting_ids": True}, {"lasting_ids": remark} if counts else {}


def _surrogate_id(sample: SourceSample, samples: Sequence[SourceSample]) -> str | None:
    """The source's id column, if that is only a label and so no evidence."""
    name = sample.settings.get("id")
    if name not in sample.table.columns:
        return None
    (column,) = own_columns(_without(sample.table, sample.table.columns.keys() - {name}))
    others = (one.table.columns for one in samples if one is not sample)
    elsewhere = (values for columns in others for values in columns.values())
    return column.name if is_surrogate(column, elsewhere) else None


def _usable_part(sample: SourceSample) -> tuple[Sheet, dict[str, str]]:
    """The columns that may be fields, and why each other one may not."""
    table, unusable = with_dates(sample.table) if sample.lacks_types else (sample.table, {})
    bookkeeping = filter(is_bookkeeping, table.columns)
    unusable |= dict.fromkeys(bookkeeping, "it describes the row, and not the entity")
    return _without(table, unusable), unusable


def _without(table: Sheet, names: Collection[str]) -> Sheet:
    columns = {name: values for name, values in table.columns.items() if name not in names}
    return replace(table, columns=columns)


def _own_names(fields: Mapping[str, Mapping[str, Any]], table: Sheet) -> dict[str, str]:
    """For each field that the table has under another name, that name."""
    headers = {column_key(name): name for name in table.columns}
    return {
        field: headers[key]
        for field, settings in fields.items()
        for key in map(column_key, settings.get("columns", ()))
        if key in headers
    }


def _free_name(wanted: str, taken: Collection[str]) -> str:
    """A name for a source that the config allows, and that no other has."""
    name = re.sub(r"[^A-Za-z0-9._-]+", "_", anyascii(wanted)).strip("._-")[:_LONGEST_NAME]
    name = name or "source"
    numbered = (f"{name}_{number}" for number in count(2))
    return name if name not in taken else next(one for one in numbered if one not in taken)
