"""The ship's log that --log names: a file, or NMEA 0183 as it comes over TCP or UDP."""

from __future__ import annotations

import socket
import threading
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from moonfix.errors import DeviceError, InputError
from moonfix.formats.config import Options
from moonfix.formats.ship_log import read_log
from moonfix.hardware.devices.address import host_and_port
from moonfix.model import Instant
from moonfix.model.motion import ShipLog

NMEA_PORT = 10110
_WAIT_S, _RETRY_S, _SILENT_S = 0.2, 1.0, 15.0
LONGEST_DELAY_S = 12.0  # of an entry, behind the samples of its time
_LONGEST_LINE = 1000


class LogFeed:
    """`log` is None where none was named. A live one grows on a thread of its own, which reconnects."""

    def __init__(self, options: Options) -> None:
        named, self.warnings = options["log"], list[str]()
        self.log: ShipLog | None = None
        self._heard_s, self._stopped = -_SILENT_S, threading.Event()
        if named is None:
            return
        scheme, separator, rest = named.partition("://")
        if not separator:
            self.log, self.warnings = read_log(Path(named).expanduser(), options["timezone"])
            return
        if (scheme := scheme.lower()) not in ("tcp", "udp"):
            raise InputError("--log takes a file, tcp://HOST:PORT or udp://:PORT; give one of those.")
        from moonfix.formats.ship_log.nmea import NmeaReader

        # Instruments broadcast their datagrams, so with no host every interface listens.
        anywhere = scheme == "udp" and rest[:1] in ("", ":")
        self._address = host_and_port("0.0.0.0" * anywhere + rest, NMEA_PORT, f"{scheme}://")
        self._name, self._reader, self._is_stream = named, NmeaReader(), scheme == "tcp"
        self.log = self._reader.log
        threading.Thread(target=self._listen, args=[self._open()], name="log", daemon=True).start()

    def wait_for(self, moment: Instant) -> None:
        """Return once the log has got so far, unless it has fallen silent."""
        deadline_s = time.monotonic() + LONGEST_DELAY_S
        while self.log and time.monotonic() < min(deadline_s, self._heard_s + _SILENT_S):
            behind_s = moment.tt_ns / 1e9 - (self.log.entries[-1, 0] if len(self.log.entries) else 0.0)
            if not 0 < behind_s < 2 * LONGEST_DELAY_S or self._stopped.wait(_WAIT_S / 4):
                return

    def close(self) -> None:
        self._stopped.set()

    def _open(self) -> socket.socket:
        try:
            if self._is_stream:
                return socket.create_connection(self._address, 5.0)
            listener = socket.socket(
                socket.AF_INET6 if ":" in self._address[0] else socket.AF_INET, socket.SOCK_DGRAM
            )
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # a plotter may listen there too
            listener.bind(self._address)
        except OSError as error:
            raise DeviceError(
                f"{self._name} cannot be opened ({error.strerror or error}); check --log."
            ) from error
        return listener

    def _listen(self, connection: socket.socket) -> None:
        while True:
            with closing(connection), suppress(OSError):
                self._read(connection)
            while not self._stopped.wait(_RETRY_S):
                with suppress(DeviceError):
                    connection = self._open()
                    break
                self._tell("The ship's log has gone, and its gap widens the ellipse; moonfix keeps trying.")
            else:
                return

    def _read(self, connection: socket.socket) -> None:
        connection.settimeout(_WAIT_S)
        rest, began_s = b"", time.monotonic()
        while not self._stopped.is_set():
            try:
                data = connection.recv(1 << 16)
            except TimeoutError:
                if time.monotonic() > max(self._heard_s, began_s) + _SILENT_S:
                    self._tell("The ship's log has fallen silent, and its gap widens the ellipse.")
                    if self._is_stream:
                        return
                continue
            if self._is_stream and not data:
                return
            *lines, rest = (rest + data + b"\n" * (not self._is_stream)).replace(b"\r", b"\n").split(b"\n")
            rest, self._heard_s, now = rest[-_LONGEST_LINE:], time.monotonic(), Instant.of(datetime.now(UTC))
            for line in lines:
                self._reader.take(line.decode("ascii", "replace"), now)
            self._reader.publish()
            if not len(self._reader.log.entries) and self._heard_s > began_s + _SILENT_S:
                self._tell(f"{self._name} {self._reader.lacking}.")

    def _tell(self, sentence: str) -> None:
        if sentence not in self.warnings:
            self.warnings.append(sentence)


def logged_earlier(options: Options) -> ShipLog | None:
    """For a job that listens to nothing live."""
    if "://" in (options["log"] or ""):
        raise InputError("A live log is for a live radio; give --log a file.")
    return LogFeed(options).log
