"""`linkstream review`: a local page on which to check and mend a result."""

from importlib.util import find_spec
from typing import Annotated

import typer

from linkstream.cli.opening import config_if_any, load_stream
from linkstream.cli.options import OptionalConfigOption, StoreOption, StreamOption
from linkstream.cli.progress import progress
from linkstream.cli.terminal import count, say, warn
from linkstream.cli.writing import OUT_OF_DATE
from linkstream.errors import ConfigError


def review(
    config: OptionalConfigOption = None,
    store: StoreOption = None,
    stream: StreamOption = None,
    host: Annotated[str, typer.Option(help="Any but loopback needs a bearer token.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 8465,
) -> None:
    """Serve a page on which to check pairs, split and merge entities, and audit the result."""
    if not (find_spec("fastapi") and find_spec("uvicorn")):
        raise ConfigError("`linkstream review` needs the api extra: linkstream[api]")
    from linkstream.api.server import open_door
    from linkstream.config.service import ApiConfig

    settings = config_if_any(config)
    api = (settings.api if settings else ApiConfig()).model_copy(
        update={"host": host, "port": port}
    )
    door = open_door(api, "the review page")
    with door.listener:
        stored = load_stream(config, store, stream)
        with progress("choosing pairs"):
            from linkstream.review.server import ReviewServer

            server = ReviewServer(stored, door, api.body_bytes)
        say(f"reviewing stream {stored.name} at {door.url}/ (Ctrl-C stops)")
        server.run()
    with progress("applying the last answers"):
        waiting = server.finish()
    if waiting:
        warn(f"{count(waiting, 'answer')} saved, for the service or the next change to apply")
    if server.has_answers:
        say(OUT_OF_DATE)
