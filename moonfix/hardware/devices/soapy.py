"""Any radio that has a SoapySDR module."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np

from moonfix.errors import DeviceError

from .address import soapy_arguments
from .cures import cures
from .driver import READ_WAIT_S, Chunk, Connect
from .models import RadioModel, model_of
from .options import RadioOptions
from .soapy_binding import load_binding
from .soapy_reference import ReferenceLock
from .soapy_settings import RX, configure, set_bias_tee

TIMEOUT, CORRUPTION, OVERFLOW, NOT_SUPPORTED = -1, -3, -4, -5  # returned, not raised
HAS_TIME = 4
READ_S = 0.05


def connector(text: str, options: RadioOptions) -> Connect:
    options.allow_only("a SoapySDR radio", "gain_db", "bias_tee", "channel", "antenna", "clock_source")
    arguments = soapy_arguments(text)
    return lambda: Stream(arguments, options)


class Stream:
    def __init__(self, arguments: dict[str, str], options: RadioOptions) -> None:
        self._binding = load_binding()
        self._driver, self._bias_tee = arguments["driver"], options.bias_tee
        self._stream: Any = None
        self._has_status = True
        try:
            # Not a dict: conda-forge's binding takes each of its keys for a radio.
            self._device = self._binding.Device(
                ",".join(f"{key}={value}" for key, value in arguments.items())
            )
        except RuntimeError as error:
            raise DeviceError(
                f"SoapySDR opens no '{self._driver}' radio ({_one_line(error)}); plug it in, and check with "
                f"`moonfix devices` that its module is installed (if not, {cures().soapy_modules})."
            ) from error
        try:
            self._start(model_of(arguments, self._device.getDriverKey()), options)
        except BaseException as error:
            self.close()
            if isinstance(error, RuntimeError):
                raise DeviceError(
                    f"The '{self._driver}' radio refused a setting ({_one_line(error)}); "
                    "check the frequency, --rate and --gain against its limits."
                ) from error
            raise

    def _start(self, model: RadioModel, options: RadioOptions) -> None:
        setup = configure(self._device, model, options)
        self._lock = ReferenceLock(self._device, options)
        # Every driver has CF32, and the binding cannot ask which format is native.
        self._stream = self._device.setupStream(RX, "CF32", [options.channel])
        natural = self._device.getStreamMTU(self._stream)
        count = max(natural, round(READ_S * setup.sample_rate_hz), 1)
        self._buffer = np.empty(count, np.complex64)  # the binding checks neither its size nor its type
        self.setup = replace(
            setup,
            burst_s=count / setup.sample_rate_hz,
            locked=self._lock.verified,
            notes=(*setup.notes, *self._lock.notes),
        )
        if (code := self._device.activateStream(self._stream)) != 0:
            raise self._failed(self._binding.errToStr(code))

    def read(self) -> Chunk:
        try:
            result = self._device.readStream(
                self._stream, [self._buffer], len(self._buffer), timeoutUs=round(READ_WAIT_S * 1e6)
            )
            lost = result.ret in (OVERFLOW, CORRUPTION) or self._status_says_lost()
            self._lock.check()
        except RuntimeError as error:
            raise self._failed(_one_line(error)) from error
        if result.ret > 0:
            stamp_ns = result.timeNs if result.flags & HAS_TIME else None
            return Chunk(self._buffer[: result.ret].tobytes(), lost, stamp_ns)
        if result.ret in (0, TIMEOUT, OVERFLOW, CORRUPTION):
            return Chunk(lost_before=lost)
        raise self._failed(self._binding.errToStr(result.ret))

    def _status_says_lost(self) -> bool:
        """Some drivers tell of lost samples only here."""
        if not self._has_status:
            return False
        code: int = self._device.readStreamStatus(self._stream, timeoutUs=0).ret
        self._has_status = code != NOT_SUPPORTED
        return code == OVERFLOW

    def _failed(self, reason: str) -> DeviceError:
        return DeviceError(
            f"The '{self._driver}' radio's stream failed ({reason}); check its cable and power."
        )

    def close(self) -> None:
        steps = [lambda: set_bias_tee(self._device, False)] if self._bias_tee else []
        if self._stream is not None:
            steps.append(lambda: self._device.deactivateStream(self._stream))
            steps.append(lambda: self._device.closeStream(self._stream))
        for step in (*steps, self._device.close):
            with contextlib.suppress(Exception):  # an unplugged radio may fail any of them
                step()


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())
