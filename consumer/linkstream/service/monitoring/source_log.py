"""Logs each problem of a stream's sources when it begins, and again after a restart."""

import logging

from linkstream.values.source_state import Sources, describe_lost_fields, describe_stale_records

log = logging.getLogger(__name__)


class SourceLog:
    """For the stream's own thread."""

    def __init__(self, stream: str) -> None:
        self._stream = stream
        self._shown: dict[str, str] = {}

    def show(self, sources: Sources) -> None:
        problems = dict.fromkeys(describe_lost_fields(sources), "a source has lost a field")
        for detail in describe_stale_records(sources, self._stream):
            problems[detail] = "a source has stale records"
        for detail, message in problems.items():
            if detail not in self._shown:
                log.warning(message, extra={"stream": self._stream, "error": detail})
        self._shown = problems
