"""Some of a source's records, which `init` drafts that source from."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from linkstream_producer import Sheet


class SourceSample(NamedTuple):
    """The sampled records of one file or topic.

    `settings` are the keys under `sources.NAME` that reading it has shown, such as its id.
    """

    origin: str  # the file's path or the topic's name
    name: str  # the one that it would like; another source may have it
    table: Sheet
    settings: Mapping[str, Any]
    remarks: Mapping[str, str]  # on some of the settings
    lacks_types: bool = False  # Debezium without a schema, whose dates are numbers
