"""A plain model of a stream: which records, values and decisions stand after any history."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple


class Row(NamedTuple):
    """`token` and `login` are random, so they show whether the store still holds this row."""

    name: str
    town: str
    born: str
    ssn: str | None
    token: str
    login: str | None = None  # not a field


@dataclass(eq=False)
class Record:
    """It stays one object through replacements, as long as its decisions do."""

    file: str
    id: str
    row: Row

    @property
    def name(self):
        return self.file, self.id


@dataclass
class Model:
    has_duplicates: bool
    numbered: set[str]  # the files that have no ids
    must_agree: bool = False  # on the town
    held: dict[tuple[str, str], Record] = field(default_factory=dict)
    decisions: dict[frozenset[Record], str] = field(default_factory=dict)
    # What each name stands for in an erasure: its rows, with those from before a correction.
    pasts: dict[tuple[str, str], list[Row]] = field(default_factory=dict)
    stored: set[tuple[str, str | None, Row]] = field(default_factory=set)  # may be in the store
    barred: set[tuple[str, str | Row]] = field(default_factory=set)
    erased: set[Row] = field(default_factory=set)

    def records(self, file):
        return [record for record in self.held.values() if record.file == file]

    def put(self, file, rows, corrected=None, is_whole=True):
        """`rows` are by id. `corrected` gives the earlier row of each that was corrected."""
        before = self.records(file)
        if file in self.numbered:
            arrived = self._by_values(file, rows, before)
        else:
            arrived = {
                id: self.held.get((file, id)) or Record(file, id, row)
                for id, row in rows.items()
                if (file, id) not in self.barred
            }
        if is_whole and {r.id: r.row for r in before} == {id: rows[id] for id in arrived}:
            return
        earlier = {record.row: self.pasts[record.name] for record in before}
        self.remove([one.name for one in before if is_whole and one not in arrived.values()])
        for record in arrived.values():
            self.held.pop(record.name, None)
        if file in self.numbered:
            self.pasts = {name: past for name, past in self.pasts.items() if name[0] != file}
        for id, record in arrived.items():
            record.id, record.row = id, rows[id]
            self.held[record.name] = record
            past = self.pasts.get(record.name, [])
            if file in self.numbered:
                past = earlier.get((corrected or {}).get(record.row, record.row), [])
            self.pasts[record.name] = [*past, record.row]
            self.stored.add(self._copy(record.name, record.row))
        self.drop_what_disagrees()

    def remove(self, names):
        for name in names:
            record = self.held.pop(name, None)
            self.decisions = {pair: v for pair, v in self.decisions.items() if record not in pair}

    def erase(self, names):
        self.remove(names)
        for file, id in names:
            if past := self.pasts.pop((file, id), None):
                self.barred.add((file, past[-1] if file in self.numbered else id))
                self.stored -= {self._copy((file, id), row) for row in past}
                self.erased.update(past)
        # Without ids, an equal row of the same file is another record, and keeps its own copy.
        self.stored |= {self._copy(name, row) for name, past in self.pasts.items() for row in past}

    def forgotten(self):
        """The tokens and logins that only erased records had."""
        kept = {text for _, _, row in self.stored for text in (row.token, row.login)}
        return {text for row in self.erased for text in (row.token, row.login)} - kept - {None}

    def decide(self, verdict, a, b):
        self.decisions[frozenset((a, b))] = verdict
        self.decisions = {pair: v for pair, v in self.decisions.items() if v != "clear"}

    def contradicts(self, verdict, a, b):
        if verdict != "same":
            return verdict == "different" and b in self.group(a)
        return b not in self.group(a) and self.keeps_apart(self.group(a), self.group(b))

    def group(self, record):
        """The records that decisions make the same as this one."""
        group, bonds = {record}, [pair for pair, v in self.decisions.items() if v == "same"]
        while more := {one for pair in bonds if pair & group for one in pair} - group:
            group |= more
        return group

    def keeps_apart(self, some, others, lasting_clash=lambda a, b: False):
        """Two lasting records clash only if they came in one version, which is not modelled."""
        return any(
            self.decisions.get(frozenset((a, b))) == "different"
            or (self.must_agree and a.row.town != b.row.town)
            or (
                not self.has_duplicates
                and a.file == b.file
                and (a.file != "crm" or lasting_clash(a, b))
            )
            for a in some
            for b in others
        )

    def sharing_an_ssn(self):
        pairs = combinations(self.held.values(), 2)
        return [(a, b) for a, b in pairs if a.row.ssn and a.row.ssn == b.row.ssn]

    def drop_what_disagrees(self):
        self.decisions = {
            pair: verdict
            for pair, verdict in self.decisions.items()
            if not (self.must_agree and verdict == "same" and len({r.row.town for r in pair}) > 1)
        }

    def _by_values(self, file, rows, before):
        """Without ids, a row is the record that had its values: at its number, or the first."""
        arrived = {one.id: one for one in before if rows.get(one.id) == one.row}
        for id, row in rows.items():
            equals = (one for one in before if one.row == row and one not in arrived.values())
            new = None if (file, row) in self.barred else Record(file, id, row)
            arrived[id] = arrived.get(id) or next(equals, new)
        return {id: arrived[id] for id in rows if arrived[id]}

    def _copy(self, name, row):
        file, id = name
        return file, None if file in self.numbered else id, row
