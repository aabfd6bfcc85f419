"""Finds records by name or by any of their values, and shows their entities."""

import re
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from anyascii import anyascii

from linkstream.errors import InputError
from linkstream.review.shared_stream import View
from linkstream.review.showing import Json, Records
from linkstream.stream.answer_queue import live_positions, standing_decisions
from linkstream.stream.lookup import parse_name
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array

_MOST_FOUND = 30
_MOST_SHOWN = 200
_RECORDS_AT_ONCE = 5_000
_SECONDS_AT_ONCE = 0.3
_ENTITY = re.compile(r"entity (\d{1,18})", re.ASCII | re.IGNORECASE)


def search(stream: Stream, text: str, start: int) -> Json:
    """The records, from the serial `start` on, in which every word is part of some column.

    No index is kept, so it reads for a short while, and `next` says where to go on.
    """
    found, following = _named(stream, text) if start == 0 else [], None
    if not (found and (":" in text or _ENTITY.fullmatch(text))):  # a bare id may be a value too
        more, following = _scan(stream, _folded(text).split(), start)
        found = list(dict.fromkeys(found + more))
    records, serials = Records(stream, found), stream.catalog.serials
    return {
        "records": list(map(records.row, found)),
        "next": None if following is None else int(serials[following]),
        "share_read": 1.0 if following is None else following / len(serials),
    }


def entity_of(view: View, serial: int) -> Json:
    """A record's entity, with the decisions about its records."""
    stream = view.stream
    if (at := live_positions(stream.catalog, [serial])[0]) < 0:
        raise InputError("that record has been changed or removed; search for it again")
    entities, serials = stream.engine.entities, stream.catalog.serials
    members = np.flatnonzero(entities == entities[at]).tolist()
    shown = sorted({at, *members[:_MOST_SHOWN]})
    own, records = set(members), Records(stream, shown)
    decisions = [one for one in standing_decisions(*view) if one.a in own or one.b in own]
    return {
        "entity": int(entities[at]),
        "serials": serials[members].tolist(),
        "columns": list(stream.config.fields),
        "records": list(map(records.row, shown)),
        "decisions": [
            {"text": str(stream.holdings.named(one)), "serials": serials[[one.a, one.b]].tolist()}
            for one in decisions[-_MOST_SHOWN:]
        ],
    }


def _named(stream: Stream, text: str) -> list[int]:
    if entity := _ENTITY.fullmatch(text):
        is_member = stream.engine.entities == (stream.engine.heir(int(entity[1])) or 0)
        members: list[int] = np.flatnonzero(is_member)[:_MOST_FOUND].tolist()
        return members
    with suppress(InputError):
        return [stream.holdings.position(parse_name(stream, text))]
    return []


def _scan(stream: Stream, words: list[str], start: int) -> tuple[list[int], int | None]:
    """The positions found, and the first that was not read."""
    catalog, deadline = stream.catalog, time.monotonic() + _SECONDS_AT_ONCE
    found: list[int] = []
    for first in range(np.searchsorted(catalog.serials, start), len(catalog), _RECORDS_AT_ONCE):
        if time.monotonic() > deadline:
            return found, first
        positions = first + np.flatnonzero(~catalog.is_removed[first : first + _RECORDS_AT_ONCE])
        for at, written in zip(positions.tolist(), _texts(stream, positions), strict=True):
            if all(word in written for word in words):
                if len(found) == _MOST_FOUND:
                    return found, at
                found.append(at)
    return found, None


def _texts(stream: Stream, positions: Array) -> Iterator[str]:
    columns = stream.holdings.columns(positions, others=True).values()
    rows = zip(stream.catalog.ids(positions), *columns, strict=True)
    return (_folded(" ".join(filter(None, row))) for row in rows)


def _folded(text: str) -> str:
    return (text if text.isascii() else anyascii(text)).lower()
