"""Draws an audit from a stream's newest version."""

from itertools import islice

import numpy as np

from linkstream.audit.design import Design, count_links, every_pair
from linkstream.audit.draw import Draw
from linkstream.audit.frame import build_frame
from linkstream.audit.keeping import keep
from linkstream.audit.terms import Columns
from linkstream.errors import InputError
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array

_MOST_COLUMNS = 40  # that are searched, unless the config names more; the config's come first


def draw_audit(stream: Stream, size: int, seed: int = 0) -> Draw:
    """At most `size` pairs for a person to answer. The draw is in the store when this returns."""
    if size < 1 or seed < 0:
        raise InputError("an audit needs at least 1 pair, and a seed of 0 or more")
    stream.require_files()
    positions = np.flatnonzero(stream.engine.entities >= 0)
    if len(positions) < 2:
        raise InputError(f"stream {stream.name!r} has fewer than two records, so no pair to audit")
    entities = np.unique(stream.engine.entities[positions], return_inverse=True)[1]
    # With the version, so that pairs which were mended after one audit do not fill the next.
    rng = np.random.default_rng([seed, stream.version])

    def read(records: Array) -> Columns:
        columns = stream.holdings.columns(positions[records], others=True)
        return dict(islice(columns.items(), max(_MOST_COLUMNS, len(stream.config.columns))))

    if is_census := len(positions) * (len(positions) - 1) // 2 <= size:
        sample, unsearched = every_pair(entities, rng), 0.0
    else:
        frame = build_frame(read, entities, rng)
        sample = Design(frame, entities, _files(stream, positions)).sample(size, rng)
        unsearched = frame.unsearched
    if not len(sample.a):
        raise InputError("no two records are linked or alike, so there is no pair to audit")
    serials = stream.catalog.serials[positions]
    clusters = np.unique(sample.clusters, return_inverse=True)[1]
    sample = sample._replace(a=serials[sample.a], b=serials[sample.b], clusters=clusters)
    draw = Draw(stream.version, seed, count_links(entities), is_census, unsearched, sample)
    keep(stream.folder, draw)
    return draw


def _files(stream: Stream, positions: Array) -> Array:
    numbers: dict[str, int] = {}
    names = stream.catalog.file_names(positions)
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])
