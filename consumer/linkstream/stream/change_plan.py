"""What the engine and the store must do to make one version."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from linkstream.engine import Edits
from linkstream.store.contents import Numbering
from linkstream.stream.amendments import Amendments
from linkstream.stream.barring import NO_DIGESTS
from linkstream.stream.erasing import Erasure
from linkstream.stream.notices import Notice
from linkstream.stream.rereading import Reading
from linkstream.stream.turns import Turn
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch, RecordName
from linkstream.values.source_state import Sources
from linkstream.values.update import ChangeKind


@dataclass(frozen=True)
class ChangePlan:
    """A request, worked out against the records that the stream holds."""

    kind: ChangeKind
    batch: Batch  # the records to add
    edits: Edits = field(default_factory=Edits)
    departing: tuple[RecordName, ...] = ()  # the names that no record will have any more
    freed: tuple[str, ...] = ()
    digests: Array | None = None
    amendments: Amendments | None = None
    heard: Mapping[str, int] = field(default_factory=dict)  # by id: when its table had the record
    sources: Sources | None = None  # what is then known of them, if that changes
    erasure: Erasure | None = None
    numbering: Numbering | None = None
    barred: int = 0  # the request's records that were left out, as they were erased before
    bars: Array = field(default_factory=lambda: NO_DIGESTS)  # digests to keep out from now on
    notices: tuple[Notice, ...] = ()
    is_needless: bool = False  # the stream is already as asked
    normalised: Reading | None = None  # the batch's columns, if they have been read
    later: tuple[Turn, ...] = ()  # the rest of an update that takes several versions
