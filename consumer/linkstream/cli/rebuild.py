"""`linkstream rebuild`: recompute a stream from its stored records."""

from typing import Annotated

import typer

from linkstream.cli.opening import no_such_stream
from linkstream.cli.options import DEFAULT_CONFIG, ConfigOption, StoreOption, StreamOption
from linkstream.cli.progress import progress
from linkstream.cli.terminal import count, say, warn
from linkstream.cli.writing import OUT_OF_DATE, describe


def rebuild(
    config: ConfigOption = DEFAULT_CONFIG,
    store: StoreOption = None,
    stream: StreamOption = None,
    republish: Annotated[
        bool,
        typer.Option("--republish", help="Have every record published again, changed or not."),
    ] = False,
) -> None:
    """Recompute a stream from its stored records, under this config.

    The result becomes the stream's next version, all at once. The service may go on running.
    """
    from linkstream.config import load_config
    from linkstream.store import open_store
    from linkstream.stream.rebuild import LOST_IDS, Rebuild

    settings = load_config(config)
    checkpoints = open_store(settings, store)
    name = settings.stream if stream is None else stream
    job = Rebuild(settings, checkpoints.stream(name), republish)
    if not job.file_count:
        raise no_such_stream(checkpoints, name)
    if not job.keeps_ids:
        warn(LOST_IDS)
    warned: set[str] = set()
    with progress(f"rebuilding {name}", job.record_count) as shown:
        for summary in job.replay(shown.phase):
            shown.step(f"rebuilding {name}", summary.records)
            for warning in summary.warnings:
                warn(f"{summary.file}: {warning}")
            warned.update(summary.warnings)
        shown.phase("taking over")
        rebuilt = job.commit(shown.phase)
    for warning in rebuilt.warnings:
        if warning not in warned:
            warn(warning)
    for decision in job.dropped:
        warn(f"dropped the decision that {decision}")
    say(f"rebuilt from {count(job.file_count, 'file')}; {describe(rebuilt)}")
    say(OUT_OF_DATE)
