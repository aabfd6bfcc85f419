"""The model's evidence on a pair, in words that need no knowledge of the model."""

from collections.abc import Iterator

from linkstream.config.linkage import FieldConfig
from linkstream.values.batch import RecordName
from linkstream.values.evidence import Explanation, FieldComparison

_LEAST_FACTOR = 1.5
_RARE = 3.0  # a term-frequency factor
_CLOSE = 0.3  # a distance between texts, from 0 to 1
_MEASURED = ("number", "year", "place")
_LEVELS = {
    "missing": "missing",
    "one slip": "one typo apart",
    "two slips": "two typos apart",
    "slips": "a few typos apart",
    "short form": "one is a short form",
    "initial": "one is an initial",
    "words more": "one has more words",
    "a number more": "one has an extra number",
    "swapped": "swapped with another field",
}


def finding(field: FieldComparison, config: FieldConfig) -> str:
    """How the two values compare, as in "Equal, and rare"."""
    words = _LEVELS.get(field.level, field.level).partition(", within")[0]
    if words.startswith("within "):
        if config.type not in _MEASURED:
            words = "nearly equal" if float(words.split()[1]) <= _CLOSE else "partly alike"
        elif config.relative:
            words = f"within {100 * float(words.split()[1]):g}%"
    if field.level == "equal" and not 1 / _RARE < field.term_frequency < _RARE:
        words += ", and rare" if field.term_frequency > 1 else ", but not rare"
    return words[0].upper() + words[1:]


def weight(field: FieldComparison) -> tuple[str, str]:
    """Which answer the field speaks for, if either, and how strongly."""
    if field.level == "missing":
        return "", ""
    if field.ratio <= 0:
        return "different", "rules out a link"
    if (factor := max(field.ratio, 1 / field.ratio)) < _LEAST_FACTOR:
        return (
            "",
            f"adds little to {field.given.rpartition(' ')[0]}" if field.given else "says little",
        )
    side = "same" if field.ratio > 1 else "different"
    return side, f"{float(f'{factor:.2g}'):,.{int(factor < 9.95)}f} times likelier if {side}"


def verdict(pair: Explanation[RecordName]) -> str:
    chance = f"{pair.probability:.0%}"
    chance = {"0%": "under 1%", "100%": "over 99%"}.get(chance, chance)
    state = "Linked now" if pair.same_entity else "Kept apart now"
    return f"{state}. The chance that they are the same is {chance}."


def remarks(pair: Explanation[RecordName]) -> Iterator[str]:
    if pair.decisions:
        yield f"Decided: {'; '.join(map(str, pair.decisions))}."
    elif pair.barred:
        yield f"A link is ruled out, as {pair.barred}."
    if kin := pair.look_alikes:
        habit = f"{kin.difference}{kin.likeness}"
        yield f"They resemble about {kin.records:,} look-alikes, which {habit}."
    elif pair.kin_probability > 0.5:
        yield "They may be two who share these details, such as housemates or colleagues."
