"""Keeping an antenna on the Moon through rotctld."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from contextlib import closing, suppress

from moonfix.errors import DeviceError

from .hamlib import Connection, Refused

ROTCTLD_PORT = 4533
LOOK_EVERY_S = 1.0
Direction = tuple[float, float]  # azimuth and elevation, in degrees


def apart_deg(one: Direction, other: Direction) -> float:
    """For small angles, which are the ones that matter."""
    turn_deg = (one[0] - other[0] + 180) % 360 - 180
    return math.hypot(turn_deg * math.cos(math.radians(one[1])), one[1] - other[1])


class Rotator:
    """It moves the antenna once the Moon is `worth_deg` from where it was last sent. `close` stops it."""

    def __init__(
        self,
        address: tuple[str, int],
        moon: Callable[[], Direction],
        worth_deg: float,
        tell: Callable[[str], None],
    ) -> None:
        self._address, self._moon, self._worth_deg, self._tell = address, moon, worth_deg, tell
        with closing(Connection("rotctld", address)) as connection:
            connection.number(connection.ask("p", 2)[0])
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="rotator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stopped.set()
        self._thread.join()
        with suppress(DeviceError):
            self._send("S")

    def _follow(self) -> None:
        sent: Direction | None = None
        failing = False
        while True:
            moon = self._moon()
            if moon[1] >= 0 and (sent is None or apart_deg(moon, sent) > self._worth_deg):
                try:
                    self._point(*moon)
                    sent, failing = moon, False
                except DeviceError as error:
                    if not failing:
                        self._tell(f"The antenna is not following the Moon: {error}")
                    failing = True
            if self._stopped.wait(LOOK_EVERY_S):
                return

    def _point(self, azimuth_deg: float, elevation_deg: float) -> None:
        try:
            self._send(f"P {azimuth_deg:.2f} {elevation_deg:.2f}")
        except Refused:
            if azimuth_deg <= 180:
                raise
            self._send(f"P {azimuth_deg - 360:.2f} {elevation_deg:.2f}")  # some rotators count from −180°

    def _send(self, command: str) -> None:
        """Moves are minutes apart, so each has its own connection, and rotctld may be restarted."""
        with closing(Connection("rotctld", self._address)) as connection:
            connection.ask(command)
