"""Loaded by every process that the study tests start: adds the toy model, and keeps sockets on this machine."""

import sys

import toy_model

from epiloom import registry

registry.MODELS = (*registry.MODELS, "toy")
sys.modules["epiloom.toy.model"] = toy_model


def loopback_only(event, arguments):
    """The hook runs before the call, so nothing is sent. An ``OSError`` could be caught and hidden; this cannot."""
    if event in ("socket.connect", "socket.bind", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event == "socket.getaddrinfo":
        host = arguments[0]
    else:
        return
    if host not in ("127.0.0.1", "localhost", "::1"):
        raise SystemExit(f"{event} to {host!r}, which is not the loopback address")


sys.addaudithook(loopback_only)
