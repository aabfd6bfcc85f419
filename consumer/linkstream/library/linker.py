"""The library's front door."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace as with_changes
from typing import Any

from linkstream.config.loading import ConfigSource, load_config
from linkstream.errors import InputError
from linkstream.ingest.decisions import decision_of, name_of, read_ruling
from linkstream.ingest.reading import Source
from linkstream.library.explanation import explain_pair, match_record
from linkstream.library.rebuilding import rebuild_stream
from linkstream.library.results import Draws, Result, decisions_of, draws_of, merged_of, result_of
from linkstream.library.tables import Table
from linkstream.store import open_store
from linkstream.stream.adding import add_file
from linkstream.stream.answer_queue import take_answers
from linkstream.stream.lookup import records_of_entities
from linkstream.stream.planning import NameTakenError
from linkstream.stream.stream import Stream, Update
from linkstream.values.batch import RecordName, Removal, Ruling
from linkstream.values.decisions import Verdict
from linkstream.values.evidence import Explanation, Match
from linkstream.values.phases import Watch


class LinkstreamWarning(UserWarning):
    """A file was added, but something about it or about the sampler deserves a look."""


class Linker:
    """One stream in one store. Every call first catches up with any other writer.

    `config` is the path of a YAML config, or the same as a mapping. `store` and `stream` default
    to the config's; the store "memory://" keeps nothing. Use a Linker from one thread at a time.
    A `lazy` one loads nothing before its first call, so it can `rebuild` a stream that is refused.
    """

    def __init__(
        self,
        config: ConfigSource,
        store: str | os.PathLike[str] | None = None,
        stream: str | None = None,
        *,
        lazy: bool = False,
    ) -> None:
        loaded = load_config(config)
        name = loaded.stream if stream is None else stream
        self._stream = Stream(loaded, open_store(loaded, store), name, lazy)

    def __repr__(self) -> str:
        return f"<Linker of stream {self._stream.name!r} at version {self._stream.version}>"

    @property
    def version(self) -> int:
        """How many files and other changes the stream has had."""
        return self._current().version

    def add_file(
        self,
        source: Source,
        name: str | None = None,
        *,
        progress: Watch | None = None,
        replace: bool = False,
        from_source: str | None = None,
    ) -> Update:
        """Add a path, a pandas or polars frame, or an iterable of mappings as the next file.

        `name` defaults to a path's stem, or else to a digest of the records. The update is in the
        store when this returns. `progress` is called often with the name of the running phase.
        With `replace` it takes the place of the stored file of that name. `from_source` names one
        of the config's `sources` to read it as.
        """
        notes = take_answers(self._stream)
        try:
            update = add_file(self._stream, source, name, progress, from_source, replace)
        except NameTakenError as error:
            raise InputError(
                f"{error}; pass replace=True to take its place, or another `name` to add this too"
            ) from None
        return _with_warnings(update, notes)

    def remove(
        self,
        *targets: str | tuple[str, str],
        erase: bool = False,
        entity: int | Iterable[int] | None = None,
    ) -> Update:
        """Take out whole files, each by its name, and records, each as (file, id).

        `entity` is the id of an entity, or several, whose records all go too. With `erase`, nothing
        of them stays in the store, and they can never be added again.
        """
        named = [(one, None) if isinstance(one, str) else name_of(one) for one in targets]
        notes = take_answers(self._stream)
        self._stream.require_files()
        if entity is not None:
            self._stream.finish_erasure()  # for a call that is repeated after a crash
            is_several = isinstance(entity, Iterable) and not isinstance(entity, str)
            entities: Any = entity if is_several else [entity]
            found = records_of_entities(self._stream, entities)
            named, notes = [*named, *found.records], notes + found.warnings
        return _with_warnings(self._stream.add(Removal(named, erase)), notes)

    def decide(self, decision: Verdict, a: tuple[str, str], b: tuple[str, str]) -> Update:
        """Record that two records are the "same" or "different", or "clear" what was said."""
        return self._rule(Ruling([decision_of(a, b, decision)]))

    def decide_all(self, decisions: Source) -> Update:
        """The same in one version, for a table of file_a, id_a, file_b, id_b and decision."""
        return self._rule(read_ruling(decisions))

    def rebuild(self, *, progress: Watch | None = None, republish: bool = False) -> Update:
        """Link the stored records again under this config, while others go on writing.

        With `republish`, a service sends every record again, and not only those that changed.
        """
        return _with_warnings(rebuild_stream(self._stream, progress, republish), [])

    def decisions(self) -> Table:
        """The decisions that stand, in the columns that `decide_all` reads."""
        return decisions_of(self._stream)

    def result(self, *, with_columns: bool = False) -> Result:
        """Each record's entity, with its columns if asked, and each pair that may be linked."""
        return result_of(self._current(), with_columns=with_columns)

    def merged(self) -> Table:
        """One row for each entity: its id, how many records it has, and a value for each field."""
        return merged_of(self._current())

    def draws(self) -> Draws:
        """The posterior draws, to carry link uncertainty into an analysis."""
        return draws_of(self._current())

    def explain(self, a: tuple[str, str], b: tuple[str, str]) -> Explanation[RecordName]:
        """Why two records, each named as (file, id), are or are not linked."""
        return explain_pair(self._current(), a, b)

    def match(
        self, record: Mapping[str, Any], *, from_source: str | None = None
    ) -> Match[RecordName]:
        """The likely entities of a record, which is not stored. It may be a new one of a source."""
        return match_record(self._current(), record, from_source)

    def _rule(self, ruling: Ruling) -> Update:
        notes = take_answers(self._stream)
        self._stream.require_files()
        return _with_warnings(self._stream.add(ruling), notes, depth=1)

    def _current(self) -> Stream:
        self._stream.refresh()
        return self._stream


def _with_warnings(update: Update, notes: list[str], depth: int = 0) -> Update:
    update = with_changes(update, warnings=(*notes, *update.warnings))
    for warning in update.warnings:
        warnings.warn(warning, LinkstreamWarning, stacklevel=3 + depth)
    return update
