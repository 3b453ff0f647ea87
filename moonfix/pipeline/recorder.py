"""Keeping a source's samples, with or without listening to them."""

from __future__ import annotations

from collections.abc import Callable

from moonfix.errors import DeviceError, InputError
from moonfix.formats.settings import Settings
from moonfix.formats.tracks import TrackFile
from moonfix.hardware import Block, Facts, Source
from moonfix.hardware.files import SigmfWriter

from .inputs import Input


def samples_of(opened: Input) -> Source:
    if isinstance(opened.content, TrackFile):
        raise InputError(f"{opened.name} holds no samples; name a radio or a recording.")
    return opened.content


def as_recorded(source: Source, settings: Settings, waiting: Callable[[], None] = lambda: None) -> Source:
    """With --narrow this reads on until the reference is found, and calls `waiting` meanwhile."""
    if not (settings.record and settings.narrow):
        return source
    from .reception import narrowed  # a full-rate recording needs none of the receiver

    return narrowed(source, settings, waiting)


class Recorder:
    """--record beside a fix, which a full disk must not end. No file is touched before the first block."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._writer: SigmfWriter | None = None
        self.failure: DeviceError | None = None

    @property
    def warnings(self) -> list[str]:
        return [f"Recording stopped, and listening goes on: {self.failure}"] if self.failure else []

    def write(self, block: Block, facts: Facts) -> None:
        settings = self._settings
        if settings.record and not self.failure:
            try:
                self._writer = self._writer or SigmfWriter(
                    settings.record, facts, force=settings.force, ppm=settings.ppm or 0.0
                )
                self._writer.write(block)
            except DeviceError as error:
                self.failure = error

    def close(self) -> None:
        try:
            if self._writer:
                self._writer.close()
        except DeviceError as error:
            self.failure = self.failure or error
