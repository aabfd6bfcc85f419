"""Finding what a command's argument names."""

from collections.abc import Iterable
from numbers import Integral
from typing import NamedTuple

import numpy as np

from linkstream.containers.stored import union
from linkstream.containers.text_table import ABSENT
from linkstream.errors import InputError
from linkstream.stream.notices import Notice
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.batch import RecordName

_LARGEST_ID = 2**62
_WORTH_A_LOOK = 0.1  # the probability of a link


class EntityRecords(NamedTuple):
    """What `remove --entity` takes out, and a warning of what it may have missed."""

    records: list[RecordName]
    warnings: list[str]


def parse_name(stream: Stream, text: str) -> RecordName:
    """FILE:ID, where either may itself hold a colon, or an id that only one file has."""
    holdings, splits = stream.holdings, _splits(text)
    in_known_file = [name for name in splits if stream.has_file(name.file)]
    for candidates in (in_known_file, [RecordName(file, text) for file in stream.catalog.owners]):
        found = [name for name in candidates if holdings.find(name.file, [name.id])[0] != ABSENT]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"{len(found)} files have id {text!r}; name one, as in {found[0]}")
    if not splits:
        raise InputError(f"no record has id {text!r}; name a record as FILE:ID")
    return (in_known_file or splits)[0]  # looking it up says which half is wrong


def parse_target(stream: Stream, text: str) -> tuple[str, str | None]:
    """FILE or FILE:ID. A bare id is not taken, as a slip would remove somebody else."""
    known = {
        *stream.catalog.owners,
        *(file.name for file in stream.catalog.inventory.files.values()),
    }
    splits = _splits(text)
    if text in known or not splits:
        return text, None
    return next((name for name in reversed(splits) if name.file in known), splits[0])


def records_of_entities(stream: Stream, entities: Iterable[int]) -> EntityRecords:
    """A retired id is not followed, as its successor has records that the caller has not seen."""
    positions = union([_records_of(stream, entity) for entity in entities])
    results = stream.engine.results(positions)
    is_theirs = np.repeat(np.isin(results.records, positions), np.diff(results.offsets))
    likely = results.linked[is_theirs & (results.link_probabilities >= _WORTH_A_LOOK)]
    others = stream.names(np.setdiff1d(likely, positions))
    text = f"{len(others)} records of other entities may be the same, and stay"
    return EntityRecords(stream.names(positions), [str(Notice(text, others))] if others else [])


def _records_of(stream: Stream, entity: object) -> Array:
    if isinstance(entity, bool) or not isinstance(entity, Integral):
        raise InputError(f"an entity's id is a whole number, not a {type(entity).__name__}")
    if 0 < (number := int(entity)) < _LARGEST_ID:
        if len(positions := np.flatnonzero(stream.engine.entities == number)):
            return positions
        if (heir := stream.engine.heir(number)) is None:
            raise InputError(
                f"the records of entity {number} were all removed or erased already. To erase one "
                "that was only removed, name it as FILE:ID"
            )
        if heir != number:
            names = stream.names(np.flatnonzero(stream.engine.entities == heir))
            text = (
                f"entity {number} was merged into entity {heir}, so nothing was removed. Name that "
                "one, if all its records are to go"
            )
            raise InputError(str(Notice(text, names)))
    raise InputError(f"stream {stream.name!r} has no entity {number}")


def _splits(text: str) -> list[RecordName]:
    return [RecordName(text[:at], text[at + 1 :]) for at, mark in enumerate(text) if mark == ":"]
