"""Counts what clients ask of an S3 server on loopback, by standing between them."""

import re
import socket
import threading
from collections import Counter
from contextlib import suppress
from io import BufferedReader
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qs, unquote, urlsplit

from tests.support.ports import HOST

KINDS = ("PUT", "GET", "HEAD", "LIST", "DELETE", "POST")

_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)
_DELETED_KEY = re.compile(r"<Key>(.*?)</Key>")


class Meter:
    """The requests so far, and the most that the store has held. Any thread may call it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[str] = Counter()
        self._sizes: dict[str, int] = {}
        self._bytes = self._most_objects = self._most_bytes = 0

    def counts(self) -> Counter[str]:
        """Requests by kind, and the bytes `sent` and `received`, headers included."""
        with self._lock:
            return self._counts.copy()

    def take_peak(self, listing: dict[str, int]) -> tuple[int, int]:
        """The most objects and bytes since the last call. `listing` is what the store holds now."""
        with self._lock:
            self._sizes, self._bytes = dict(listing), sum(listing.values())
            peak = max(self._most_objects, len(listing)), max(self._most_bytes, self._bytes)
            self._most_objects, self._most_bytes = len(listing), self._bytes
        return peak

    def add_reply(self, size: int) -> None:
        with self._lock:
            self._counts["received"] += size

    def add_request(self, head: bytes, body: bytes) -> None:
        method, target, _ = head.decode("latin-1").split(" ", 2)
        url = urlsplit(target)
        query = parse_qs(url.query, keep_blank_values=True)
        key = unquote(url.path).removeprefix("/").partition("/")[2]  # after the bucket
        kind = "LIST" if "list-type" in query else "DELETE" if "delete" in query else method
        with self._lock:
            self._counts.update({kind: 1, "sent": len(head) + len(body)})
            if kind == "PUT":
                earlier_parts = self._sizes.get(key, 0) if "partNumber" in query else 0
                self._hold(key, earlier_parts + len(body))
            elif kind == "DELETE":
                for gone in _DELETED_KEY.findall(body.decode()) or [key]:
                    self._bytes -= self._sizes.pop(gone, 0)

    def _hold(self, key: str, size: int) -> None:
        self._bytes += size - self._sizes.get(key, 0)
        self._sizes[key] = size
        self._most_objects = max(self._most_objects, len(self._sizes))
        self._most_bytes = max(self._most_bytes, self._bytes)


class CountingProxy(ThreadingTCPServer):
    """Serves inside a `with` block. Clients use `endpoint` in place of the server's own."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, server_endpoint: str) -> None:
        super().__init__((HOST, 0), _Connection)
        self.server_port = urlsplit(server_endpoint).port
        self.endpoint = f"http://{HOST}:{self.server_address[1]}"
        self.meter = Meter()

    def __enter__(self) -> "CountingProxy":
        threading.Thread(target=self.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class _Connection(StreamRequestHandler):
    server: CountingProxy
    disable_nagle_algorithm = True

    def handle(self) -> None:
        with suppress(OSError), socket.create_connection((HOST, self.server.server_port)) as s3:
            s3.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
            threading.Thread(target=self._pass_replies, args=(s3,), daemon=True).start()
            try:
                while request := _read_request(self.rfile):
                    self.server.meter.add_request(*request)
                    s3.sendall(b"".join(request))
            finally:
                s3.shutdown(socket.SHUT_RDWR)

    def _pass_replies(self, s3: socket.socket) -> None:
        with suppress(OSError):
            while data := s3.recv(1 << 16):
                self.server.meter.add_reply(len(data))
                self.connection.sendall(data)
            self.connection.shutdown(socket.SHUT_RDWR)


def _read_request(stream: BufferedReader) -> tuple[bytes, bytes] | None:
    """Its head and body. A client of S3 always says how long the body is."""
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        if not (line := stream.readline()):
            return None
        head += line
    length = _LENGTH.search(head)
    return head, stream.read(int(length[1])) if length else b""
