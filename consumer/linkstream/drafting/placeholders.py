"""Drafts the values that stand in for unknown entities as missing."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from linkstream.compare.stand_ins import stand_ins
from linkstream.drafting.column import Files
from linkstream.drafting.field import Field


def without_placeholders(fields: Sequence[Field], files: Files, warnings: list[str]) -> list[Field]:
    """Lists each field's stand-ins, such as `John Doe`, as missing markers, with a warning."""
    codes, kept = np.stack([one.read.codes for one in fields], axis=1), list(fields)
    found = {pair for file in np.unique(files) for pair in stand_ins(codes[files == file])}
    for at in sorted({field for field, _ in found}):
        written, read, _ = field = fields[at]
        values = {read.distinct[code] for one, code in found if one == at}
        both = zip(written.values, read.values, strict=True)
        texts = {text for text, value in both if text and value in values}
        kept[at] = field._replace(
            written=written.without(texts | {*written.markers}),
            read=replace(read.without(values), markers=read.markers),
        )
        warnings.append(
            f"field {field.name!r}: {', '.join(map(repr, sorted(texts)))} is listed as missing, "
            "since many records hold it and lack what the others have; check that this is right"
        )
    return kept
