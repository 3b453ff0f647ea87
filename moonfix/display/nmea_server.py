"""Serves the latest fix over TCP, as a GPS receiver on the network would."""

from __future__ import annotations

import os
import socket
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from moonfix.errors import DeviceError, InputError
from moonfix.formats.exports.nmea import LIMIT_M, to_nmea
from moonfix.model import Instant
from moonfix.solver import Fix

REPEAT_S = 1.0  # plotters drop a position that is not repeated
POLL_S = 0.1
MAX_CLIENTS = 32
CLIENT_BUFFER_BYTES = 16 << 10  # a client that falls this far behind is dropped
OLDEST_S = 600.0  # since the last measurement: a few of a faint echo's intervals, or of Q65's periods


class _Published(NamedTuple):
    fix: Fix | None
    now: Instant | None  # the signal's time
    measured: Instant | None
    at_s: float  # on the monotonic clock


class NmeaServer:
    """A thread of its own does all the sending. Port 0 takes a free port, which `port` then gives."""

    def __init__(self, port: int, host: str = "127.0.0.1", limit_m: float = LIMIT_M) -> None:
        if not 0 <= port <= 65_535:
            raise InputError(f"{port} is not a TCP port; give --nmea-port as one such as 10110.")
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "unknown address"
            raise DeviceError(
                f"Cannot serve NMEA on {host}:{port} ({cause}); choose another --nmea-port."
            ) from error
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self._clients: list[socket.socket] = []
        self._limit_m, self._latest = limit_m, _Published(None, None, None, 0.0)
        self._stamped: Instant | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="nmea", daemon=True)
        self._thread.start()

    def publish(self, fix: Fix | None, now: Instant | None = None, measured: Instant | None = None) -> None:
        """Returns at once, whatever the clients do. Both times are the fix's own, unless they are given."""
        made = fix.time if fix else None
        self._latest = _Published(fix, now or made, measured or made, time.monotonic())

    def close(self) -> None:
        """Clients get the last fix before they are let go."""
        self._closing.set()
        self._thread.join()

    def __enter__(self) -> NmeaServer:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _serve(self) -> None:
        sent, due, closing = self._latest, 0.0, False
        try:
            while not closing:
                closing = self._closing.wait(POLL_S)
                latest = self._latest
                if self._accept() or latest.fix is not sent.fix or time.monotonic() >= due:
                    sent, due = latest, time.monotonic() + REPEAT_S - POLL_S / 2
                    sentences = self._sentences(latest).encode("ascii")
                    self._clients = [client for client in self._clients if _offer(client, sentences)]
        finally:
            for each in (self._listener, *self._clients):
                each.close()

    def _accept(self) -> bool:
        before = len(self._clients)
        with suppress(OSError):
            for _ in range(MAX_CLIENTS):
                client, _ = self._listener.accept()
                if len(self._clients) == MAX_CLIENTS:
                    client.close()
                    continue
                self._clients.append(client)
                client.setblocking(False)
                client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, CLIENT_BUFFER_BYTES)
        return len(self._clients) > before

    def _sentences(self, latest: _Published) -> str:
        if latest.now is None:
            return to_nmea(None)
        # gpsd reads a repeated time as no fix, so the time runs on, and never stands still.
        stamp = latest.now + (time.monotonic() - latest.at_s)
        self._stamped = max(stamp, self._stamped + POLL_S) if self._stamped else stamp
        fresh = latest.measured is not None and self._stamped - latest.measured <= OLDEST_S
        return to_nmea(latest.fix if fresh else None, self._stamped, self._limit_m)


def _offer(client: socket.socket, sentences: bytes) -> bool:
    """Whether the client took it all. If not, it is closed."""
    with suppress(OSError):
        with suppress(BlockingIOError):
            client.recv(1 << 16)  # gpsd sends probes, and unread bytes would turn the close into a reset
        if client.send(sentences) == len(sentences):
            return True
    client.close()
    return False
