"""Numbers as people write them: with group separators, a decimal comma, a currency or percent."""

import math
import re
from collections.abc import Mapping

_DECORATION = re.compile(r"[$€£¥₹% ']")
_PATTERNS = {
    ".": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:e[-+]?\d+)?"),
    ",": re.compile(r"[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?(?:e[-+]?\d+)?"),
}


def read_numbers(counts: Mapping[str, int]) -> tuple[dict[str, str | None], list[str]]:
    """Read each distinct cleaned text of a column. Returns the numbers and any problems.

    `1,234` reads two ways, so the column's other values decide which mark is the decimal one.
    """
    readings = {text: (_parse(text, "."), _parse(text, ",")) for text in counts}
    points = sum(counts[text] for text, (point, comma) in readings.items() if point and not comma)
    commas = sum(counts[text] for text, (point, comma) in readings.items() if comma and not point)
    numbers = {
        text: (comma or point) if commas > points else (point or comma)
        for text, (point, comma) in readings.items()
    }
    problems = []
    if unreadable := sum(counts[text] for text, number in numbers.items() if number is None):
        problems.append(f"{unreadable} values are not numbers and count as missing")
    if points == commas and any("," in text and all(readings[text]) for text in counts):
        problems.append("a comma before three digits was read as a thousands separator")
    return numbers, problems


def read_marker_number(text: str) -> str | None:
    return _parse(text, ".")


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
