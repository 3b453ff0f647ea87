"""Samples piped to standard input."""

from __future__ import annotations

import contextlib
import os
import queue
import select
import sys
import threading

from moonfix.errors import DeviceError, InputError

from ..files.packing import Packing
from ..files.piped import without_header
from .driver import READ_WAIT_S, Chunk, Setup
from .options import RadioOptions

READ_BYTES = 1 << 20
WAITING_READS = 4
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
        self._reader: _Reader | None = None
        self._begun = False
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
            data = self._read()
        except OSError as error:
            raise DeviceError(f"Standard input cannot be read ({error.strerror}); check the pipe.") from error
        if data == b"":
            raise EOFError
        if data and not self._begun:
            self._begun, data = True, without_header(data)
        return Chunk(data or b"")

    def _read(self) -> bytes | None:
        """None if nothing came in time."""
        if self._reader is None:
            try:
                ready = select.select([self._descriptor], [], [], READ_WAIT_S)[0]
            except OSError:  # Windows can wait only on sockets
                self._reader = _Reader(self._descriptor)
            else:
                return os.read(self._descriptor, READ_BYTES) if ready else None
        return self._reader.read()

    def close(self) -> None:
        """The descriptor belongs to the process."""
        if self._reader:
            self._reader.closed = True


class _Reader:
    """Blocks on the pipe in a thread of its own, so that a pipe that has paused can still be left."""

    def __init__(self, descriptor: int) -> None:
        self.closed = False
        self._pieces: queue.Queue[bytes | OSError] = queue.Queue(WAITING_READS)
        threading.Thread(target=self._run, args=(descriptor,), name="stdin", daemon=True).start()

    def read(self) -> bytes | None:
        try:
            piece = self._pieces.get(timeout=READ_WAIT_S)
        except queue.Empty:
            return None
        if isinstance(piece, OSError):
            raise piece
        return piece

    def _run(self, descriptor: int) -> None:
        try:
            while not self.closed and (data := os.read(descriptor, READ_BYTES)):
                self._put(data)
            self._put(b"")
        except OSError as error:
            self._put(error)

    def _put(self, piece: bytes | OSError) -> None:
        while not self.closed:
            with contextlib.suppress(queue.Full):
                return self._pieces.put(piece, timeout=READ_WAIT_S)
        return None
