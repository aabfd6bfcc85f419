"""Finds out how a stream first read its records, so that a rebuild can read them alike."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from linkstream.compare.normalise import Normalised
from linkstream.config import Config
from linkstream.errors import InputError
from linkstream.field_types import FieldModel, Learnt
from linkstream.ingest.batch_checks import with_fields
from linkstream.stream.former import Former
from linkstream.stream.rereading import LASTING, Reader, Reading, learns_order
from linkstream.values.arrays import Array
from linkstream.values.batch import Batch


class FirstReading:
    """How the former stream read its records. Where damage has taken that, it is inferred again."""

    def __init__(
        self,
        config: Config,
        fields: Mapping[str, FieldModel],
        optional: Sequence[str],
        former: Former,
    ) -> None:
        self._config, self._fields, self._former = config, fields, former
        self._reader = Reader(fields, optional)
        self._learnt: dict[str, Learnt] | None = None
        self._dates: dict[str, dict[int, str | None]] = {  # by the place of a stored row
            name: {} for name, field in fields.items() if learns_order(field)
        }

    def of(self, ranks: Array) -> Reading:
        """Of some of the records that remain, in those of today's fields that it knows of."""
        engine, remaining = self._former.engine, self._former.remaining
        if engine:
            return {
                name: engine.normalised(name, remaining.in_engine[ranks])
                for name, former in engine.model.fields.items()
                if name in self._fields and self._fields[name].type == former.type
            }
        self._learnt = self._learnt or self._infer()
        places = self._former.catalog.places(remaining.positions[ranks]).tolist()
        return {
            name: Normalised(list(map(self._dates.get(name, {}).get, places)), learnt, [])
            for name, learnt in self._learnt.items()
        }

    def telling(self, first: Reading) -> Reading:
        """The fields of `first` whose reading had to be learnt."""
        fields = self._former.engine.model.fields if self._former.engine else self._fields
        return {
            name: column
            for name, column in first.items()
            if learns_order(fields[name]) or any(map(column.learnt.get, (*LASTING, "markers")))
        }

    def _infer(self) -> dict[str, Learnt]:
        """Rows that were removed or superseded help to tell, as long as they are stored."""
        for batch, places in self._stored_rows():
            with suppress(InputError):
                reading = self._reader.read(with_fields(batch, self._config.columns), {})
                for name, dates in self._dates.items():
                    dates.update(zip(places.tolist(), reading[name].values, strict=True))
        return {name: column.learnt for name, column in self._reader.conclusion().items()}

    def _stored_rows(self) -> Iterator[tuple[Batch, Array]]:
        holdings, inventory = self._former.holdings, self._former.catalog.inventory
        for file in map(holdings.stored, inventory.files):
            yield file.batch(), file.places[file.unerased]
        for source in inventory.sources:
            for table in sorted(holdings.source_tables(source), key=lambda one: one.places[0]):
                yield table.batch(), table.places[table.unerased]
