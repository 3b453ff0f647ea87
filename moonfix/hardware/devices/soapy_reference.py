"""Whether a SoapySDR radio follows an outside clock. It accepts one with no cable plugged in."""

from __future__ import annotations

import time
from typing import Any

from moonfix.errors import DeviceError

from .options import RadioOptions

LOCK_WAIT_S = 3.0  # a USRP takes about a second
LOOK_EVERY_S = 0.25
UNVERIFIED = (
    "This radio cannot tell whether it has locked to --clock-source {source}, so it is taken to run free; "
    "if you have checked that it locks, give --locked."
)


class ReferenceLock:
    """Only `ref_locked` is about the reference: a LimeSDR's `clock_locked` is about its own synthesiser."""

    def __init__(self, device: Any, options: RadioOptions) -> None:
        self._device, self._source = device, str(device.getClockSource())
        self._next_look_s = 0.0
        outside = self._source.lower() not in ("", "internal")
        offered = list(device.listSensors()) if outside else []
        wanted = ["ref_locked", *["gps_locked"] * ("gps" in self._source.lower())]
        self._sensors = [name for name in wanted if name in offered] if "ref_locked" in offered else []
        self.notes: list[str] = []
        if self._sensors and not self._locks_soon():
            if options.clock_source is not None or options.locked:
                raise self._unlocked("does not lock to")
            self.notes.append(f"The radio has not locked to its '{self._source}' clock, so it runs free.")
            self._sensors = []
        elif options.locked and not outside and "ref_locked" in device.listSensors():
            raise DeviceError(
                "This radio is on its internal clock, in spite of --locked; give --clock-source external."
            )
        elif outside and options.clock_source is not None and not (self._sensors or options.locked):
            self.notes.append(UNVERIFIED.format(source=self._source))

    @property
    def verified(self) -> bool:
        return bool(self._sensors)

    def check(self) -> None:
        """A radio that loses its lock is treated as unplugged, so no free-running samples pass as locked."""
        if self._sensors and (now_s := time.monotonic()) >= self._next_look_s:
            self._next_look_s = now_s + LOOK_EVERY_S
            if not self._is_locked():
                raise self._unlocked("lost its lock to")

    def _locks_soon(self) -> bool:
        deadline_s = time.monotonic() + LOCK_WAIT_S
        while not (locked := self._is_locked()) and time.monotonic() < deadline_s:
            time.sleep(LOOK_EVERY_S)
        return locked

    def _is_locked(self) -> bool:
        return all(self._device.readSensor(name).lower() == "true" for name in self._sensors)

    def _unlocked(self, verb: str) -> DeviceError:
        return DeviceError(
            f"The radio {verb} its '{self._source}' clock; check the reference and its cable, "
            "or give --clock-source internal."
        )
