#!/bin/sh
# Numba ignores a cache that it cannot write to, so it gets a copy of the one built into the image.
set -eu
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R "$BUILT_KERNELS/." "$NUMBA_CACHE_DIR"; }; then
    echo "error: cannot write to $NUMBA_CACHE_DIR; mount a tmpfs on /tmp" >&2
    exit 2
fi
exec "$@"
