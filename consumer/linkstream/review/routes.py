"""The page's files, and the requests that its scripts make. These routes are not a public API."""

import json
from collections.abc import Callable
from http import HTTPStatus
from importlib.resources import files
from typing import Any

from pydantic import ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from linkstream.api.answers import RequestError
from linkstream.api.gate import Gate
from linkstream.api.routes import json_object
from linkstream.review import desk as bodies
from linkstream.review.desk import Desk, Visit
from linkstream.review.guard import SiteGuard
from linkstream.review.showing import Json

_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}


def make_app(desk: Desk, token: str | None, body_bytes: int) -> ASGIApp:
    requests: list[tuple[Callable[[Any], Json], type[Visit]]] = [
        (desk.status, Visit),
        (desk.next, bodies.Next),
        (desk.answer, bodies.PairAnswer),
        (desk.undo, bodies.PairAnswer),
        (desk.search, bodies.Search),
        (desk.entity, bodies.Look),
        (desk.split, bodies.Split),
        (desk.merge, bodies.Merge),
        (desk.decide, bodies.Decide),
        (desk.dismiss, bodies.Dismiss),
        (desk.start_audit, bodies.StartAudit),
        (desk.audit_result, Visit),
        (desk.keep_audit, Visit),
    ]
    routes = [_request(action, body, body_bytes) for action, body in requests]
    for file in files(__package__).joinpath("static").iterdir():
        if media_type := _TYPES.get(file.name.rpartition(".")[2]):
            routes.append(
                _file(file.name.removesuffix("index.html"), file.read_bytes(), media_type)
            )
    app = Starlette(routes=routes, middleware=[Middleware(Gate, token=token)])
    app.router.redirect_slashes = False
    return SiteGuard(app)


def _file(name: str, content: bytes, media_type: str) -> Route:
    async def give(_: Request) -> Response:
        return Response(content, media_type=media_type)

    return Route(f"/{name}", give)


def _request(action: Callable[[Any], Json], body: type[Visit], body_bytes: int) -> Route:
    async def carry_out(request: Request) -> Response:
        try:
            visit = body.model_validate(await json_object(request, body_bytes))
        except ValidationError as error:
            causes = (f"{one['loc'][0]}: {one['msg'].lower()}" for one in error.errors())
            raise RequestError(HTTPStatus.UNPROCESSABLE_ENTITY, next(causes)) from None
        answer = await run_in_threadpool(action, visit)
        return Response(json.dumps(answer), media_type="application/json")

    return Route(f"/v1/review/{action.__name__}", carry_out, methods=["POST"])
