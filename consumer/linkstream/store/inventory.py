"""Which blobs hold a stream's rows, and which files and sources those belong to."""

from bisect import bisect_left
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from linkstream.store.manifest import BlobRef, FileEntry


class Stored(NamedTuple):
    """One version's blob, or a segment with what is kept of the versions from `first` to `last`."""

    ref: BlobRef
    first: int
    last: int
    rows: int
    sources: tuple[str, ...]  # those with lasting ids that have rows in it


class StoredFile(NamedTuple):
    """One version of a plain file or window. It is stored whole, or not at all."""

    name: str
    version: int
    first_serial: int
    size: int  # in records
    is_replacement: bool
    has_erasures: bool = False


@dataclass
class Inventory:
    """It grows with each version, and a fold brings it back to the size of what is live."""

    stored: list[Stored] = field(default_factory=list)  # in order
    files: dict[int, StoredFile] = field(default_factory=dict)  # by version, in order
    in_use: dict[str, int] = field(default_factory=dict)  # by a file's name: its newest version
    sources: list[str] = field(default_factory=list)  # those with lasting ids that are in use
    departed: list[BlobRef] = field(default_factory=list)  # see `stream.departed`
    retired: list[BlobRef] = field(default_factory=list)  # by the last fold; readers may lag

    def file(self, name: str) -> StoredFile | None:
        """The plain file that has this name now."""
        is_file = name in self.in_use and name not in self.sources
        return self.files[self.in_use[name]] if is_file else None

    def holding(self, version: int) -> int:
        """The index in `stored` of the blob with that version's rows."""
        return bisect_left(self.stored, version, key=lambda one: one.last)

    def free(self, names: Iterable[str]) -> None:
        for name in names:
            self.in_use.pop(name, None)
            self.sources = [one for one in self.sources if one != name]

    def add(self, version: int, file: FileEntry, first_serial: int, rows: int) -> None:
        sources = (file.source,) if file.source and rows else ()
        self.stored.append(Stored(file.records, version, version, rows, sources))
        if file.source:
            self.sources += [file.source] * (file.source not in self.sources)
        elif file.owner is not None:
            self.in_use[file.name] = version
            self.files[version] = StoredFile(
                file.name,
                version,
                first_serial,
                file.count,
                is_replacement=file.change == "replacement",
                has_erasures=file.records.kind == "rewritten",
            )

    def move(self, version: int, rewritten: BlobRef) -> None:
        """Follows an erasure of format 3."""
        at = self.holding(version)
        self.stored[at] = self.stored[at]._replace(ref=rewritten)
        if version in self.files:
            self.files[version] = self.files[version]._replace(has_erasures=True)

    def to_json(self) -> dict[str, Any]:
        return {
            "stored": [(one.ref.to_json(), *one[1:]) for one in self.stored],
            "files": list(self.files.values()),
            "in_use": list(self.in_use.values()),
            "sources": self.sources,
            "departed": [ref.to_json() for ref in self.departed],
            "retired": [ref.to_json() for ref in self.retired],
        }

    @classmethod
    def from_json(cls, json: Mapping[str, Any]) -> Self:
        files = {one[1]: StoredFile(*one) for one in json["files"]}
        return cls(
            [
                Stored(BlobRef(*ref), first, last, rows, tuple(sources))
                for ref, first, last, rows, sources in json["stored"]
            ],
            files,
            {files[version].name: version for version in json["in_use"]},
            list(json["sources"]),
            [BlobRef(*ref) for ref in json["departed"]],
            [BlobRef(*ref) for ref in json["retired"]],
        )
