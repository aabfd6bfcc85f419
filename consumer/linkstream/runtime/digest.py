"""A digest of all that Numba compiles into a function.

Numba's cache watches only the function's own file. It would go on serving old code after an edit
to a callee or a constant in another file, and unchecked code after bounds checks are turned on.
"""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba import config

_RUNTIME = [
    str(Path(__file__).with_name(name))
    for name in ("jit.py", "linking.py", "prefetch.py", "reference.py")
]


def digest_of(function: Callable[..., Any]) -> str:
    parts = [f"{bool(config.BOUNDSCHECK)}".encode(), *map(_read, _RUNTIME)]
    parts += _reachable(function.__globals__, set())
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:10]


def _reachable(module: Mapping[str, Any], seen: set[str]) -> Iterator[bytes]:
    """A module's source and constants, and those of the modules whose compiled code it can call."""
    path = module.get("__file__")
    if path is None or path in seen:
        return
    seen.add(path)
    yield _read(path)
    package = module["__name__"].partition(".")[0]
    for name, value in sorted(module.items()):
        if hasattr(value, "py_func"):
            yield from _reachable(value.py_func.__globals__, seen)
        elif isinstance(value, ModuleType):
            if value.__name__.startswith(f"{package}."):
                yield from _reachable(vars(value), seen)
        elif name.isupper() and (frozen := _as_frozen(value)):
            yield name.encode() + frozen


def _as_frozen(value: object) -> bytes:
    """The value of a global that Numba would take for a constant, and nothing for any other."""
    if isinstance(value, tuple):
        return b",".join(map(_as_frozen, value))
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return repr(value).encode() if isinstance(value, int | float | np.number) else b""


@cache
def _read(path: str) -> bytes:
    return Path(path).read_bytes()
