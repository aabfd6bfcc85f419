"""Numbers as people write them: with group separators, a decimal comma, a currency or percent."""

import math
import re
from collections.abc import Mapping
from typing import Any, ClassVar

from linkstream.field_types.base import Distance, FieldModel, FieldType, Learnt, Parts, Reading

_DECORATION = re.compile(r"[$€£¥₹% ']")
_PATTERNS = {
    ".": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:e[-+]?\d+)?"),
    ",": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:e[-+]?\d+)?"),
}
_OTHER_MARK = {".": ",", ",": "."}
_MARK_WORDS = {".": "point", ",": "comma"}


class Number(FieldType):
    """A quantity, compared by absolute or relative difference.

    It learns the decimal `mark` that files show, and by which it read `1,234` and `1.234`.
    """

    name = "number"
    options: ClassVar[Mapping[str, Any]] = {"bins": None, "relative": False, "decimal_mark": None}
    largest_bin = math.inf
    has_case = False

    def distance(self, field: FieldModel) -> Distance:
        return Distance.RELATIVE_DIFFERENCE if field.relative else Distance.DIFFERENCE

    def parts(self, field: FieldModel) -> Parts:
        return Parts.LOG_BANDS if field.relative else Parts.BANDS

    def default_bins(self, field: FieldModel) -> tuple[float, ...]:
        return (0.01, 0.05, 0.2) if field.relative else (1.0, 3.0, 10.0)

    def read(
        self, name: str, counts: Mapping[str, int], field: FieldModel, learnt: Learnt
    ) -> Reading:
        readings = {text: {mark: _parse(text, mark) for mark in ".,"} for text in counts}
        problems: list[str] = []
        marks = dict.fromkeys(".,", field.decimal_mark or ".")
        if not field.decimal_mark:
            # An older stream lets each file decide for itself.
            earlier = learnt if field.steady_reading else {}
            marks, earlier = _decimal_marks(name, readings, counts, earlier, problems)
            learnt = {**learnt, **earlier} if field.steady_reading else learnt
        numbers = {
            text: reading[mark := marks[_written_mark(text)]] or reading[_OTHER_MARK[mark]]
            for text, reading in readings.items()
        }
        if unreadable := sum(counts[text] for text, number in numbers.items() if number is None):
            problems.insert(0, f"{unreadable} values are not numbers and count as missing")
        return Reading(numbers, learnt, problems)

    def read_marker(self, text: str, field: FieldModel, learnt: Learnt) -> str | None:
        return _parse(text, ".")

    def number(self, value: str) -> float:
        return float(value)


def _written_mark(text: str) -> str:
    return "," if "," in text else "."


def _decimal_marks(
    name: str,
    readings: Mapping[str, Mapping[str, str | None]],
    counts: Mapping[str, int],
    learnt: Learnt,
    problems: list[str],
) -> tuple[dict[str, str], Learnt]:
    """The decimal mark by which to read `1.234`, and that for `1,234`.

    The other values of the first file that has such a number decide, and the stream keeps to it.
    """
    votes, ambiguous = {".": 0, ",": 0}, set()
    for text, reading in readings.items():
        if all(reading.values()):
            ambiguous |= {_written_mark(text)} if reading["."] != reading[","] else set()
        elif any(reading.values()):
            votes["." if reading["."] else ","] += counts[text]
    shown = max(votes, key=votes.__getitem__) if votes["."] != votes[","] else None
    known = shown or learnt.get("mark")
    marks = {written: learnt.get(written) or known or "." for written in ".,"}
    advice = f"set fields.{name}.decimal_mark"
    if "," in ambiguous and not known:
        problems.append(f"a comma before three digits was read as a thousands separator; {advice}")
    news = {"mark": learnt.get("mark") or known} | {one: marks[one] for one in ambiguous}
    for written in sorted(learnt.keys() & marks.keys()):
        is_first_evidence = not learnt.get("mark")
        if shown and marks[written] != shown and (written in ambiguous or is_first_evidence):
            problems.append(
                f"this file has a decimal {_MARK_WORDS[shown]}, but a number such as 1{written}234 "
                f"is read with a decimal {_MARK_WORDS[marks[written]]}, as in earlier files; "
                f"if that is wrong, {advice} and run `linkstream rebuild`"
            )
    return marks, {**learnt, **news}


def _parse(text: str, decimal_mark: str) -> str | None:
    text = _DECORATION.sub("", text)
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):  # as accounting systems write it
        text = "-" + text[:-1]
    if not _PATTERNS[decimal_mark].fullmatch(text):
        return None
    group_mark = "," if decimal_mark == "." else "."
    try:
        number = float(text.replace(group_mark, "").replace(decimal_mark, "."))
    except ValueError:
        return None
    return repr(number + 0.0) if math.isfinite(number) else None  # adding 0.0 turns -0.0 into 0.0
