"""A sound card, through PortAudio: a transceiver's sound, or I and Q on two channels."""

from __future__ import annotations

import queue
from contextlib import suppress
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from moonfix.errors import DeviceError, InputError

from ..files.packing import Packing
from .cures import cures
from .driver import READ_WAIT_S, Chunk, Connect, Setup
from .options import RadioOptions

RATE_HZ = 48_000.0  # nearly every card's own, so the system does not resample
BURST_S = 0.05
LATENCY_S = 0.1  # the radio's filters and the card's buffers, which PortAudio reports wrongly on most systems
SILENT_S = 3.0
CLIPPED_SHARE = 0.001
_WAITING_BURSTS = 400
SILENT = (
    "The sound card gives only silence; check its cable, its level, and that this program may use the "
    "microphone."
)
CLIPPED = "The sound is clipped; turn the radio's output or the card's input down."


def load_library() -> ModuleType:
    try:
        import sounddevice
    except (ImportError, OSError) as error:
        raise DeviceError(f"Sound cards need the PortAudio library; {cures().port_audio}.") from error
    library: ModuleType = sounddevice
    return library


def inputs(library: ModuleType) -> dict[int, str]:
    """Each input's number and name. On Windows one card is listed under each of several interfaces."""
    return {
        number: f"{each['name']}, {library.query_hostapis(each['hostapi'])['name']}"
        for number, each in enumerate(library.query_devices())
        if each["max_input_channels"]
    }


def connector(name: str, options: RadioOptions) -> Connect:
    options.allow_only("a sound card", "datatype", "sideband", "channel")
    is_iq = Packing.named(options.datatype).is_complex if options.datatype else False
    if is_iq and (options.sideband or options.channel):
        raise InputError(
            "I and Q take both channels; leave --sideband and --channel out, or else --datatype."
        )
    if options.swap_iq and not is_iq:
        raise InputError("Sound has no I and Q to swap; give --datatype cf32 if the card carries I and Q.")
    return partial(SoundCard, name.strip(), options, is_iq)


class SoundCard:
    """PortAudio's times and overflow flags are unreliable, so samples are counted against the clock."""

    def __init__(self, name: str, options: RadioOptions, is_iq: bool) -> None:
        library, rate_hz = load_library(), options.sample_rate_hz or RATE_HZ
        self._channel, self._channels = (
            None if is_iq else options.channel,
            2 if is_iq else options.channel + 1,
        )
        self._bursts: queue.Queue[Chunk] = queue.Queue(_WAITING_BURSTS)
        self._silent, self._silent_enough, self._dropped = 0, SILENT_S * rate_hz, False
        with suppress(Exception):  # PortAudio lists the cards once, and one may have been plugged in since
            library._terminate()
            library._initialize()
        device = _numbered(library, name)
        try:
            self._stream = library.RawInputStream(
                rate_hz, round(BURST_S * rate_hz), device, self._channels, "float32", callback=self._take
            )
            self._stream.start()
        except (library.PortAudioError, ValueError) as error:
            raise DeviceError(
                f"The sound card cannot be opened ({error.args[0]}); check its name with moonfix devices, "
                "and --rate and --channel."
            ) from error
        assumed = "The sound is taken as upper sideband; give --sideband usb or lsb to settle it."
        self.setup = Setup(
            rate_hz,
            options.center_hz,
            "cf32_le" if is_iq else "rf32_le",
            "given",
            BURST_S,
            LATENCY_S,
            sideband=None if is_iq else options.sideband or "usb",
            notes=(assumed,) * (not is_iq and not options.sideband),
            rate_confirmed=False,
            is_sound_card=True,
        )

    def read(self) -> Chunk:
        try:
            chunk = self._bursts.get(timeout=READ_WAIT_S)
        except queue.Empty:
            if not self._stream.active:
                raise DeviceError("The sound card has gone; check its cable.") from None
            return Chunk()
        samples = np.frombuffer(chunk.data, np.float32).reshape(-1, self._channels)
        samples = samples if self._channel is None else samples[:, self._channel]
        self._silent = 0 if samples.any() else self._silent + len(samples)
        clipped = np.mean(np.abs(samples) > 0.999) > CLIPPED_SHARE
        note = SILENT if self._silent > self._silent_enough else CLIPPED if clipped else None
        return Chunk(samples.astype("<f4").tobytes(), chunk.lost_before, note=note)

    def close(self) -> None:
        self._stream.abort()
        self._stream.close()

    def _take(self, data: Any, count: int, times: Any, status: Any) -> None:
        """PortAudio calls this on its own thread, which must never wait."""
        try:
            self._bursts.put_nowait(Chunk(bytes(data), self._dropped or status.input_overflow))
            self._dropped = False
        except queue.Full:
            self._dropped = True


def _numbered(library: ModuleType, name: str) -> int | None:
    """The input with this number, this name, or this part of a name; None for the system's own choice."""
    listed = inputs(library)
    if not listed:
        raise DeviceError("No sound card has an input; plug one in.")
    if not name:
        return None
    names = {number: each.casefold() for number, each in listed.items()}
    whole = [k for k, each in names.items() if name.casefold() in (str(k), each, each.rpartition(",")[0])]
    found = whole or [k for k, each in names.items() if name.casefold() in each]
    # Windows lists a card once for each of its interfaces, and the oldest one cuts the name short.
    if len({names[k].rpartition(",")[0][:28] for k in found}) != 1:
        cause = "Several sound cards are" if found else "No sound card is"
        raise InputError(f"{cause} called {name[:60]!r}; take an address from moonfix devices.")
    return found[0]
