"""A real server in a child process."""

import subprocess
from abc import ABC, abstractmethod
from pathlib import Path

from tests.support.waiting import wait_until


class Server(ABC):
    """Runs inside a `with` block. It can stop and start again on the same ports and data."""

    def __init__(self, folder):
        self.folder = Path(folder).resolve()
        self.folder.mkdir(parents=True, exist_ok=True)
        self.log = self.folder / "server.log"
        self._process = None

    @abstractmethod
    def _command(self): ...

    @abstractmethod
    def _is_ready(self): ...

    def _environment(self):
        return None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Return once the server answers. Does nothing to one that is running."""
        if self._process:
            return
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command(),
                cwd=self.folder,
                env=self._environment(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        try:
            wait_until(self._has_started, 180, f"{type(self).__name__} to start; see {self.log}")
        except BaseException:
            self.kill()
            raise

    def stop(self):
        """Shut down cleanly."""
        try:
            if self._process:
                self._process.terminate()
                self._process.wait(60)
        finally:
            self.kill()

    def kill(self):
        if self._process:
            self._process.kill()
            self._process.wait()
            self._process = None

    def _has_started(self):
        if self._process.poll() is not None:
            ending = self.log.read_text(errors="replace")[-3000:]
            raise RuntimeError(f"{type(self).__name__} exited while starting:\n{ending}")
        return self._is_ready()
