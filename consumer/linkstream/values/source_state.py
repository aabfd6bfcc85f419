"""What a stream has noticed about each of its sources, as data and in words."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field


@dataclass
class ColumnState:
    """How one of the config's columns has fared in a source. `stream.lost_columns` updates it."""

    names: tuple[str, ...]  # what the source was to call it
    # The newest rows that had all their table's columns: one with this column, and one without.
    seen_at: int = 0
    lacked_at: int = 0  # only if it is the newer
    # How often a new record usually has a value.
    rows: float = 0
    filled: float = 0
    # A run of mostly blank rows, with the new records among them.
    run_rows: int = 0
    run_filled: int = 0
    run_new: int = 0
    run_new_filled: int = 0
    run_excess: float = 0  # of blanks; the run ends when values have made up for it
    is_blank: bool = False  # the run is no accident

    @property
    def is_absent(self) -> bool:
        return bool(self.seen_at and self.lacked_at)

    @property
    def is_lost(self) -> bool:
        return self.is_absent or self.is_blank


@dataclass(frozen=True)
class SourceState:
    """Each manifest holds one for each source. Its times are those of `Stamp`."""

    columns: dict[str, ColumnState] = field(default_factory=dict)
    snapshot_at: int = 0  # when the newest snapshot that lacked some records began
    stale: int = 0  # records that have not been heard of since then
    gap_at: int = 0  # no snapshot that began before this is whole

    @property
    def lost_fields(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.is_lost]


Sources = Mapping[str, SourceState]


def describe_lost_fields(sources: Sources) -> Iterator[str]:
    for source, state in sources.items():
        for name in state.lost_fields:
            column = state.columns[name]
            sign = "has gone from its rows" if column.is_absent else "is blank in most new rows"
            yield (
                f"the source {source!r} has lost the field {name!r}: its column "
                f"{column.names[0]!r} {sign}. If it has a new name, put that in "
                f"sources.{source}.columns.{name}; if it is gone for good, make the field "
                "optional. Then run `linkstream rebuild`"
            )


def describe_stale_records(sources: Sources, stream: str) -> Iterator[str]:
    for source, state in sources.items():
        if state.stale:
            yield (
                f"the newest snapshot of the source {source!r} lacked {state.stale:,} of its "
                "records. If that was of the whole table, they were deleted there, and "
                f"`linkstream remove --send --stream {shlex.quote(stream)} --stale {source}` "
                "takes them out"
            )
