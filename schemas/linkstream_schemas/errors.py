"""What can go wrong on the wire. No message quotes the bytes, which may be personal data."""


class DecodeError(ValueError):
    """The bytes are not a message of the expected format. Trying again will not help."""


class UnknownSchemaError(DecodeError):
    """The registry has no schema with the id that the message names."""


class RegistryError(Exception):
    """The Schema Registry could not be reached, or refused us. Trying again may help."""
