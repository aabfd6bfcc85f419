"""Splits and merges as decisions, and why a stream refuses some."""

from collections.abc import Sequence
from itertools import product

from linkstream.errors import InputError
from linkstream.library.review import SettledPairs
from linkstream.review.shared_stream import View
from linkstream.stream.answer_queue import Answer, by_position, sort_out, standing_decisions
from linkstream.stream.planning import refusal_of
from linkstream.values.decisions import Decision, Verdict

MOST_DECISIONS = 1_000  # so that the request to undo them fits the default api.body_bytes

_CHANGED = "one of its records has been changed or removed since it was shown"


def split(leaving: Sequence[int], staying: Sequence[int]) -> list[Decision[int]]:
    """Every pair is named, or one that stays could follow those that leave."""
    if not (leaving and staying) or set(leaving) & set(staying):
        raise InputError("tick the records to split off, and leave at least one unticked")
    _check_size(len(leaving) * len(staying))
    return [_decision(a, b, "different") for a, b in product(leaving, staying)]


def merge(records: Sequence[int]) -> list[Decision[int]]:
    """Every record is named, or one link could pull a record over and leave its fellows."""
    if len(distinct := sorted(set(records))) < 2:
        raise InputError("a merge needs two records or more")
    _check_size(len(distinct) - 1)
    return [_decision(distinct[0], other, "same") for other in distinct[1:]]


def undoing(view: View, decisions: Sequence[Decision[int]]) -> list[Decision[int]]:
    """What would take back some decisions by serial. It raises InputError if they are refused."""
    if cause := refusal(view, decisions):
        raise InputError(cause)
    serials = view.stream.catalog.serials
    before = {(serials[one.a], serials[one.b]): one.decision for one in standing_decisions(*view)}
    return [Decision(one.a, one.b, before.get((one.a, one.b), "clear")) for one in decisions]


def refusal(view: View, decisions: Sequence[Decision[int]]) -> str | None:
    """Why decisions by serial cannot follow those that stand and wait, if they cannot."""
    stream, waiting = view
    if (placed := by_position(stream.catalog, decisions)) is None:
        return _CHANGED
    return refusal_of(stream.engine, stream.holdings, [*sort_out(stream, waiting)[0], *placed])


def late_refusal(view: View, answer: Answer) -> str:
    """The store keeps no cause, as one would name records. So it is worked out again."""
    if not answer.decisions:
        return "its object in the store was damaged"
    if cause := refusal(view, answer.decisions):
        return cause
    first = (by_position(view.stream.catalog, answer.decisions) or [])[0]
    return f"the stream could not then take it that {view.stream.holdings.named(first)}"


def consistent(view: View, decisions: Sequence[Decision[int]]) -> tuple[list[Decision[int]], int]:
    """Of decisions by position: the new ones by serial, and how many contradict the rest."""
    stream, waiting = view
    own = [
        Answer(f"new-{number}", (_by_serial(view, one),)) for number, one in enumerate(decisions)
    ]
    refused = set(sort_out(stream, [*waiting, *own])[1]).intersection(own)
    settled = SettledPairs(standing_decisions(*view))
    new = (
        answer.decisions[0]
        for answer, one in zip(own, decisions, strict=True)
        if answer not in refused and (one.a, one.b) not in settled
    )
    return list(new), len(refused)


def _by_serial(view: View, decision: Decision[int]) -> Decision[int]:
    a, b = view.stream.catalog.serials[[decision.a, decision.b]].tolist()
    return _decision(a, b, decision.decision)


def _decision(a: int, b: int, verdict: Verdict) -> Decision[int]:
    return Decision(min(a, b), max(a, b), verdict)


def _check_size(count: int) -> None:
    if count > MOST_DECISIONS:
        raise InputError(
            f"that takes {count:,} decisions, and the page makes at most {MOST_DECISIONS:,} at "
            "once; use `linkstream decide --file`"
        )
