"""What names a topic's records: a column, the messages' keys, or nothing."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from statistics import fmean
from typing import Any

from linkstream.service.intake.keys import java_integer
from linkstream.service.intake.unwrapping import MONGODB
from linkstream.service.sampling.opening import Opened
from linkstream.service.wire.typed_objects import MONGO_ID
from linkstream_producer import to_text
from linkstream_producer.table import column_key

Record = Mapping[str, str | None]
Ids = list[str | None]

_OBJECT_ID = f"{MONGO_ID}.$oid"
_NEARLY_ALL = 0.98
_MOST_PAIRS = 1000
_KEPT_BY_AN_UPDATE = 0.4  # of the columns in which two records would differ


def id_settings(opened: Sequence[Opened], is_id_name: Callable[[str], bool]) -> dict[str, Any]:
    """The source's `id`, `key_format` and `lasting_ids`."""
    present = [one for one in opened if one.record]
    records = [one.record for one in present if one.record]
    if not records:
        return {"lasting_ids": True}
    if any(one.event.connector == MONGODB for one in present):
        is_object_id = all(_OBJECT_ID in record for record in records)
        return {"id": _OBJECT_ID if is_object_id else MONGO_ID, "lasting_ids": True}

    are_integers = _has_java_integers(present)
    keys = [_key_text(one, are_integers) for one in present]
    key_column = _column_in_key(present, keys)
    by_key = {"id": key_column, "key_format": are_integers and "integer", "lasting_ids": True}
    by_key = {name: value for name, value in by_key.items() if value}
    # A key is the primary key where Debezium wrote it, or where it alone deletes a record.
    is_table = any(one.event.connector is not None or one.record is None for one in opened)
    if is_table and _nearly_all(keys):
        return by_key
    is_key_id = _names_records(keys, records)
    if is_key_id and key_column and is_id_name(key_column):
        return by_key
    if column := next(_id_columns(records, is_id_name), None):
        return {"id": column, "lasting_ids": True}
    return by_key if is_key_id else {"lasting_ids": False}


def _has_java_integers(opened: Sequence[Opened]) -> bool:
    """Any four or eight bytes can be one, so some must be no text."""
    keys = [(one.key, java_integer(one.message.key)) for one in opened if one.message.key]
    return all(number is not None for _, number in keys) and any(a == b for a, b in keys)


def _key_text(opened: Opened, is_integer: bool) -> str | None:
    key = java_integer(opened.message.key) if is_integer else opened.key
    parts = list(key.values()) if isinstance(key, dict) else key
    return to_text(parts) or to_text(opened.event.subject)


def _column_in_key(opened: Sequence[Opened], keys: Ids) -> str | None:
    """The column that always equals the key. A key that is an object must name it too."""
    records = [one.record or {} for one in opened]
    names = _column_names(records)
    if parts := next((one.key for one in opened if isinstance(one.key, dict)), None):
        names = [name for name in names if [column_key(name)] == list(map(column_key, parts))]
    return next((name for name in names if _holds(records, name, keys)), None)


def _column_names(records: Sequence[Record]) -> list[str]:
    return list(dict.fromkeys(chain.from_iterable(records)))


def _holds(records: Sequence[Record], name: str, ids: Ids) -> bool:
    return _nearly_all(
        [one and one == row.get(name) for one, row in zip(ids, records, strict=True)]
    )


def _nearly_all(values: Sequence[object]) -> bool:
    """A few bad messages will become dead letters, and must not decide how the rest are read."""
    return sum(map(bool, values)) >= _NEARLY_ALL * len(values)


def _id_columns(records: Sequence[Record], is_id_name: Callable[[str], bool]) -> Iterator[str]:
    """The most varied first, since a household's id or a shop's repeats more than a record's."""
    names = filter(is_id_name, _column_names(records))
    named = {name: [one.get(name) for one in records] for name in names}
    for name in sorted(named, key=lambda name: (-len(set(named[name])), name.lower() != "id")):
        if _names_records(named[name], records):
            yield name


def _names_records(ids: Ids, records: Sequence[Record]) -> bool:
    """Whether every record has one, and those that share one look like versions of each other."""
    if not _nearly_all(ids):
        return False
    newest: dict[str | None, Record] = {}
    versions = []
    for record_id, record in zip(ids, records, strict=True):
        if record_id and record_id in newest:
            versions.append((newest[record_id], record))
        newest[record_id] = record
    if not versions:
        return True
    if len(newest) == 1:
        return False
    # The column that holds the id agrees by construction.
    names = [name for name in _column_names(records) if not _holds(records, name, ids)]
    by_chance = _agreement(list(pairwise(newest.values())), names)
    return _agreement(versions, names) - by_chance > _KEPT_BY_AN_UPDATE * (1 - by_chance)


def _agreement(pairs: Sequence[tuple[Record, Record]], names: Sequence[str]) -> float:
    equal = [a.get(name) == b.get(name) for a, b in pairs[:_MOST_PAIRS] for name in names]
    return fmean(equal or [0])
