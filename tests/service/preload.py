"""Imported once by the fork server, so that each service process starts in milliseconds."""

import gc

import linkstream.cli
import linkstream.service.server

linkstream.service.server.compile_kernels()
gc.freeze()
