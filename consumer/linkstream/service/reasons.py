"""Why input becomes a dead letter."""

from enum import StrEnum, auto


class Reason(StrEnum):
    """The whole list, so that it can label a metric. docs/topics.md describes each."""

    # One message cannot be read.
    TOMBSTONE = auto()
    UNDECODABLE = auto()
    UNKNOWN_KIND = auto()
    UNKNOWN_SCHEMA = auto()
    INVALID_KEY = auto()
    INVALID_RECORD = auto()
    MESSAGE_TOO_LARGE = auto()
    VALUE_TOO_LONG = auto()
    TOO_DEEP = auto()
    TOO_MANY_COLUMNS = auto()
