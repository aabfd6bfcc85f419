"""`linkstream serve` in a child process, and what it uses. Linux only."""

import json
import os
import subprocess
import sys
from pathlib import Path

from tests.support import http
from tests.support.waiting import wait_until

_PATIENCE = 600  # seconds


def start_command(name: str, config: Path, log: Path) -> subprocess.Popen[bytes]:
    with log.open("a") as output:
        command = [sys.executable, "-m", "linkstream", name, "-c", str(config)]
        return subprocess.Popen(command, stdout=output, stderr=output)


class Service:
    def __init__(self, config: Path, log: Path) -> None:
        self._config, self._log = config, log
        log.write_text("")
        self.start()

    def start(self) -> None:
        self._log_start = self._log.stat().st_size
        self._process = start_command("serve", self._config, self._log)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def check(self) -> None:
        if self._process.poll() is not None:
            raise RuntimeError(f"the service has ended; see {self._log}")

    def wait_ready(self) -> None:
        """After which it loads no more kernels."""
        wait_until(self._is_ready, _PATIENCE, f"the service to be ready; see {self._log}")

    @property
    def cpu_seconds(self) -> float:
        user, system = self._read("stat").rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    @property
    def resident_bytes(self) -> int:
        return int(self._read("statm").split()[1]) * os.sysconf("SC_PAGE_SIZE")

    def _read(self, name: str) -> str:
        return Path(f"/proc/{self._process.pid}/{name}").read_text()

    def _is_ready(self) -> bool:
        self.check()
        with self._log.open() as log:
            log.seek(self._log_start)
            started = next((line for line in log if '"service started"' in line), "")
        return started.endswith("\n") and http.get(json.loads(started)["url"] + "/readyz")[0] == 200
