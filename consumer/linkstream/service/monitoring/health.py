"""The service's HTTP port: /metrics, /healthz (liveness) and /readyz (readiness)."""

import logging
import selectors
import socket
import sys
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any, Self
from urllib.parse import urlsplit

from prometheus_client import MetricsHandler

from linkstream.errors import ConfigError
from linkstream.service.monitoring.metrics import Metrics

Probe = Callable[[], str | None]  # None when all is well, or else a short reason

log = logging.getLogger(__name__)


class HealthServer:
    """Binds its port when made, and serves inside a `with` block. Port 0 takes a free one.

    Each request has its own thread, which calls the probes: they must not block.
    """

    def __init__(self, host: str, port: int, metrics: Metrics, live: Probe, ready: Probe) -> None:
        try:
            self._server = _Server(host, port, metrics, {"/healthz": live, "/readyz": ready})
        except OSError as error:
            raise ConfigError(
                f"cannot listen on {host}:{port} ({error.strerror}); "
                "change metrics.host or metrics.port"
            ) from None
        self.port = self._server.server_address[1]
        self.url = f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

    def __enter__(self) -> Self:
        self._leaving, left = socket.socketpair()
        self._thread = threading.Thread(target=self._serve, args=[left], name="health", daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.close()
        self._thread.join()
        self.close()

    def close(self) -> None:
        self._server.server_close()

    def _serve(self, left: socket.socket) -> None:
        """Sleeps between requests, where `serve_forever` would keep waking to see if it may end."""
        with left, selectors.DefaultSelector() as selector:
            selector.register(self._server, selectors.EVENT_READ)
            selector.register(left, selectors.EVENT_READ)
            while all(key.fileobj is not left for key, _ in selector.select()):
                self._server.handle_request()


class _Server(ThreadingHTTPServer):
    timeout = 0  # `handle_request` is called once one is waiting

    def __init__(self, host: str, port: int, metrics: Metrics, probes: dict[str, Probe]) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.probes = probes
        super().__init__((host, port), _Handler.factory(metrics.registry))

    def server_bind(self) -> None:
        # HTTPServer's also looks up the host's name, which can take seconds and is never used.
        TCPServer.server_bind(self)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a client that hung up is not news
            log.exception("health request failed")


class _Handler(MetricsHandler):
    server: _Server
    timeout = 10  # seconds that a silent client may hold a thread

    def do_GET(self) -> None:
        path = urlsplit(self.path).path
        if path == "/metrics":
            super().do_GET()
        elif probe := self.server.probes.get(path):
            problem = probe()
            status = HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK
            self._reply(status, problem or "ok")
        else:
            self._reply(HTTPStatus.NOT_FOUND, "try /metrics, /healthz or /readyz")

    def _reply(self, status: HTTPStatus, text: str) -> None:
        body = f"{text}\n".encode()
        self.send_response(status)
        self.send_header("Content-Type", "text/plain; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)
