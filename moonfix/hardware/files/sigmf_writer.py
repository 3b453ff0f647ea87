"""Writes blocks as SigMF, so that whatever has reached the disk is a sound recording."""

from __future__ import annotations

import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from moonfix.errors import DeviceError, InputError

from ..source import Block, Facts
from .packing import Packing
from .sigmf_meta import DATA, EXTENSION_VERSION, MAX_CAPTURES, META

PATIENCE_S = 2.0  # a virus scanner or an indexer lets go within this
_PAUSE_S = 0.05
_LOG_EVERY_S = 60.0


def sigmf_paths(path: Path) -> tuple[Path, Path]:
    """The metadata and the samples, from their base name or from either."""
    base = path.name.removesuffix(META).removesuffix(DATA).removesuffix(".sigmf")
    if not base or path.is_dir():
        raise InputError(f"{path} is a folder or has no name; give a name for the recording.")
    return path.with_name(base + META), path.with_name(base + DATA)


class SigmfWriter:
    """Metadata always goes ahead of its samples. `ppm` is the correction that `facts` already have."""

    def __init__(
        self,
        path: Path,
        facts: Facts,
        *,
        force: bool = False,
        description: str | None = None,
        ppm: float = 0.0,
    ) -> None:
        self.meta_path, self.data_path = sigmf_paths(path)
        self._facts, self._description, self._ppm = facts, description, ppm
        self._packing = Packing.named(facts.datatype or "cf32_le")
        self._captures: list[str] = []
        self._count, self._log_due_s = 0, 0.0
        self._behind = False  # another program holds the metadata open, so its latest captures are waiting
        self._next: tuple[int, int, float | None, float] | None = None  # the block that would just carry on
        with self._disk_errors():
            if not path.parent.is_dir():
                raise InputError(f"The folder {path.parent} does not exist; create it or choose another.")
            for taken in (self.meta_path, self.data_path):
                if taken.exists() and not force:
                    raise InputError(f"{taken} already exists; choose another name or give --force.")
            self._data = self.data_path.open("wb" if force else "xb", buffering=0)
            try:
                self._write_meta([self._capture(Block(np.empty(0), 0))], PATIENCE_S)
            except OSError:
                self._data.close()
                self.data_path.unlink()
                raise

    def write(self, block: Block) -> None:
        if not len(block.samples):
            return
        packing = Packing(block.samples.dtype, block.samples.ndim == 2)
        if self._captures and packing != self._packing:
            raise DeviceError(f"The samples changed to {packing.datatype} part way; start a new recording.")
        self._packing = packing
        if block.card_rate and block.card_rate != self._facts.card_rate:
            self._facts, self._behind = replace(self._facts, card_rate=block.card_rate), True
        if self._facts.log and time.monotonic() > self._log_due_s:  # a live log grows
            self._log_due_s, self._behind = time.monotonic() + _LOG_EVERY_S, True
        state = (block.tuning, block.center_hz, block.time_sigma_s)
        with self._disk_errors():
            if block.lost_before or self._next != (block.first_index, *state):
                if len(self._captures) == MAX_CAPTURES:
                    raise DeviceError(f"Samples were lost {MAX_CAPTURES} times; record at a lower rate.")
                self._captures.append(self._capture(block))
                self._behind = True
            if self._behind:
                with suppress(PermissionError):  # waiting here would cost samples; the next block tries again
                    self._write_meta(self._captures, 0.0)
            rest = np.ascontiguousarray(block.samples).reshape(-1).view(np.uint8).data
            while rest:
                rest = rest[self._data.write(rest) :]
        self._count += len(block.samples)
        self._next = (block.end_index, *state)

    def close(self) -> None:
        if not self._data.closed:
            with self._disk_errors(), self._data:
                os.fsync(self._data.fileno())
                if self._behind or (self._facts.log and self._captures):
                    self._finish_meta()

    def __enter__(self) -> SigmfWriter:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _capture(self, block: Block) -> str:
        facts, time = self._facts, None
        if facts.start and (facts.sample_rate_hz or not block.first_index):
            start = facts.start.astimezone(UTC) if facts.start.tzinfo else facts.start
            time = start + timedelta(seconds=block.first_index / (facts.sample_rate_hz or 1))
        fields = {
            "core:sample_start": self._count,
            "core:global_index": int(block.first_index),
            "core:datetime": time and f"{time:%Y-%m-%dT%H:%M:%S.%f}Z",
            "core:frequency": facts.center_hz if block.center_hz is None else block.center_hz,
            "moonfix:tuning": int(block.tuning) or None,
            "moonfix:time_sigma_s": block.time_sigma_s or None,
            "moonfix:lost_before": bool(block.lost_before) or None,
        }
        return json.dumps(_stated(fields))

    def _finish_meta(self) -> None:
        try:
            self._write_meta(self._captures, PATIENCE_S)
        except PermissionError as error:
            spare = self.meta_path.with_name(f"{self.meta_path.name}.new")
            spare.write_text(self._meta(self._captures), encoding="ascii")
            raise DeviceError(
                f"Another program has {self.meta_path} open, so it lacks the last gaps; close that program, "
                f"and put {spare.name} in its place."
            ) from error

    def _meta(self, captures: list[str]) -> str:
        facts = self._facts
        fields = {
            "core:version": "1.2.0",
            "core:datatype": self._packing.datatype,
            "core:sample_rate": facts.sample_rate_hz,
            "core:recorder": "moonfix",
            "core:description": self._description,
            "core:extensions": [{"name": "moonfix", "version": f"{EXTENSION_VERSION}.2.0", "optional": True}],
            "moonfix:time_sigma_s": facts.time_sigma_s,
            "moonfix:center_sigma_hz": facts.center_sigma_hz or None,
            "moonfix:frequency_basis": facts.frequency_basis,
            "moonfix:frequency_sigma_ppm": facts.frequency_sigma_ppm,
            "moonfix:ppm": self._ppm or None,
            "moonfix:sideband": facts.sideband,
            "moonfix:sound_card": facts.sound_card or None,
            "moonfix:dial_taken_out": facts.dial_taken_out or None,
            "moonfix:card_rate": facts.card_rate,
            "moonfix:log": (facts.log and facts.log.to_text()) or None,
            **{f"moonfix:{name}": text for name, text in facts.known.items()},
        }
        top, listed = json.dumps(_stated(fields), indent=2), ",\n  ".join(captures)
        return f'{{\n"global": {top},\n"captures": [\n  {listed}\n],\n"annotations": []\n}}\n'

    def _write_meta(self, captures: list[str], patience_s: float) -> None:
        draft = self.meta_path.with_name(f".moonfix-{os.getpid()}-{id(self):x}.tmp")
        try:
            draft.write_text(self._meta(captures), encoding="ascii")
            replace_patiently(draft, self.meta_path, patience_s)
            self._behind = False
        finally:
            with suppress(OSError):
                draft.unlink(missing_ok=True)

    @contextmanager
    def _disk_errors(self) -> Iterator[None]:
        try:
            yield
        except DeviceError:
            raise
        except OSError as error:
            kept = ", and what was written so far is kept" if self._count else ""
            cure = (
                "close any program that has it open"
                if isinstance(error, PermissionError)
                else "free some space"
            )
            raise DeviceError(
                f"Cannot write {self.data_path} ({error.strerror}){kept}; {cure} or choose another folder."
            ) from error


def _stated(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def replace_patiently(draft: Path, path: Path, patience_s: float = PATIENCE_S) -> None:
    """Raises PermissionError if `path` stays held, and then the draft is still there."""
    for _ in range(round(patience_s / _PAUSE_S)):
        try:
            draft.replace(path)
        except PermissionError:
            time.sleep(_PAUSE_S)
        else:
            return
    draft.replace(path)
