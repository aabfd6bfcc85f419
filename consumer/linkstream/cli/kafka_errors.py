"""Gives the errors of the producer's side their exit status."""

from collections.abc import Iterator
from contextlib import contextmanager

from linkstream.errors import BrokerError, ConfigError
from linkstream_producer.broker import SendError
from linkstream_schemas import RegistryError


@contextmanager
def kafka_errors() -> Iterator[None]:
    try:
        yield
    except SendError as error:
        raise (BrokerError if error.retriable else ConfigError)(str(error)) from None
    except RegistryError as error:
        raise BrokerError(str(error)) from None
