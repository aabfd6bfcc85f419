"""Links again the records whose new fields changed after a rebuild had linked them."""

import numpy as np

from linkstream.config import Config
from linkstream.errors import ConflictError, LinkstreamError
from linkstream.store import Store
from linkstream.store.folder import StreamFolder
from linkstream.stream.hold import take_turn
from linkstream.stream.stream import Stream
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch
from linkstream.values.phases import Watch


def link_again(config: Config, folder: StreamFolder, serials: Array, watch: Watch) -> list[str]:
    """By an ordinary update of each source. The rebuild stands, so a failure is only a warning."""
    stream = Stream(config, Store(folder.objects), folder.name, lazy=True)

    def prepare() -> bool:
        stream.refresh()
        stream.warm()
        return stream.cursor is not None

    def attempt() -> list[str] | None:
        stream.refresh()
        try:
            while batch := _next_update(stream, serials):
                stream.add(batch, watch=watch)
        except ConflictError:
            return None
        return []

    try:
        return take_turn(folder, prepare, attempt)
    except LinkstreamError as error:
        return [
            f"up to {len(serials)} records that changed during the rebuild are still linked by "
            f"their earlier values, so run it again: {error}"
        ]


def _next_update(stream: Stream, serials: Array) -> Batch | None:
    """A record that has been updated since then has another serial."""
    catalog = stream.catalog
    positions = catalog.live_positions_of(serials)
    positions = positions[positions >= 0]
    positions = positions[catalog.digests[positions] == 0]
    if not (sources := catalog.file_names(positions)):
        return None
    positions = positions[np.array(sources) == sources[0]]
    columns = stream.holdings.columns(positions, others=True)
    return Batch(f"update-{stream.version + 1}", catalog.ids(positions), columns, sources[0])
