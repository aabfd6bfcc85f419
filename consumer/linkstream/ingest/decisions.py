"""Reads a table of decisions, such as the report saves."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from linkstream.errors import InputError
from linkstream.ingest.reading import Source
from linkstream.values.batch import RecordName, Ruling
from linkstream.values.decisions import VERDICTS, Decision
from linkstream_producer import ReadError, read_table, table_from
from linkstream_producer.records import prepare

COLUMNS = ("file_a", "id_a", "file_b", "id_b", "decision")
_GUARDED = ("'=", "'+", "'-", "'@")  # as pairs.csv writes what a spreadsheet would run


class DecisionRow(NamedTuple):
    """One row of a table of decisions, before it is checked."""

    where: str  # for an error's message
    names: tuple[str | None, ...]  # the first four of COLUMNS
    decision: str | None


def read_rows(data: Source) -> list[DecisionRow]:
    try:
        if isinstance(data, str | os.PathLike):
            table, label = read_table(Path(data), expected=COLUMNS), str(data)
        else:
            table, label = table_from(data), "the decisions"
        columns = prepare(table, None, COLUMNS, label).columns
    except ReadError as error:
        raise InputError(str(error)) from None
    return [
        DecisionRow(
            f"{label}, row {number}",
            tuple(name and name[name.startswith(_GUARDED) :] for name in names),
            verdict and verdict.lower(),
        )
        for number, (*names, verdict) in enumerate(zip(*columns.values(), strict=True), 1)
    ]


def read_ruling(data: Source) -> Ruling:
    """The decisions in a file or a frame.

    A row that is blank or `unsure` is skipped, so that a list can be half filled in.
    """
    decisions = []
    for where, names, verdict in read_rows(data):
        if verdict is None or verdict == "unsure":
            continue
        if None in names:
            raise InputError(f"{where}: {COLUMNS[names.index(None)]} is empty")
        decisions.append(decision_of(names[:2], names[2:], verdict, f"{where}: "))
    return Ruling(decisions)


def decision_of(a: Any, b: Any, verdict: str, where: str = "") -> Decision[RecordName]:
    if verdict not in VERDICTS:
        raise InputError(
            f"{where}a decision is same, different or clear, not {str(verdict)[:40]!r}"
        )
    return Decision(name_of(a), name_of(b), verdict)


def name_of(record: Any) -> RecordName:
    if not isinstance(record, tuple | list) or len(record) != 2 or record[1] is None:
        raise InputError("a record is named by a pair, (file, id)")
    return RecordName(str(record[0]), str(record[1]))
