"""Samples piped to standard input."""

from __future__ import annotations

import os
import select
import sys

from moonfix.errors import DeviceError, InputError

from ..files.packing import Packing
from .driver import READ_WAIT_S, Chunk, Setup
from .options import RadioOptions

READ_BYTES = 1 << 20
WRITER_BURST_SAMPLES = 131_072  # what rtl_sdr and hackrf_transfer write at a time
LONGEST_BURST_S = 1.0
PIPE_LATENCY_S = 0.1  # the writer's own buffering cannot be seen from here


class StandardInput:
    def __init__(self, options: RadioOptions) -> None:
        options.allow_only("standard input", "datatype", "sideband")
        if options.sample_rate_hz is None:
            raise InputError("Standard input does not say its sample rate; give --rate.")
        packing = Packing.named(options.datatype or "cu8")
        if packing.is_complex and options.sideband:
            raise InputError(
                f"--sideband does not apply to {packing.datatype}, which is I and Q; leave it out."
            )
        if options.swap_iq and not packing.is_complex:
            raise InputError(f"{packing.datatype} has no I and Q to swap; use --sideband for real samples.")
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input; pipe samples in, as from `rtl_sdr -`.")
        self._descriptor = sys.stdin.fileno()
        assumed = "Standard input is read as cu8, as rtl_sdr writes it; give --datatype if it is not."
        self.setup = Setup(
            options.sample_rate_hz,
            options.center_hz,
            packing.datatype,
            origin="given",
            burst_s=min(LONGEST_BURST_S, WRITER_BURST_SAMPLES / options.sample_rate_hz),
            latency_s=PIPE_LATENCY_S,
            sideband=None if packing.is_complex else options.sideband or "usb",
            notes=() if options.datatype else (assumed,),
        )

    def read(self) -> Chunk:
        try:
            if not select.select([self._descriptor], [], [], READ_WAIT_S)[0]:
                return Chunk()
            data = os.read(self._descriptor, READ_BYTES)
        except OSError as error:
            raise DeviceError(f"Standard input cannot be read ({error.strerror}); check the pipe.") from error
        if not data:
            raise EOFError
        return Chunk(data)

    def close(self) -> None:
        """The descriptor belongs to the process."""
