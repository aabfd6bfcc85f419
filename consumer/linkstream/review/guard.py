"""Keeps other web sites from using a reviewer's browser to read or write the stream.

The API's gate stops a site that points a name of its own at this machine. This stops one that
simply sends a request here, or shows the page in a frame.
"""

from http import HTTPStatus

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from linkstream.api.gate import failure

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class SiteGuard:
    """It stands outside the gate, so that every response has the headers, errors included."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = scope["type"] == "http" and _refusal(scope["method"], Headers(scope=scope))
        await (refusal or self._app)(scope, receive, with_headers)


def _refusal(method: str, headers: Headers) -> Response | None:
    """A GET gives only the page's own files, which hold no data, so a link may be followed."""
    if method in ("GET", "HEAD"):
        return None
    own = [f"{scheme}://{headers.get('host')}" for scheme in ("http", "https")]
    if (
        headers.get("origin", own[0]) not in own
        or headers.get("sec-fetch-site", "same-origin") != "same-origin"
    ):
        return failure(HTTPStatus.FORBIDDEN, "the request came from another site")
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        # A form on another site can send other types without asking leave.
        return failure(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "the body must be application/json")
    return None
