"""The `linkstream` command, run in this process so that kernels load only once."""

import io
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

from linkstream.cli import main


def run_cli(*arguments, cwd=None):
    argv = ["linkstream", *map(str, arguments)]
    stdout, stderr, status = io.StringIO(), io.StringIO(), 0
    with (
        patch.object(sys, "argv", argv),
        chdir(cwd or "."),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
    ):
        try:
            main()
        except SystemExit as stop:
            status = stop.code or 0
    return CompletedProcess(argv, status, stdout.getvalue(), stderr.getvalue())
