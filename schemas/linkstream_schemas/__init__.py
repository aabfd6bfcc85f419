"""The Avro schemas of linkstream's topics, and the codec that writes and reads them."""

from linkstream_schemas.codec import Codec
from linkstream_schemas.errors import DecodeError, RegistryError
from linkstream_schemas.registry import Registry
from linkstream_schemas.schemas import load_schema

__all__ = ["Codec", "DecodeError", "Registry", "RegistryError", "load_schema"]
