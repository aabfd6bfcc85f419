"""What stands before every route: who may ask, what becomes of an error, and the metrics."""

import hmac
import ipaddress
import logging
import re
import time
import traceback
from http import HTTPStatus
from urllib.parse import unquote, urlsplit

from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from linkstream.api.answers import RequestError
from linkstream.api.metrics import ApiMetrics
from linkstream.errors import InputError, LinkstreamError

log = logging.getLogger(__name__)

_GUARDED = "/v1/"
_KEPT_ESCAPES = re.compile(r"%(?=2[fF5])")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def failure(status: int, cause: str) -> JSONResponse:
    headers = {"WWW-Authenticate": "Bearer"} if status == HTTPStatus.UNAUTHORIZED else None
    return JSONResponse({"error": cause.encode(errors="replace").decode()}, status, headers)


class Gate:
    def __init__(self, app: ASGIApp, token: str | None, metrics: ApiMetrics | None = None) -> None:
        self._app, self._metrics = app, metrics
        self._token = token and token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, statuses = time.perf_counter(), []

        async def noting_status(message: Message) -> None:
            statuses.append(message.get("status"))
            await send(message)

        # A slash inside a name must not end it, so the routes undo these two escapes themselves.
        scope["path"] = unquote(_KEPT_ESCAPES.sub("%25", scope["raw_path"].decode("latin-1")))
        try:
            if scope["path"].startswith(_GUARDED):
                self._admit(dict(scope["headers"]))
            await self._app(scope, receive, noting_status)
        except Exception as error:
            if not statuses:
                await _answer_to(error)(scope, receive, noting_status)
        if self._metrics:
            route = getattr(scope.get("route"), "name", "none")
            self._metrics.requests.labels(route, statuses[0] if statuses else 0).inc()
            self._metrics.seconds.labels(route).observe(time.perf_counter() - started)

    def _admit(self, headers: dict[bytes, bytes]) -> None:
        if self._token:
            scheme, _, given = headers.get(b"authorization", b"").partition(b" ")
            if scheme.lower() != b"bearer" or not hmac.compare_digest(given.strip(), self._token):
                cause = "send the API's token, as the header Authorization: Bearer TOKEN"
                raise RequestError(HTTPStatus.UNAUTHORIZED, cause)
        elif not is_loopback(
            urlsplit(f"//{headers.get(b'host', b'').decode('latin-1')}").hostname or ""
        ):
            # A web page can point a name of its own at this machine, and then read the answers.
            cause = "without a token, the Host header must be localhost or a loopback address"
            raise RequestError(HTTPStatus.FORBIDDEN, cause)


def _answer_to(error: Exception) -> JSONResponse:
    if isinstance(error, RequestError):
        return failure(error.status, str(error))
    if isinstance(error, InputError):
        return failure(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
    if isinstance(error, LinkstreamError):
        return failure(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
    # Its text may quote the request, so only its type and its place are logged.
    where = "".join(traceback.format_tb(error.__traceback__))
    log.error("request failed", extra={"error": type(error).__name__, "traceback": where})
    return failure(
        HTTPStatus.INTERNAL_SERVER_ERROR, f"unforeseen {type(error).__name__}; see the log"
    )
