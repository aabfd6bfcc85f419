"""Keeps each stream of a store loaded, and at its newest version."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from linkstream.api.metrics import ApiMetrics
from linkstream.config import Config, load_config
from linkstream.engine import compile_kernels
from linkstream.errors import CheckpointError, ConfigError, LinkstreamError, StoreError
from linkstream.store import Store
from linkstream.stream.stream import Stream

log = logging.getLogger(__name__)

_RETRY_SECONDS = 2.0


class Follower:
    """Any thread may call it. Reading the store never holds up an answer: only applying it does."""

    def __init__(self, config: Config | None, store: Store, name: str, metrics: ApiMetrics) -> None:
        self._config, self._store, self._name, self._metrics = config, store, name, metrics
        self._in_use, self._catching_up = threading.Lock(), threading.Lock()
        self._stream, self._is_whole = self._load(), True
        self._metrics.versions.labels(name).set(self._stream.version)

    @contextmanager
    def one_version(self) -> Iterator[Stream]:
        """The stream stays at one whole version while the block runs, so keep that short."""
        if not self._is_whole:
            self.catch_up()
        with self._in_use:
            yield self._stream

    def catch_up(self) -> None:
        with self._catching_up:
            while not (self._is_whole and self._stream.folder.is_newest(self._stream.manifest)):
                if self._is_whole and (step := self._stream.next_step()):
                    with self._in_use:
                        self._is_whole = False
                        self._stream.take_step(step)
                        _warm(self._stream)
                        self._is_whole = True
                else:
                    self._stream, self._is_whole = self._load(), True
                self._metrics.versions.labels(self._name).set(self._stream.version)

    def _load(self) -> Stream:
        """A stream that was built with another config than ours is read with its own."""
        try:
            stream = Stream(self._config or self._stored_config(), self._store, self._name)
        except ConfigError:
            stream = Stream(self._stored_config(), self._store, self._name)
        stream.require_files()
        return _warm(stream)

    def _stored_config(self) -> Config:
        if (newest := self._store.stream(self._name).newest()) is None:
            raise ConfigError(f"stream {self._name!r} has gone from the store")
        return load_config(newest.settings)


def _warm(stream: Stream) -> Stream:
    stream.warm()
    stream.holdings.warm()
    return stream


class Followers:
    """Inside a `with` block, it loads the store's streams, and follows each on a thread."""

    def __init__(
        self,
        config: Config | None,
        store: Store,
        only: str | None,
        seconds: float,
        metrics: ApiMetrics,
    ) -> None:
        self._config, self._store, self._only = config, store, only
        self._seconds, self._metrics = seconds, metrics
        self._loading, self._ended = threading.Lock(), threading.Event()
        self.loaded: dict[str, Follower] = {}
        self.unreadiness: str | None = "loading the store's streams"

    def __enter__(self) -> "Followers":
        threading.Thread(target=self._load_all, name="loading", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def load(self, name: str) -> Follower | None:
        """It blocks. None where there is no such stream."""
        if self._only not in (None, name) or not self._store.stream(name).has_later(0):
            return None
        with self._loading:
            if name not in self.loaded:
                self.loaded[name] = follower = Follower(
                    self._config, self._store, name, self._metrics
                )
                threading.Thread(target=self._follow, args=(name, follower), daemon=True).start()
                log.info("stream loaded", extra={"stream": name})
        return self.loaded[name]

    def _load_all(self) -> None:
        compile_kernels()
        while self.unreadiness and not self._ended.is_set():
            try:
                for name in self._store.streams():
                    self._try_to_load(name)
                self.unreadiness = None
            except StoreError as error:
                self._report(error)
                self._ended.wait(_RETRY_SECONDS)

    def _try_to_load(self, name: str) -> None:
        """A damaged stream must not keep the others from being served."""
        try:
            self.load(name)
        except CheckpointError as error:
            self._report(error, stream=name)

    def _follow(self, name: str, follower: Follower) -> None:
        while not self._ended.wait(self._seconds):
            try:
                follower.catch_up()
            except Exception as error:  # the last version is served meanwhile
                self._report(error, stream=name)
                self._ended.wait(_RETRY_SECONDS)

    def _report(self, error: Exception, **where: str) -> None:
        self._metrics.failures.inc()
        cause = str(error) if isinstance(error, LinkstreamError) else type(error).__name__
        log.warning("following the store failed; trying again", extra={**where, "error": cause})
