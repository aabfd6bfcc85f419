"""Waiting for a condition, in place of a fixed sleep."""

import time


def wait_until(predicate, seconds=60, what="the condition"):
    """Return the predicate's first true value."""
    deadline = time.monotonic() + seconds
    while True:
        asked = time.monotonic()
        if value := predicate():
            return value
        answered = time.monotonic()
        if answered > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        # A costly question is asked less often, as it takes the cores from what it waits for.
        time.sleep(min(max(10 * (answered - asked), 0.05), 0.3))
