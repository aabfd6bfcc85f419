"""`linkstream demo` in a new environment that has no extras and cannot see the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support.requirements import ROOT, program

pytestmark = pytest.mark.slow

SHIPPED = ("consumer", "producer_tools", "schemas")
BESIDE = ("pyproject.toml", "README.md", "LICENSE", ".gitignore")


def run(*command, cwd):
    dropped = ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in dropped}
    done = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=900
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    """A folder with an empty environment, and a git repository of the working tree's sources."""
    folder, git = tmp_path_factory.mktemp("installed"), [program("git"), "-C", "source"]
    for name in SHIPPED:
        shutil.copytree(
            ROOT / name, folder / "source" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in BESIDE:
        shutil.copy(ROOT / name, folder / "source")
    author = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no"]
    for step in (["init"], ["add", "."], [*author, "commit", "--message", "Sources"]):
        run(*git, *step, cwd=folder)
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    return folder


def wheel(folder):
    run("env/bin/pip", "wheel", "--no-deps", "--wheel-dir", "dist", "./source", cwd=folder)
    (built,) = folder.glob("dist/linkstream-*.whl")
    return built


def git_url(folder):
    return f"git+{(folder / 'source').as_uri()}"


def lend_compiled_kernels(installed):
    """Saves minutes. Numba takes a cache whose source has the same time, and compiles otherwise."""
    checkout = ROOT / "consumer" / "linkstream"
    for source in installed.glob("**/*.py"):
        own = checkout / source.relative_to(installed)
        shutil.copystat(own, source)
        (source.parent / "__pycache__").mkdir(exist_ok=True)
        for cached in own.parent.glob(f"__pycache__/{own.stem}.*.nb[ic]"):
            shutil.copy(cached, source.parent / "__pycache__")


@pytest.mark.parametrize("origin", [wheel, git_url])
def test_the_demo_runs_when_installed(outside, origin):
    run("env/bin/pip", "uninstall", "--yes", "linkstream", cwd=outside)
    run("env/bin/pip", "install", "--no-compile", origin(outside), cwd=outside)
    lend_compiled_kernels(*outside.glob("env/lib/*/site-packages/linkstream"))
    found = run(
        "env/bin/python", "-c", "import linkstream; print(linkstream.__file__)", cwd=outside
    )
    assert found.startswith(str(outside / "env"))
    shown = run("env/bin/linkstream", "demo", cwd=outside)
    assert "F1" in shown
    assert "/metrics" in shown
    (report,) = outside.glob("env/lib/*/site-packages/linkstream/report")
    assert {path.suffix for path in report.glob("*.*")} == {".py", ".html", ".css", ".js"}
