"""Overlapping the round trips to a store."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")


def map_ahead(function: Callable[[T], R], items: Iterable[T], ahead: int) -> Iterator[R]:
    """`map` in threads, in order, holding at most `ahead` results that are not yet taken."""
    pending: deque[Future[R]] = deque()
    with ThreadPoolExecutor(ahead, thread_name_prefix="store") as threads:
        for item in items:
            if len(pending) == ahead:
                yield pending.popleft().result()
            pending.append(threads.submit(function, item))
        while pending:
            yield pending.popleft().result()
