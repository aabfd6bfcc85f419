"""Binds the API's port, and serves until a signal."""

import logging
import os
import socket
from typing import NamedTuple

import uvicorn
from starlette.types import ASGIApp

from linkstream.api.following import Followers
from linkstream.api.gate import is_loopback
from linkstream.api.metrics import ApiMetrics
from linkstream.api.routes import make_app
from linkstream.config import Config
from linkstream.config.service import ApiConfig, Secret
from linkstream.errors import ConfigError
from linkstream.store import Store

log = logging.getLogger(__name__)

TOKEN_VARIABLE = "LINKSTREAM_API_TOKEN"
_SHUTDOWN_SECONDS = 5


class Door(NamedTuple):
    """A port that is bound, and the token that its requests must bring."""

    listener: socket.socket
    url: str
    token: str | None


def serve_api(settings: ApiConfig, config: Config | None, store: Store, only: str | None) -> None:
    """Raises ConfigError before it listens. Without a config, each stream is read with its own."""
    door, metrics = open_door(settings, "the API"), ApiMetrics()
    with door.listener, Followers(config, store, only, settings.poll_seconds, metrics) as followers:
        app = make_app(followers, door.token, settings.body_bytes, metrics)
        log.info("api started", extra={"url": door.url})
        http_server(app).run([door.listener])


def open_door(settings: ApiConfig, server: str) -> Door:
    """Binds the port. Beyond loopback it raises ConfigError instead, unless there is a token."""
    token, host = _token(settings), settings.host
    if not (token or is_loopback(host)):
        raise ConfigError(
            f"{server} gives out personal data, so on {host or 'every address'} it needs a bearer "
            f"token: set {TOKEN_VARIABLE}, or api.token"
        )
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, settings.port), family=family)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise ConfigError(f"cannot listen on {host}:{settings.port} ({cause})") from None
    address = f"[{host}]" if ":" in host else host
    return Door(listener, f"http://{address}:{listener.getsockname()[1]}", token)


def http_server(app: ASGIApp) -> uvicorn.Server:
    # An access log would hold the ids in each path.
    options = uvicorn.Config(
        app, log_config=None, access_log=False, timeout_graceful_shutdown=_SHUTDOWN_SECONDS
    )
    return uvicorn.Server(options)


def _token(settings: ApiConfig) -> str | None:
    token = (
        settings.token.read("api.token") if isinstance(settings.token, Secret) else settings.token
    )
    return (token or os.environ.get(TOKEN_VARIABLE, "")).strip() or None
