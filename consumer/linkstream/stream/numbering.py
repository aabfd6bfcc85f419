"""Whether a file's ids are its own or row numbers, and which row of a new version is which."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from linkstream.config import Config
from linkstream.containers.text_table import ABSENT
from linkstream.store.contents import FileRows, Numbering
from linkstream.store.inventory import StoredFile
from linkstream.stream.digests import Digests
from linkstream.stream.holdings import Holdings
from linkstream.values.arrays import Array
from linkstream.values.batch import WINDOW_NAME, Batch


def guess_own_ids(config: Config, holdings: Holdings, batch: Batch) -> bool:
    """For a batch that came as messages, which carry a row number just as they would an id."""
    if batch.source or config.id:
        return True
    if WINDOW_NAME.fullmatch(batch.name):
        return _is_of_a_source_with_ids(config, batch.name)
    if any(one != str(row) for row, one in enumerate(batch.ids, start=1)):
        return True
    file = holdings.catalog.inventory.file(batch.name)
    return file is not None and stored_numbering(config, holdings, file).has_own_ids


def stored_numbering(
    config: Config, holdings: Holdings, file: StoredFile, stored: FileRows | None = None
) -> Numbering:
    """Of one version of a plain file. `stored` saves reading it again."""
    stored = holdings.stored(file.version) if stored is None else stored
    if stored.numbering:
        return stored.numbering
    rows = stored.unerased
    numbers = list(map(row_number, stored.ids(rows)))
    if (
        any(earlier >= later for earlier, later in pairwise([0, *numbers]))
        or _is_of_a_source_with_ids(config, file.name)
        or holdings.config_at(file.version).id
    ):
        return Numbering(True, file.size)
    left_out = numbers[-1] - 1 - int(rows[-1]) if numbers else 0
    return Numbering(False, file.size + left_out)


def row_number(record_id: str) -> int:
    """0 for an id that cannot be one."""
    is_number = record_id.isascii() and record_id.isdigit() and len(record_id) < 19
    return int(record_id) if is_number and record_id[0] != "0" else 0


def counterparts(old: Batch, new: Batch, digests: Digests, by_id: bool) -> Array:
    """For each row of `new`, the row of `old` that is the same record, or ABSENT.

    Without ids that is a row with the same values. A corrected row has none: it may as well be a
    housemate who took its place.
    """
    if by_id:
        rows = dict(zip(old.ids, range(len(old.ids)), strict=True))
        return np.array([rows.get(one, ABSENT) for one in new.ids], np.int64)
    found, untaken = [ABSENT] * len(new.ids), set(range(len(old.ids)))
    for old_keys, new_keys in zip(_keys(old, digests), _keys(new, digests), strict=True):
        waiting = _rows_by_key(old_keys, sorted(untaken, reverse=True))
        for row, key in enumerate(new_keys):
            if found[row] == ABSENT and (equals := waiting.get(key)):
                found[row] = equals.pop()
                untaken.remove(found[row])
        if not untaken or ABSENT not in found:
            break
    return np.array(found, np.int64)


def _keys(batch: Batch, digests: Digests) -> Iterator[Sequence[Hashable]]:
    """What makes two rows one record, the surest first."""
    rows = digests.of_rows(batch).tolist()
    yield list(zip(batch.ids, rows, strict=True))
    yield rows
    yield digests.of_values(batch).tolist()


def _rows_by_key(keys: Sequence[Hashable], rows: Iterable[int]) -> dict[Hashable, list[int]]:
    by_key = defaultdict(list)
    for row in rows:
        by_key[keys[row]].append(row)
    return by_key


def _is_of_a_source_with_ids(config: Config, name: str) -> bool:
    window = WINDOW_NAME.fullmatch(name)
    source = config.sources.get(window["source"]) if window else None
    return bool(source and source.id)
