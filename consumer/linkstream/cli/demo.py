"""`linkstream demo`"""

from typing import Annotated

import typer


def demo(
    wait: Annotated[
        bool, typer.Option("--wait", help="Keep the metrics page up until Ctrl-C.")
    ] = False,
) -> None:
    """Link simulated files through an embedded broker and the real service."""
    from linkstream.cli.kafka_errors import kafka_errors
    from linkstream.demo.show import run_demo

    with kafka_errors():
        run_demo(wait)
