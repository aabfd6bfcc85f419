"""What a stream has learnt of its fields, as data and in words."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

_WORTH_NAMING = 0.3


@dataclass(frozen=True)
class FieldDependence:
    name: str
    follows: str | None  # its parent in the tree
    personal: bool
    kin_share: float | None  # how often the commonest kin share it; None where no kin were found


@dataclass(frozen=True)
class LookAlikes:
    """A class of kin: different entities that are alike in one way."""

    fields: tuple[str, ...]  # they differ in at least one of these
    part: str  # such as "number"; empty where whole values differ
    shared: tuple[str, ...]  # the fields that they mostly have in common
    records: int  # about how many are such kin of an earlier record

    @property
    def difference(self) -> str:
        """As in "they differ in a number in address"."""
        part = f"{'their' if ' ' in self.part else 'a'} {self.part} in " if self.part else ""
        return f"differ in {part}{_listed(self.fields, 'or')}"

    @property
    def likeness(self) -> str:
        return f" but share {_listed(self.shared, 'and')}" if self.shared else ""

    def __str__(self) -> str:
        return (
            f"About {self.records:,} records look like another and are not it: they "
            f"{self.difference}{self.likeness}."
        )


def _listed(names: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def describe_dependence(
    fields: Sequence[FieldDependence], look_alikes: Sequence[LookAlikes] = ()
) -> Iterator[str]:
    """Sentences on the tree, kin and the personal fields; none under independent fields."""
    if not fields:
        return
    edges = [f"{field.name} follows {field.follows}" for field in fields if field.follows]
    yield f"{'; '.join(edges)}." if edges else "No field follows another."
    shares = sorted(((field.kin_share or 0, field.name) for field in fields), reverse=True)
    shared = [f"{name} ({share:.0%})" for share, name in shares if share >= _WORTH_NAMING]
    if shared or not look_alikes:
        yield f"Kin share {', '.join(shared)}." if shared else "No kin were found."
    yield from map(str, look_alikes)
    personal = [field.name for field in fields if field.personal]
    yield f"Personal: {', '.join(personal)}." if personal else "No field is personal."
