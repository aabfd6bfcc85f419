"""Java programs, run from the jars that a pom names."""

import fcntl
import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.support.requirements import CACHE, program

# The quick compiler alone halves the time to start, and leaves the cores to the code under test.
_OPTIONS = ["-Xmx1G", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]


def java(pom):
    """The start of a command line."""
    return [program("java"), *_OPTIONS, "-cp", f"{jars(pom)}/*"]


def jars(pom):
    """The folder of jars, which Maven fills once for each version of the pom."""
    folder = CACHE / f"kafka-{hashlib.sha256(pom.read_bytes()).hexdigest()[:12]}"
    if not folder.exists():
        CACHE.mkdir(exist_ok=True)
        with (CACHE / "maven.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # every worker wants the broker's jars at once
            if not folder.exists():
                _fetch(pom, folder)
    return folder


def _fetch(pom, folder):
    maven = [program("mvn"), "--quiet", "--batch-mode", "--file", pom]
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        fetched = Path(scratch) / "jars"
        goal = ["dependency:copy-dependencies", f"-DoutputDirectory={fetched}"]
        subprocess.run([*maven, *goal], check=True)
        shutil.move(fetched, folder)
