"""Imported once by the fork server, so that each service process starts in milliseconds."""

import gc

import linkstream.cli
import linkstream.service.server

linkstream.service.server.compile_kernels()
# A fork inherits the kernels, so its own warm-up would spend seconds of CPU and load nothing.
# The demo's tests and tests/deploy/test_running.py start the service with its warm-up.
linkstream.service.server.compile_kernels = lambda: None
gc.freeze()
