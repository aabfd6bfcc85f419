"""What the output topics still lack of a stream."""

from linkstream.containers.stored import union
from linkstream.errors import ConflictError
from linkstream.store.catalog import Catalog
from linkstream.store.contents import outcome_from
from linkstream.store.folder import DamageError, StreamFolder
from linkstream.store.manifest import Manifest
from linkstream.store.sweeping import delivered_through
from linkstream.values.update import Outcome


def read_outbox(folder: StreamFolder, catalog: Catalog, version: int) -> Outcome:
    manifest = folder.kept(version)
    try:
        if manifest:
            blob = folder.read_blob(manifest.outbox)
            return outcome_from(blob, manifest.summary, catalog.positions_of)
    except DamageError:
        if (newest := folder.newest()) is None or version > delivered_through(folder, newest):
            raise
    raise ConflictError(f"the outbox of version {version} of stream {folder.name!r} was superseded")


def undelivered(folder: StreamFolder, newest: Manifest) -> range:
    return range(delivered_through(folder, newest) + 1, newest.version + 1)


def superseding(outcome: Outcome, earlier: list[Outcome]) -> Outcome:
    """Sending every record again says nothing of those that have gone, so they are added."""
    outcomes = [*earlier, outcome]
    return outcome._replace(
        events=tuple(event for one in outcomes for event in one.events),
        entities=union([one.entities for one in outcomes]),
        removed=tuple(dict.fromkeys(name for one in outcomes for name in one.removed)),
    )
