"""The `linkstream` command. Each command imports what is heavy only when it runs."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from linkstream.cli.terminal import escape_what_cannot_be_shown
from linkstream.errors import BrokerError, ClusterError, ConflictError, LinkstreamError, StoreError

app = typer.Typer(
    help="Bayesian record linkage for data that never stops arriving.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS = [
    "init",
    "link",
    "remove",
    "decide",
    "export",
    "evaluate",
    "audit",
    "status",
    "explain",
    "match",
    "report",
    "review",
    "rebuild",
    "serve",
    "api",
    "send",
    "topics",
    "demo",
    "simulate",
]

for name in _COMMANDS:
    command = getattr(import_module(f"{__name__}.{name}"), name)
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"linkstream {version('linkstream')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit 2 for bad input or config, and 1 where the same command may work another time."""
    # Numba brings a great many lasting objects, which each full collection would walk again.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    escape_what_cannot_be_shown()
    try:
        app(prog_name="linkstream")
    except (StoreError, BrokerError, ClusterError, ConflictError) as error:
        _fail(str(error), status=1)
    except LinkstreamError as error:
        _fail(str(error), status=2)
    except OSError as error:
        if error.filename is None:
            _fail(str(error), status=1)
        _fail(f"{error.filename}: {error.strerror}", status=2)
    except Exception as error:
        from linkstream_producer import ReadError

        if not isinstance(error, ReadError):
            raise
        _fail(str(error), status=2)


def _fail(message: str, status: int) -> NoReturn:
    typer.echo(f"error: {message}", err=True)
    sys.exit(status)
