"""`linkstream explain`: why two records are or are not linked."""

from typing import TYPE_CHECKING, Annotated

import typer

from linkstream.cli.opening import stored_stream
from linkstream.cli.options import JsonOption, OptionalConfigOption, StoreOption, StreamOption
from linkstream.cli.terminal import print_json, print_table, say

if TYPE_CHECKING:
    from linkstream.values.batch import RecordName
    from linkstream.values.evidence import Candidate, Explanation, FieldComparison

_RECORDS_SHOWN = 5
_LIKELY = 0.25
_RECORD_HELP = "A record, as FILE:ID, or as an id that only one file has."


def explain(
    a: Annotated[str, typer.Argument(help=_RECORD_HELP)],
    b: Annotated[str, typer.Argument(help="The other record.")],
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    as_json: JsonOption = False,
) -> None:
    """Say why two records are or are not linked."""
    stored = stored_stream(config, store, stream)
    from linkstream.library.explanation import explain_pair
    from linkstream.stream.lookup import parse_name

    found = explain_pair(stored, parse_name(stored, a), parse_name(stored, b))
    if as_json:
        print_json(found)
    else:
        _print(found)


def _print(found: "Explanation[RecordName]") -> None:
    verdict = "the same entity" if found.same_entity else "different entities"
    say(f"{found.a} and {found.b} are {verdict}, since version {found.changed_at}.")
    say(f"Probability of a link: {found.probability:.3f}")
    if found.kin_probability > max(found.probability, _LIKELY):
        say(
            "They are more likely kin, such as housemates, neighbours or colleagues, than one "
            f"entity: {found.kin_probability:.3f}"
        )
    if kin := found.look_alikes:
        say(f"They {kin.difference}{kin.likeness}, as about {kin.records:,} look-alikes do.")
    if found.decisions:
        say(f"Decided: {'; '.join(map(str, found.decisions))}.")
    elif found.barred:
        say(f"A link is ruled out: {found.barred}")
    say()
    headings = ["field", str(found.a), str(found.b), "level", ">m", ">u", ">rarity", "evidence"]
    print_table(headings, map(_field_row, found.fields))
    for record, rivals in ((found.a, found.rivals_a), (found.b, found.rivals_b)):
        say()
        say(f"Entities that {record} may belong with:{'' if rivals else ' none'}")
        if rivals:
            print_table([">entity", ">probability", "records"], map(_rival_row, rivals))


def _field_row(field: "FieldComparison") -> list[str]:
    from linkstream.library.explanation import weigh

    numbers = (field.m, field.u, None if field.m is None else field.term_frequency)
    return [
        field.field,
        field.value_a or "",
        field.value_b or "",
        field.level + (f", given {field.given}" if field.given else ""),
        *("" if number is None else f"{number:.3g}" for number in numbers),
        weigh(field.ratio),
    ]


def _rival_row(rival: "Candidate[RecordName]") -> list[str]:
    names = ", ".join(map(str, rival.records[:_RECORDS_SHOWN]))
    more = len(rival.records) - _RECORDS_SHOWN
    return [str(rival.entity), f"{rival.probability:.3f}", names + f" and {more} more" * (more > 0)]
