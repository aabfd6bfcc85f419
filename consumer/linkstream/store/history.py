"""The summaries of a stream's versions. A fold thins the old ones, so that they do not add up."""

import logging
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from pydantic import TypeAdapter

from linkstream.store.blobs import Blob
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import Manifest
from linkstream.store.parallel import map_ahead
from linkstream.values.update import Summary

log = logging.getLogger(__name__)

_NEWEST = 50
_MOST_OLDER = 100
_MANIFESTS_AHEAD = 16
_QUOTED_VALUE = re.compile(r"""(?<=['"]: )(['"]).*\1(?= is in \d+ of \d+ records)""")
_ADAPTER = TypeAdapter(Summary)


def summaries(folder: StreamFolder, newest: Manifest) -> list[Summary]:
    """Of every version that is kept, and of some of the earlier ones, evenly spread."""
    kept = [manifest.summary for manifest in folder.history(newest)]
    if newest.fold is None or kept[0].version == 1:
        return kept
    try:
        thinned = folder.read_blob(newest.fold.history).meta["summaries"]
    except DamageError:
        if not (later := folder.newest()) or later.folded_at == newest.folded_at:
            raise
        return [one for one in summaries(folder, later) if one.version < kept[0].version] + kept
    older = (one for one in thinned if one["version"] < kept[0].version)
    return [*map(_ADAPTER.validate_python, older), *kept]


def history_blob(
    folder: StreamFolder, parent: Manifest | None, known: Mapping[int, Summary], version: int
) -> Blob:
    """For a fold at that version. The summaries that are not `known` are read."""
    folded: dict[int, Any] = {}
    if parent and parent.fold:
        try:
            stored = folder.read_blob(parent.fold.history).meta["summaries"]
            folded = {one["version"]: one for one in stored}
        except DamageError as error:  # no result depends on them
            log.warning("the summaries of old versions are lost: %s", error)
    first = parent.fold.version + 1 if parent and parent.fold else 1

    def summary_of(version: int) -> Any:
        if version < first:
            return folded.get(version)
        with suppress(DamageError):  # which a rebuild is making good
            summary = known.get(version) or folder.manifest(version).summary
            return _ADAPTER.dump_python(redacted(summary), warnings=False)
        return None

    found = map_ahead(summary_of, _thinned(version), _MANIFESTS_AHEAD)
    return Blob({"summaries": list(filter(None, found))}, {})


def redacted(summary: Summary) -> Summary:
    """The one kind of warning that quotes a value is about a likely missing marker."""
    warnings = tuple(_QUOTED_VALUE.sub("a value", warning) for warning in summary.warnings)
    return replace(summary, warnings=warnings)


def _thinned(newest: int) -> list[int]:
    """The step only ever doubles, so no version that was dropped is wanted later."""
    step = 1 << (newest // _MOST_OLDER).bit_length()
    return sorted({*range(1, newest, step), *range(max(newest - _NEWEST, 0) + 1, newest + 1)})
