"""A transceiver's dial, sideband and keying against time, from rigctld. Nothing here sets anything."""

from __future__ import annotations

import itertools
import threading
from collections import deque
from contextlib import closing, suppress
from typing import NamedTuple

from moonfix.errors import DeviceError, InputError

from ..source import Sideband
from .clocks import Clocks
from .hamlib import NOT_OFFERED, Connection, Refused
from .timeline import EventLog

RIGCTLD_PORT = 4532
POLL_S = 0.1
_MODE_EVERY = 10  # polls
_RETRY_S = 1.0
_KEPT_READINGS = 3000  # five minutes: longer than samples wait in the queue
_HIGHEST_HZ = 1e12
_SIDEBANDS: dict[str, Sideband] = {"USB": "usb", "PKTUSB": "usb", "LSB": "lsb", "PKTLSB": "lsb"}


class Reading(NamedTuple):
    """The rig at one moment on the steady clock. In a mode such as FM or CW there is no sideband."""

    time_s: float
    dial_hz: float
    sideband: Sideband | None
    sending: bool


class Rig:
    """It polls on a thread of its own, and reconnects. Where there are no readings, nothing is known."""

    def __init__(self, address: tuple[str, int], reads_mode: bool) -> None:
        self._address, self._reads_mode, self._clocks = address, reads_mode, Clocks()
        self.event_log, self._stopped = EventLog(), threading.Event()
        self._sideband: Sideband | None = None
        self._mode = ""
        connection = self._connect()
        try:
            self.readings = deque([self._read(connection, True)], _KEPT_READINGS)
            if reads_mode and self._sideband is None:
                raise InputError(f"The rig's mode is {self._mode[:20]!a}; set it to USB, or give --sideband.")
        except (DeviceError, InputError):
            connection.close()
            raise
        threading.Thread(target=self._poll, args=[connection], name="rig", daemon=True).start()

    def close(self) -> None:
        self._stopped.set()

    def _connect(self) -> Connection:
        connection = Connection("rigctld", self._address)
        self._vfo, self._has_keying = "", True
        try:
            with suppress(Refused):  # under --vfo, a command without one is never answered
                self._vfo = " currVFO" * connection.ask("\\chk_vfo")[0].endswith("1")
        except DeviceError:  # some imitations ignore what they do not know
            connection.close()
            return Connection("rigctld", self._address)
        return connection

    def _read(self, connection: Connection, with_mode: bool) -> Reading:
        if with_mode and self._reads_mode:
            self._mode = connection.ask(f"m{self._vfo}", 2)[0]
            self._sideband = _SIDEBANDS.get(self._mode.upper())
        sending = False
        try:
            sending = self._has_keying and connection.number(connection.ask(f"t{self._vfo}")[0]) != 0
        except Refused as refusal:
            if refusal.code not in NOT_OFFERED:
                raise
            self._has_keying = False
        dial_hz = connection.number(connection.ask(f"f{self._vfo}")[0])
        if not 0 < dial_hz < _HIGHEST_HZ:
            raise DeviceError(f"rigctld gives a dial of {dial_hz:g} Hz; check that the radio is on.")
        return Reading(self._clocks.steady_s(), dial_hz, self._sideband, sending)

    def _poll(self, first: Connection) -> None:
        connection: Connection | None = first
        while not self._stopped.is_set():
            try:
                with closing(connection or self._connect()) as current:
                    for count in itertools.count():
                        self.readings.append(self._read(current, count % _MODE_EVERY == 0))
                        if connection is None and count == 0:
                            self.event_log.tell("rig back", "The rig answers again.")
                        if self._stopped.wait(POLL_S):
                            return
            except DeviceError as error:
                self.event_log.tell("rig", f"The sound is left out until the dial can be read: {error}")
            connection = None
            self._stopped.wait(_RETRY_S)
