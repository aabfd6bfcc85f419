"""Warnings that name records."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_NAMED = 20


class Notice(NamedTuple):
    """Only `text` goes into the summary, which is kept for ever, while an id may have to be erased.

    The caller is given the names too.
    """

    text: str
    names: Sequence[object] = ()

    def __str__(self) -> str:
        shown = ", ".join(map(str, self.names[:MOST_NAMED]))
        more = " and more" * (len(self.names) > MOST_NAMED)
        return f"{self.text}: {shown}{more}" if shown else self.text
