"""Loopback ports for the servers that tests start."""

import random
import socket

HOST = "127.0.0.1"

# Below the kernel's ephemeral range, so no outgoing connection takes a stopped server's port.
_PORTS = range(20_000, 32_000)
_handed_out = set()


def free_port():
    """A port that nothing listens on, and that this process has not been given before."""
    for port in random.SystemRandom().sample(_PORTS, 200):
        if port not in _handed_out and _can_bind(port):
            _handed_out.add(port)
            return port
    raise RuntimeError("no free loopback port")


def _can_bind(port):
    with socket.socket() as probe:
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True
