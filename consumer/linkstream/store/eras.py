"""What the config said at each time, as far as stored rows and digests depend on it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Self

from linkstream.config.stream_model import Settings
from linkstream.store.contents import Renames
from linkstream.store.folder import DamageError, StreamFolder


@dataclass
class Eras:
    """An era begins with the stream, and with each rebuild that changes something."""

    settings: dict[int, Settings] = field(default_factory=dict)  # by its first version
    renames: dict[int, Renames] = field(default_factory=dict)  # by a rebuild's version, in order
    barring: set[int] = field(default_factory=set)  # versions whose fields went into a bar

    def start_of(self, version: int) -> int:
        """Its key in `settings`, or 0 where damage has taken them."""
        return max((start for start in self.settings if start <= version), default=0)

    def renames_after(self, version: int) -> list[Renames]:
        """Newest first."""
        return [one for at, one in reversed(self.renames.items()) if at > version]

    def begin(self, version: int, settings: Settings) -> None:
        if self.settings.get(self.start_of(version)) != settings:
            self.settings[version] = settings

    def rename(self, version: int, renames: Renames) -> None:
        if self.renames and self.renames[last := max(self.renames)] == renames:
            del self.renames[last]  # the later rebuild says the same of more rows
        self.renames[version] = renames

    def recall(self, folder: StreamFolder, version: int) -> None:
        """Reads the settings from a store of format 3 or less, where only manifests have them."""
        while version > 0:
            with suppress(DamageError):
                manifest = folder.manifest(version)
                version = max(manifest.rebuilt_at, 1)
                self.settings[version] = manifest.settings
            version -= 1

    def to_json(self) -> dict[str, Any]:
        return {
            "settings": sorted(self.settings.items()),
            "renames": list(self.renames.items()),
            "barring": sorted(set(map(self.start_of, self.barring))),
        }

    @classmethod
    def from_json(cls, json: Mapping[str, Any]) -> Self:
        return cls(dict(json["settings"]), dict(json["renames"]), set(json["barring"]))
