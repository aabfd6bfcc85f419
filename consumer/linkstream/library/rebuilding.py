"""`Linker.rebuild`: the rebuild of the command, with its warnings as values."""

from linkstream.errors import InputError
from linkstream.stream.rebuild import LOST_IDS, Rebuild
from linkstream.stream.stream import Stream, Update
from linkstream.values.phases import PhaseTimer, Watch


def rebuild_stream(stream: Stream, watch: Watch | None, republishes: bool) -> Update:
    """Under the stream's config. It need not be loaded, nor be fit to load."""
    timer = PhaseTimer(watch)
    job = Rebuild(stream.config, stream.folder, republishes)
    if not job.file_count:
        raise InputError(f"stream {stream.name!r} has no files yet")
    by_text = {} if job.keeps_ids else {LOST_IDS: LOST_IDS}
    for step in job.replay(timer):
        by_text |= {one: f"{step.file}: {one}" for one in step.warnings}
    summary = job.commit(timer)
    by_text |= {one: one for one in summary.warnings}
    dropped = (f"dropped the decision that {decision}" for decision in job.dropped)
    return Update(summary, job.events, timer.seconds(), True, (*by_text.values(), *dropped))
