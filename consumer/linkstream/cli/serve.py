"""`linkstream serve`"""

import logging
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NoReturn

from linkstream.cli.options import DEFAULT_CONFIG, ConfigOption, StoreOption
from linkstream.errors import ConfigError, LinkstreamError

log = logging.getLogger(__name__)

_SHUTDOWN_SECONDS = 7.0


def serve(config: ConfigOption = DEFAULT_CONFIG, store: StoreOption = None) -> None:
    """Link the files that arrive through Kafka, and publish the results."""
    woken, waker = socket.socketpair()
    _catch_signals(waker)

    from linkstream.config import load_config
    from linkstream.service.monitoring.logs import configure_logging
    from linkstream.service.server import Service

    settings = load_config(config)
    if store is not None:
        settings = settings.model_copy(update={"store": store})
    configure_logging(settings.logging.level, settings.logging.format)
    service = Service(settings)

    running = ThreadPoolExecutor(1).submit(service.run)
    running.add_done_callback(lambda _: waker.send(b"."))
    woken.recv(1)
    service.stop()
    wait([running], timeout=_SHUTDOWN_SECONDS)
    if not running.done():
        log.warning("stopped without waiting for Kafka")
    elif error := running.exception():
        unforeseen = None if isinstance(error, LinkstreamError) else error
        log.error("service failed", extra={"error": str(error)}, exc_info=unforeseen)
        _leave(2 if isinstance(error, ConfigError) else 1)
    _leave(0)


def _catch_signals(waker: socket.socket) -> None:
    """A signal writes to `waker`, whichever thread it comes to."""
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: None)


def _leave(status: int) -> NoReturn:
    """A normal exit would wait for threads inside a kernel or a store call. A crash is safe."""
    logging.shutdown()
    os._exit(status)
