"""Waiting for a condition, in place of a fixed sleep."""

import time


def wait_until(predicate, seconds=60, what="the condition"):
    """Return the predicate's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := predicate()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.05)
    return value
