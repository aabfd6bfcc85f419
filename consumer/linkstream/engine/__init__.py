"""One stream's computation, with no I/O. A record is its position in the stream, from 0."""

from linkstream.engine.engine import Draws, Engine
from linkstream.engine.warmup import compile_kernels

__all__ = ["Draws", "Engine", "compile_kernels"]
