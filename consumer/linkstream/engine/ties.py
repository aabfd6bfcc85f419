"""Groups of records that must be one entity, built a tie at a time, and what forbids the next."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import NamedTuple

from linkstream.compare.vetoes import GroupVetoes
from linkstream.values.decisions import Decision

Chain = tuple[Decision[int], ...]


class Clash(NamedTuple):
    """A decision cannot hold beside `chain`, because of `rule` on two records if not by itself."""

    chain: Chain
    rule: str | None = None
    records: tuple[int, int] | None = None


class Ties:
    """Checks decisions one by one, and keeps the groups that those it accepts make.

    `slots` are equal where records may not share an entity. `blocks` must be equal.
    """

    def __init__(
        self,
        slots: Mapping[int, int],
        blocks: Mapping[int, Hashable],
        vetoes: GroupVetoes | None = None,
        why_apart: Callable[[int], str] = lambda record: "have one slot",
    ) -> None:
        self._why_apart = why_apart
        self._slots, self._blocks, self._vetoes = slots, blocks, vetoes
        self._groups: dict[int, dict[int, int]] = {}  # by record: its group's records by slot
        self._bonds: dict[int, list[Decision[int]]] = defaultdict(list)
        self._bars: dict[int, list[Decision[int]]] = defaultdict(list)

    def add(self, decision: Decision[int]) -> Clash | None:
        """Takes a `same` or a `different`, unless it clashes."""
        a, b = decision.a, decision.b
        large, small = sorted((self._group(a), self._group(b)), key=len, reverse=True)
        if decision.decision == "different":
            if large is small:
                return Clash(self._path(a, b))
        elif large is not small:
            if clash := self._clash(a, b):
                return clash
            if self._vetoes:
                self._vetoes.join(a, b)
            large.update(small)
            self._groups.update(dict.fromkeys(small.values(), large))
        for record in (a, b):
            (self._bonds if decision.decision == "same" else self._bars)[record].append(decision)
        return None

    def join(self, records: Iterable[int], trusted_id: str) -> None:
        """Ties each of the records that share an id to the earliest that nothing keeps it from."""
        leaders_by_block: dict[Hashable, list[int]] = defaultdict(list)
        # Groups that hold a slot are passed over once, or a file full of one id would be quadratic.
        passed: dict[tuple[Hashable, int], int] = {}
        for record in records:
            block, slot = self._blocks[record], self._slots[record]
            leaders, start = leaders_by_block[block], passed.get((block, slot), 0)
            while start < len(leaders) and self._group(leaders[start]).get(slot, record) != record:
                start += 1
            passed[block, slot] = start
            untried = range(start, len(leaders))
            if all(self.add(Decision(leaders[at], record, "same", trusted_id)) for at in untried):
                leaders.append(record)

    def are_tied(self, a: int, b: int) -> bool:
        return self._group(a) is self._group(b)

    def groups(self) -> Iterator[list[int]]:
        """Those of several records, each sorted."""
        distinct = {id(group): group for group in self._groups.values() if len(group) > 1}
        return (sorted(group.values()) for group in distinct.values())

    def chain(self, a: int, b: int) -> Chain:
        """The decisions that settle the pair either way, in order from `a` to `b`."""
        return self._path(a, b) if self.are_tied(a, b) else self._barring(a, b)

    def _group(self, record: int) -> dict[int, int]:
        if record not in self._groups:
            self._groups[record] = {self._slots[record]: record}
        return self._groups[record]

    def _clash(self, a: int, b: int) -> Clash | None:
        if chain := self._barring(a, b):
            return Clash(chain)
        if self._blocks[a] != self._blocks[b]:
            return Clash((), "differ in a field that candidates.must_agree names", (a, b))
        if veto := self._vetoes and self._vetoes.between(a, b):
            x, y = veto.records
            return Clash(self._path(x, a) + self._path(b, y), veto.rule, veto.records)
        of_a, of_b = self._group(a), self._group(b)
        if slots := of_a.keys() & of_b.keys():
            x, y = of_a[min(slots)], of_b[min(slots)]
            return Clash(self._path(x, a) + self._path(b, y), self._why_apart(x), (x, y))
        return None

    def _barring(self, a: int, b: int) -> Chain:
        if len(self._group(a)) > len(self._group(b)):
            return self._barring(b, a)[::-1]
        for record in self._group(a).values():
            for bar in self._bars.get(record, ()):
                if self._group(other := bar.a + bar.b - record) is self._group(b):
                    return (*self._path(a, record), bar, *self._path(other, b))
        return ()

    def _path(self, start: int, end: int) -> Chain:
        """The fewest bonds between two records of one group."""
        paths: dict[int, Chain] = {start: ()}
        waiting = deque([start])
        while end not in paths:
            record = waiting.popleft()
            for bond in self._bonds[record]:
                if (other := bond.a + bond.b - record) not in paths:
                    paths[other] = (*paths[record], bond)
                    waiting.append(other)
        return paths[end]
