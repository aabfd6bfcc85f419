"""Where records come from, besides plain files and the input topic."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from linkstream.config.section import Section
from linkstream.config.service import TopicName, WindowConfig

SourceName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$")]
KeyFormat = Literal["auto", "text", "integer"]
_Text = Annotated[str, Field(min_length=1)]
_StreamName = Annotated[str, Field(pattern=r"^[^\x00-\x1f]{1,255}$")]


class RouteConfig(Section):
    """A record goes to the stream that its value names, and otherwise to the config's `stream`.

    The streams are listed so that a delete, which seldom has the value, can reach them all.
    """

    model_config = ConfigDict(coerce_numbers_to_str=True)

    column: _Text
    streams: Annotated[tuple[_StreamName, ...], Field(min_length=1)]


class SourceConfig(Section):
    """One of the user's own topics or kinds of file."""

    topic: TopicName | None = None
    format: Literal["json", "registry"] = "json"
    envelope: Literal["none", "connect", "cloudevents", "debezium"] = "none"
    id: _Text | None = None
    key_format: KeyFormat = "auto"  # any other says that the key is the id, written so
    columns: dict[str, _Text] = Field(default={})  # configured field -> its name in this source
    lasting_ids: bool | None = None
    duplicates: bool | None = None  # false: an entity has at most one record of this source
    window: WindowConfig = WindowConfig(seconds=2, records=10_000)
    route: RouteConfig | None = None

    @property
    def has_lasting_ids(self) -> bool:
        """Whether an id always names one record. A table's changes make no sense otherwise."""
        return self.envelope == "debezium" if self.lasting_ids is None else self.lasting_ids

    @model_validator(mode="after")
    def _check_topic_keys(self) -> Self:
        if self.route and self.topic is None:
            raise ValueError("route needs a topic; a file goes to the stream that --stream names")
        if self.key_format != "auto" and not (self.topic and self.has_lasting_ids):
            raise ValueError("key_format needs a topic and lasting_ids; no other key is read")
        return self
