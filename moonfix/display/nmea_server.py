"""Serves the latest fix over TCP, as a GPS receiver on the network would."""

from __future__ import annotations

import os
import socket
import threading
import time
from contextlib import suppress

from moonfix.errors import DeviceError, InputError
from moonfix.formats.exports.nmea import to_nmea
from moonfix.model import Instant
from moonfix.solver import Fix

REPEAT_S = 1.0  # plotters drop a position that is not repeated
POLL_S = 0.1
MAX_CLIENTS = 32
CLIENT_BUFFER_BYTES = 16 << 10  # a client that falls this far behind is dropped


class NmeaServer:
    """A thread of its own does all the sending. Port 0 takes a free port, which `port` then gives."""

    def __init__(self, port: int, host: str = "127.0.0.1") -> None:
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
        self._latest: tuple[Fix | None, float] = (None, 0.0)  # and when it was published
        self._stamped: Instant | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="nmea", daemon=True)
        self._thread.start()

    def publish(self, fix: Fix) -> None:
        """Returns at once, whatever the clients do."""
        self._latest = (fix, time.monotonic())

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
                if self._accept() or latest is not sent or time.monotonic() >= due:
                    sent, due = latest, time.monotonic() + REPEAT_S - POLL_S / 2
                    sentences = self._sentences(*latest).encode("ascii")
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

    def _sentences(self, fix: Fix | None, published: float) -> str:
        if fix is None or fix.time is None:
            return to_nmea(fix)
        # gpsd reads a repeated time as no fix, so the time runs on from the fix's, and never stands still.
        stamp = fix.time + (time.monotonic() - published)
        self._stamped = max(stamp, self._stamped + POLL_S) if self._stamped else stamp
        return to_nmea(fix, self._stamped)


def _offer(client: socket.socket, sentences: bytes) -> bool:
    """Whether the client took it all. If not, it is closed."""
    with suppress(OSError):
        with suppress(BlockingIOError):
            client.recv(1 << 16)  # gpsd sends probes, and unread bytes would turn the close into a reset
        if client.send(sentences) == len(sentences):
            return True
    client.close()
    return False
