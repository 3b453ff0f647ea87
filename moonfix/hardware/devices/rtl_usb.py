"""An RTL-SDR on USB, through pyrtlsdr."""

from __future__ import annotations

import contextlib
import io
import queue
import threading
from types import ModuleType
from typing import Any

from moonfix.errors import DeviceError

from . import rtl_chip
from .cures import cures
from .driver import READ_WAIT_S, Chunk, Connect, Setup
from .models import RTL_SDR
from .options import RadioOptions
from .tuning import check_band

TRANSFER_BYTES = 16_384  # USB transfers are best a multiple of this
TRANSFER_S = 0.05
TRANSFERS = 64  # three seconds in the driver's hands ride out a busy moment
USB_LATENCY_S = 0.005
CANCEL_TRIES = 20

ACCESS, BUSY, NOT_SUPPORTED = -3, -6, -12  # libusb's errors; the last is Windows with no WinUSB driver


def load_driver() -> ModuleType:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyrtlsdrlib prints each library that fails
            import rtlsdr
    except Exception as error:  # a distribution's librtlsdr lacks functions, which is an AttributeError
        raise DeviceError(f"The RTL-SDR driver does not load ({error}); {cures().rtl_library}") from error
    if rtlsdr.RtlSdr is None:
        raise DeviceError("pyrtlsdr has USB switched off; unset RTLSDR_CLIENT_MODE.")
    module: ModuleType = rtlsdr
    return module


def serials(driver: ModuleType) -> list[str]:
    """One for each dongle, in the order of their indices; empty strings if they cannot be read."""
    try:
        return list(driver.RtlSdr.get_device_serial_addresses())
    except OSError:
        return [""] * int(driver.librtlsdr.rtlsdr_get_device_count())


def is_index(name: str) -> bool:
    return name.isdecimal() and len(name) <= 2  # serials are often digits too, but eight of them


def connector(name: str, options: RadioOptions) -> Connect:
    options.allow_only("an RTL-SDR", "gain_db", "bias_tee")
    rate_hz, center_hz = rtl_chip.choose_settings(options)
    name = name.removesuffix("/") or "0"

    def connect() -> Dongle:
        nonlocal name
        driver = load_driver()
        present = serials(driver)
        index = int(name) if is_index(name) else present.index(name) if name in present else len(present)
        if not present:
            raise DeviceError("No RTL-SDR is plugged in; plug one in, or try another USB port.")
        if index >= len(present):
            raise DeviceError(f"There is no RTL-SDR '{name}'; `moonfix devices` lists those plugged in.")
        serial = present[index]
        if serial and not is_index(serial) and present.count(serial) == 1:
            name = serial  # indices shift when a dongle is unplugged, and it must be this one that comes back
        return Dongle(driver, index, rate_hz, center_hz, options)

    return connect


class Dongle:
    def __init__(
        self, driver: ModuleType, index: int, rate_hz: int, center_hz: int, options: RadioOptions
    ) -> None:
        self._library, self._bias_tee = driver.librtlsdr, options.bias_tee
        try:
            self._radio = driver.RtlSdr(index, dithering_enabled=False)
        except OSError as error:
            known = dict.fromkeys((ACCESS, NOT_SUPPORTED), cures().rtl_access)
            known[BUSY] = f"it is in use; {cures().rtl_busy}"
            cure = known.get(error.errno or 0, f"{error}; plug it in again")
            raise DeviceError(f"RTL-SDR {index} does not open: {cure}.") from error
        # pyrtlsdr frees the device after any failed call, even while another thread is using it.
        self._free, self._radio.close = self._radio.close, lambda: None
        self._transfers: queue.Queue[bytes] = queue.Queue(TRANSFERS)
        self._closing = False
        self._reader = threading.Thread(target=self._stream, name="rtlsdr", daemon=True)
        self._transfer_bytes = max(1, round(2 * rate_hz * TRANSFER_S / TRANSFER_BYTES)) * TRANSFER_BYTES
        try:
            self.setup = self._configure(rate_hz, center_hz, options)
        except BaseException:
            self.close()
            raise
        self._reader.start()

    def _configure(self, rate_hz: int, center_hz: int, options: RadioOptions) -> Setup:
        radio = self._radio
        direct, notes = rtl_chip.direct_sampling(self._library.rtlsdr_get_tuner_type(radio.dev_p), center_hz)
        try:
            radio.sample_rate = rate_hz
            if direct:
                radio.set_direct_sampling(direct)
            radio.center_freq = center_hz
            radio.gain = rtl_chip.DEFAULT_GAIN_DB if options.gain_db is None else options.gain_db
            if hasattr(self._library, "rtlsdr_set_tuner_if_mode"):  # other tuners than the R82xx refuse it
                self._library.rtlsdr_set_tuner_if_mode(radio.dev_p, rtl_chip.FIXED_IF_GAIN)
            radio.set_bias_tee(options.bias_tee)
            real_rate_hz, gain_db = radio.sample_rate, radio.gain
        except OSError as error:
            raise DeviceError(
                f"The RTL-SDR refused a setting ({error}); check that its tuner covers "
                f"{center_hz / 1e6:g} MHz, or plug it in again."
            ) from error
        real_center_hz = float(self._library.rtlsdr_get_center_freq(radio.dev_p))  # pyrtlsdr rounds to kHz
        notes += check_band(options, real_rate_hz, real_center_hz) + rtl_chip.rate_notes(rate_hz)
        if options.gain_db is not None and abs(gain_db - options.gain_db) > 0.5:
            notes.append(f"The gain is {gain_db:g} dB, the nearest this radio has to {options.gain_db:g} dB.")
        return Setup(
            real_rate_hz,
            real_center_hz,
            "cu8",
            origin="read back from the radio",
            burst_s=self._transfer_bytes / 2 / rate_hz,
            latency_s=USB_LATENCY_S,
            center_sigma_hz=RTL_SDR.tuner_sigma_hz(real_center_hz),
            sigma_ppm=RTL_SDR.sigma_ppm,
            notes=tuple(notes),
        )

    def _stream(self) -> None:
        self._radio.DEFAULT_ASYNC_BUF_NUMBER = min(
            TRANSFERS, 8_000_000 // self._transfer_bytes
        )  # usbfs: 16 MB
        with contextlib.suppress(OSError):  # read() reports that this thread has ended
            self._library.rtlsdr_reset_buffer(self._radio.dev_p)  # it holds samples from before the tuning
            self._radio.read_bytes_async(self._take, self._transfer_bytes)

    def _take(self, view: Any, _context: object) -> None:
        data = bytes(view)  # the driver reuses its buffer
        while not self._closing:
            with contextlib.suppress(queue.Full):
                return self._transfers.put(data, timeout=READ_WAIT_S)
        return None

    def read(self) -> Chunk:
        streaming = self._reader.is_alive()
        try:
            return Chunk(self._transfers.get(timeout=READ_WAIT_S))
        except queue.Empty:
            if streaming:
                return Chunk()
            raise DeviceError("The RTL-SDR stopped sending; check its USB plug and its power.") from None

    def close(self) -> None:
        self._closing = True
        for _ in range(CANCEL_TRIES):  # a cancel that comes before the stream has started does nothing
            if not self._reader.is_alive():
                if self._bias_tee:
                    self._library.rtlsdr_set_bias_tee(self._radio.dev_p, 0)  # or it would outlast the program
                self._free()
                return
            self._library.rtlsdr_cancel_async(self._radio.dev_p)
            self._reader.join(READ_WAIT_S)
