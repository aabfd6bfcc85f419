"""The routes, and their OpenAPI document."""

import json
from http import HTTPStatus
from importlib.metadata import version
from typing import Any
from urllib.parse import unquote

from fastapi import FastAPI, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from starlette.exceptions import HTTPException

from linkstream.api.answers import Answer, RequestError, entity_answer, match_answer, record_answer
from linkstream.api.bodies import EntityAnswer, Failure, MatchAnswer, RecordAnswer
from linkstream.api.following import Follower, Followers
from linkstream.api.gate import Gate, failure
from linkstream.api.metrics import ApiMetrics

_STREAM = "/v1/streams/{stream}"
_FAILURES: dict[int | str, dict[str, Any]] = {
    status: {"model": Failure, "description": "The cause is in `error`."}
    for status in ("4XX", "5XX")
}
_RECORD_BODY = {
    "description": "Values by field. A field that is left out is missing.",
    "required": True,
    "content": {"application/json": {"schema": {"type": "object"}}},
}
_ROUTING_CAUSES = {404: "no such route; /openapi.json lists them", 405: "not with this method"}


def make_app(
    followers: Followers, token: str | None, body_bytes: int, metrics: ApiMetrics
) -> FastAPI:
    # The framework's own documentation pages would load scripts from the internet.
    app = FastAPI(title="linkstream", version=version("linkstream"), docs_url=None, redoc_url=None)
    app.router.redirect_slashes = False
    app.add_middleware(Gate, token=token, metrics=metrics)
    app.add_exception_handler(HTTPException, _no_route)
    app.add_exception_handler(RequestValidationError, _bad_parameter)
    _add_questions(app, followers, body_bytes)
    _add_health(app, followers, metrics)
    if token:
        schema = app.openapi()
        schema["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        schema["security"] = [{"token": []}]
    return app


def _add_questions(app: FastAPI, followers: Followers, body_bytes: int) -> None:
    """An answer takes a millisecond or so, and only one that waits on the store gets a thread."""

    async def following(stream: str) -> Follower:
        name = unquote(stream)
        if follower := followers.loaded.get(name) or await run_in_threadpool(followers.load, name):
            return follower
        raise RequestError(HTTPStatus.NOT_FOUND, f"the store has no stream {name!r}")

    @app.post(
        f"{_STREAM}/match",
        response_model=MatchAnswer,
        responses=_FAILURES,
        openapi_extra={"requestBody": _RECORD_BODY},
    )
    async def match(stream: str, request: Request, source: str | None = None) -> Response:
        """The likely entities of a record, which is not stored. It may be a new one of a source."""
        record = await json_object(request, body_bytes)
        return _sent(match_answer(await following(stream), record, source))

    @app.get(f"{_STREAM}/records/{{file}}/{{id}}", response_model=RecordAnswer, responses=_FAILURES)
    async def record(stream: str, file: str, id: str) -> Response:
        """A record's entity, its probability and its links."""
        return _sent(record_answer(await following(stream), unquote(file), unquote(id)))

    @app.get(f"{_STREAM}/entities/{{entity}}", response_model=EntityAnswer, responses=_FAILURES)
    async def entity(stream: str, entity: int) -> Response:
        """An entity's records and merged values. A retired id leads to its successor."""
        return _sent(await run_in_threadpool(entity_answer, await following(stream), entity))


def _add_health(app: FastAPI, followers: Followers, counts: ApiMetrics) -> None:
    @app.get("/healthz", response_class=PlainTextResponse)
    async def healthz() -> str:
        return "ok\n"

    @app.get("/readyz", response_class=PlainTextResponse)
    async def readyz() -> Response:
        """200 once the streams that the store had at the start are loaded."""
        if problem := followers.unreadiness:
            return failure(HTTPStatus.SERVICE_UNAVAILABLE, problem)
        return PlainTextResponse("ok\n")

    @app.get("/metrics", response_class=PlainTextResponse)
    async def metrics() -> Response:
        return Response(generate_latest(counts.registry), media_type=CONTENT_TYPE_LATEST)


async def json_object(request: Request, limit: int) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > limit:
            cause = f"the body is over api.body_bytes ({limit})"
            raise RequestError(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, cause)
    try:
        record = json.loads(body)
    except (RecursionError, ValueError):
        raise RequestError(HTTPStatus.BAD_REQUEST, "the body is not JSON") from None
    if not isinstance(record, dict):
        raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, "the body must be an object of fields")
    return record


def _sent(answer: Answer) -> Response:
    body, headers = json.dumps(answer.body), {"Linkstream-Version": str(answer.version)}
    return Response(body, headers=headers, media_type="application/json")


async def _no_route(_: Request, error: Exception) -> JSONResponse:
    status = error.status_code if isinstance(error, HTTPException) else HTTPStatus.BAD_REQUEST
    return failure(status, _ROUTING_CAUSES.get(status, HTTPStatus(status).phrase))


async def _bad_parameter(_: Request, __: Exception) -> JSONResponse:
    return failure(HTTPStatus.UNPROCESSABLE_ENTITY, "an entity's id is a whole number")
