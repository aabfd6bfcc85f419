"""The three answers, each from one whole version. They raise RequestError or a LinkstreamError."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, NamedTuple

import numpy as np

from linkstream.api.following import Follower
from linkstream.errors import ConflictError, InputError
from linkstream.library.explanation import match_record
from linkstream.stream.merging import choose, spell_out

_LARGEST_ID = 2**62


class RequestError(Exception):
    def __init__(self, status: HTTPStatus, cause: str) -> None:
        super().__init__(cause)
        self.status = status


class Answer(NamedTuple):
    body: dict[str, Any]
    version: int


def record_answer(follower: Follower, file: str, record_id: str) -> Answer:
    with follower.one_version() as stream:
        try:
            position = stream.holdings.position((file, record_id))
        except InputError as error:
            raise RequestError(HTTPStatus.NOT_FOUND, str(error)) from None
        results = stream.engine.results(np.array([position]))
        row = int(np.searchsorted(results.records, position))
        span = slice(*results.offsets[row : row + 2])
        links = zip(
            stream.names(results.linked[span]),
            results.link_probabilities[span].tolist(),
            strict=True,
        )
        body = {
            "file": file,
            "id": record_id,
            "entity": int(results.entities[row]),
            "probability": float(results.probabilities[row]),
            "links": [{**name._asdict(), "probability": chance} for name, chance in links],
            "omitted_links": int(results.omitted[row]),
            "version": stream.version,
        }
        return Answer(body, stream.version)


def entity_answer(follower: Follower, entity: int) -> Answer:
    """It blocks, as the values are in the store."""
    try:
        return _entity_answer(follower, entity)
    except ConflictError:  # an erasure has rewritten them
        follower.catch_up()
        return _entity_answer(follower, entity)


def _entity_answer(follower: Follower, entity: int) -> Answer:
    with follower.one_version() as stream:
        heir = stream.engine.heir(entity) if 0 < entity < _LARGEST_ID else 0
        if heir is None:
            raise RequestError(HTTPStatus.GONE, f"the records of entity {entity} were all removed")
        choice = choose(stream, np.array([heir]))
        if not len(choice.records):
            raise RequestError(
                HTTPStatus.NOT_FOUND, f"stream {stream.name!r} has no entity {entity}"
            )
        names, version, holdings = stream.names(choice.records), stream.version, stream.holdings
        fields, model = stream.config.fields, stream.engine.model
    merged = spell_out(fields, model, choice, holdings.columns(choice.records))
    body = {
        "entity": heir,
        "records": [name._asdict() for name in names],
        "merged": {field: values[0] for field, values in merged.columns.items()},
        "version": version,
    }
    return Answer(body, version)


def match_answer(follower: Follower, record: Mapping[str, Any], source: str | None) -> Answer:
    with follower.one_version() as stream:
        found, version = match_record(stream, record, source), stream.version
    entities = [
        {**vars(one), "records": [name._asdict() for name in one.records]} for one in found.entities
    ]
    return Answer(
        {"entities": entities, "new_entity_probability": found.new_entity_probability}, version
    )
