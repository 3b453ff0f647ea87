"""An RTL-SDR served by rtl_tcp. The protocol has no replies, so nothing can be read back."""

from __future__ import annotations

import socket
import struct
import time
from enum import IntEnum

import numpy as np

from moonfix.errors import DeviceError, InputError

from . import rtl_chip
from .address import host_and_port
from .driver import READ_WAIT_S, SILENCE_S, Chunk, Connect, Setup
from .models import RTL_SDR, SDRPLAY
from .options import RadioOptions
from .tuning import check_band

CONNECT_WAIT_S = 5.0
GREETING_BYTES = 12
BUFFER_BYTES = 262_144  # the server sends in pieces of this size
NETWORK_LATENCY_S = 0.02
MAX_GAIN_DB = 50.0
# The stream starts with the last client's settings and nothing marks the change. Either of these is enough:
# eight buffers last a third of a second at the highest rate.
SETTLE_S, SETTLE_BYTES = 1.0, 8 * BUFFER_BYTES
# A network may hand over one packet at a time. After a small read, a short nap lets them gather.
SMALL_READ_BYTES, NAP_S = 16_384, 0.004
RSP_MAGIC, RSP_BLOCK_BYTES = b"RSP0", 45  # rsp_tcp -E sends it after the greeting
_RSP_FORMAT = slice(20, 24)
_RSP_DATATYPES = {1: "cu8", 2: "ci16_le"}
SIXTEEN_BITS = (
    "The server seems to send 16-bit samples, as rsp_tcp -b 16 does, and they are read so; "
    "start it with -E as well, and it will say."
)


class Command(IntEnum):
    CENTER = 0x01
    RATE = 0x02
    MANUAL_GAIN = 0x03
    GAIN_TENTHS_DB = 0x04
    PPM = 0x05
    TEST_MODE = 0x07
    DIGITAL_AGC = 0x08
    DIRECT_SAMPLING = 0x09
    BIAS_TEE = 0x0E
    IF_MODE = 0x46  # only the librtlsdr/librtlsdr fork knows it, and the others ignore it


def connector(text: str, options: RadioOptions) -> Connect:
    options.allow_only("rtl_tcp", "gain_db", "bias_tee")
    host, port = host_and_port(text)
    if options.gain_db is not None and not -10 <= options.gain_db <= MAX_GAIN_DB:
        raise InputError(f"An RTL-SDR has no gain of {options.gain_db:g} dB; give a --gain from 0 to 50.")
    return lambda: Connection(host, port, options)


class Connection:
    def __init__(self, host: str, port: int, options: RadioOptions) -> None:
        rate_hz, center_hz = rtl_chip.choose_settings(options)
        notes = check_band(options, rate_hz, center_hz) + rtl_chip.rate_notes(rate_hz)
        gain_db = rtl_chip.DEFAULT_GAIN_DB if options.gain_db is None else options.gain_db
        self._name = f"rtl_tcp at {host}:{port}"
        self._nap = False
        try:
            self._socket = socket.create_connection((host, port), CONNECT_WAIT_S)
        except OSError as error:
            raise DeviceError(
                f"Cannot reach {self._name} ({error.strerror or error}); start it there, and check its "
                "-a address and -p port."
            ) from error
        try:
            self._socket.settimeout(READ_WAIT_S)
            tuner = self._greet()
            rtl_chip.check_tuner(tuner, center_hz)
            direct, direct_notes = rtl_chip.direct_sampling(tuner, center_hz)
            self._configure(direct, rate_hz, center_hz, gain_db, options.bias_tee)
            announced, count = self._announcement()
            count, sixteen_bits = self._settle(count)
        except BaseException:
            self.close()
            raise
        datatype = announced or ("ci16_le" if sixteen_bits else "cu8")
        model = SDRPLAY if announced or sixteen_bits else RTL_SDR
        notes += direct_notes if model is RTL_SDR else [] if announced else [SIXTEEN_BITS]
        sample_bytes = 2 if datatype == "cu8" else 4
        self.setup = Setup(
            rtl_chip.true_rate_hz(rate_hz) if model is RTL_SDR else float(rate_hz),
            float(center_hz),
            datatype,
            origin="as asked of rtl_tcp, which does not confirm it",
            burst_s=BUFFER_BYTES / 2 / rate_hz,
            latency_s=NETWORK_LATENCY_S,
            center_sigma_hz=model.tuner_sigma_hz(center_hz),
            sigma_ppm=model.sigma_ppm,
            rate_confirmed=False,
            discarded=count // sample_bytes,
            notes=tuple(notes),
        )

    def _greet(self) -> int:
        """The tuner's number."""
        greeting = self._exactly(GREETING_BYTES)
        if not greeting.startswith(b"RTL0"):
            raise DeviceError(f"What answers for {self._name} is some other program; check the port.")
        return int.from_bytes(greeting[4:8], "big")

    def _configure(self, direct: int, rate_hz: int, center_hz: int, gain_db: float, bias_tee: bool) -> None:
        settings = {
            Command.DIRECT_SAMPLING: direct,  # it outlasts a client; first, as it restarts the tuner
            Command.RATE: rate_hz,
            Command.PPM: 0,  # whole ppm are too coarse: the crystal is corrected in software
            Command.CENTER: center_hz,
            Command.TEST_MODE: 0,
            Command.DIGITAL_AGC: 0,
            Command.MANUAL_GAIN: 1,
            Command.GAIN_TENTHS_DB: round(10 * gain_db),
            Command.IF_MODE: rtl_chip.FIXED_IF_GAIN,
            Command.BIAS_TEE: int(bias_tee),
        }
        try:
            self._socket.sendall(b"".join(struct.pack(">BI", c, v % 2**32) for c, v in settings.items()))
        except OSError as error:
            raise self._dropped() from error

    def _announcement(self) -> tuple[str | None, int]:
        """The sample type, if the server is an rsp_tcp that says it; and the bytes of samples used up."""
        first = self._exactly(len(RSP_MAGIC))
        if first != RSP_MAGIC:
            return None, len(first)
        block = first + self._exactly(RSP_BLOCK_BYTES - len(first))
        if datatype := announced_datatype(block):
            return datatype, 0
        raise DeviceError(f"{self._name} announces an unknown sample format; start it with -b 8.")

    def _settle(self, count: int) -> tuple[int, bool]:
        """Throw the beginning away. How many bytes that was, and whether they looked like 16 bits."""
        data = bytearray(self._await(BUFFER_BYTES))
        deadline_s = time.monotonic() + SETTLE_S
        while count + len(data) < SETTLE_BYTES and time.monotonic() < deadline_s:
            data += self._receive(min(BUFFER_BYTES, SETTLE_BYTES - count - len(data)))
        data += self._exactly(-len(data) % 4)  # or I and Q would change places
        return count + len(data), looks_like_16_bits(bytes(data[-SMALL_READ_BYTES:]))

    def _exactly(self, count: int) -> bytes:
        data = b""
        while len(data) < count:
            data += self._await(count - len(data))
        return data

    def _await(self, limit: int) -> bytes:
        deadline_s = time.monotonic() + SILENCE_S
        while not (data := self._receive(limit)):
            if time.monotonic() > deadline_s:
                raise DeviceError(f"{self._name} sends nothing; close its other client, or check its dongle.")
        return data

    def _receive(self, limit: int) -> bytes:
        try:
            data = self._socket.recv(limit)
        except TimeoutError:
            return b""
        except OSError as error:
            raise self._dropped() from error
        if not data:
            raise self._dropped()
        return data

    def _dropped(self) -> DeviceError:
        return DeviceError(f"{self._name} dropped the connection; check the network and its dongle.")

    def read(self) -> Chunk:
        if self._nap:
            time.sleep(NAP_S)
        data = self._receive(BUFFER_BYTES)
        self._nap = 0 < len(data) < SMALL_READ_BYTES
        return Chunk(data)

    def close(self) -> None:
        self._socket.close()


def announced_datatype(block: bytes) -> str | None:
    """None if the block names a format that is not known."""
    return _RSP_DATATYPES.get(int.from_bytes(block[_RSP_FORMAT], "big"))


def looks_like_16_bits(data: bytes) -> bool:
    """Then every second byte stays near zero, and the others do not. A dongle's all stay near 127."""
    pairs = np.frombuffer(data, np.int8, len(data) // 2 * 2).reshape(-1, 2)
    if len(pairs) < 1000:
        return False
    low, high = np.abs(pairs.astype(float)).mean(axis=0)
    return bool(high < 32 and low > 2 * high + 8)
