"""What the model makes of each source. A source keeps the rule that its first records met."""

from collections.abc import Iterator

from linkstream.compare.units import Origin
from linkstream.engine.state import State


def origin_of(state: State, source: str | None) -> Origin:
    """How the model takes a source's records: as one unit or as files, with duplicates or not."""
    model, known = state.model, state.units.sources
    as_files = Origin(model.duplicates_within_file, source)
    if source is None or not model.by_source:
        return as_files
    learns = model.dependence == "learn"
    if source in known:
        if (unit := known[source]) is None:
            return as_files
        return Origin(bool(state.units.duplicates[unit]), source, True, learns)
    # The paper's samplers would have to start afresh for each window of a unit.
    is_free = model.duplicates_within_file and state.config.sampler.method == "auto" and learns
    if (stated := _stated(state, source)) is None and not is_free:
        return as_files
    # By name, since which source is heard from first is an accident.
    preceding = tuple(sorted(other for other in state.config.sources if other < source))
    return Origin(stated is not False, source, True, learns, preceding)


def changed_rules(state: State) -> Iterator[str]:
    for source in state.config.sources:
        stated, origin = _stated(state, source), origin_of(state, source)
        if stated is None or (stated == origin.duplicates and (stated or origin.is_unit)):
            continue
        was = str(origin.duplicates).lower() if origin.is_unit else "not set"
        yield f"sources.{source}.duplicates was {was} and is now {str(stated).lower()}"


def _stated(state: State, source: str) -> bool | None:
    config = state.config.sources.get(source)
    return config.duplicates if config else None
