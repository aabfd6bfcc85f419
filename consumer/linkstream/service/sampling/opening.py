"""Finds a topic's format and envelope, and opens its messages before any id is known."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from linkstream.config import Config
from linkstream.config.sources import SourceConfig
from linkstream.errors import ConfigError, InputError
from linkstream.service.intake.keys import Read, read_key
from linkstream.service.intake.rows import connector_in
from linkstream.service.intake.unwrapping import RowEvent, unwrap, wrapper_of
from linkstream.service.sampling.messages import Message
from linkstream.service.wire.codecs import open_registry
from linkstream.service.wire.column_map import ColumnMap
from linkstream.service.wire.envelopes import parse_json
from linkstream.service.wire.fields import as_refusal, check_size, flat
from linkstream.service.wire.framed import FramedReader
from linkstream_producer import to_text
from linkstream_schemas.avro import MAGIC

_VOTERS = 200
_SETTING = "the source's format"


class Opened(NamedTuple):
    """A sampled message, with its key and its row decoded."""

    message: Message
    key: Any  # an object of columns, one value, or None
    event: RowEvent
    record: Mapping[str, str | None] | None  # None for a delete


class Opener:
    """Decodes a topic's sampled messages.

    Most of the messages decide `format` and `envelope`. Raises InputError and RegistryError.
    """

    def __init__(self, config: Config, topic: str, messages: Sequence[Message]) -> None:
        self._config, self._topic, self._messages = config, topic, messages
        voters = [one for one in messages if one.value]
        voters = voters[:: 1 + len(voters) // _VOTERS]
        framed = sum((one.value or b"").startswith(MAGIC) for one in voters)
        self.format = "registry" if 2 * framed > len(voters) else "json"
        self._read_json = partial(parse_json, nesting=config.kafka.limits.nesting, setting=_SETTING)
        self._read_framed = self._framed_reader() if self.format == "registry" else None
        envelopes = Counter(filter(None, map(self._envelope_of, voters)))
        self.envelope = max(envelopes, key=envelopes.__getitem__, default="none")

    def opened(self) -> Iterator[Opened]:
        """Without those that cannot be read, which intake will refuse with its reasons."""
        columns = ColumnMap(self._config, SourceConfig())
        for message in self._messages:
            try:
                datum = None if message.value is None else self._datum(message.value)
                event = unwrap(datum, self.envelope, self._topic, connector_in(message.headers))
                fields = None if event.after is None else flat(event.after, self._config, columns)
                record = fields and {name: to_text(value) for name, value in fields.items()}
                key = read_key(message.key, "auto", self._read_json, self._read_framed)
            except Exception as error:
                as_refusal(error)  # an outage is raised again
            else:
                yield Opened(message, key, event, record)

    def _framed_reader(self) -> Read:
        kafka = self._config.kafka
        if kafka.registry is None:
            if any((one.value or b"")[5:7] == b'{"' for one in self._messages[:1]):
                raise InputError(f"topic {self._topic} holds framed JSON Schema, which is not read")
            raise ConfigError(
                f"topic {self._topic} needs its Schema Registry: "
                "set kafka.registry.url in the config that --config names"
            )
        reader = FramedReader(open_registry(kafka), kafka.limits.nesting, lambda _: True)
        return partial(reader.read, setting=_SETTING)

    def _datum(self, value: bytes) -> Any:
        check_size(value, self._config)
        return (self._read_framed or self._read_json)(value)

    def _envelope_of(self, message: Message) -> str | None:
        try:
            datum = self._datum(message.value or b"")
        except Exception as error:
            as_refusal(error)
            return None
        if not isinstance(datum, dict):
            return None
        is_binary_event = "ce_specversion" in dict(message.headers or ())
        return wrapper_of(datum) or ("cloudevents" if is_binary_event else "none")
