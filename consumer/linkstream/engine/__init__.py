"""One stream's computation, with no I/O. A record is its position, from 0.

A removed record leaves a gap, until an update compacts the stream and renumbers the others.
"""

from linkstream.engine.bulk import Run
from linkstream.engine.departure import Edits
from linkstream.engine.engine import Draws, Engine
from linkstream.engine.warmup import compile_kernels

__all__ = ["Draws", "Edits", "Engine", "Run", "compile_kernels"]
