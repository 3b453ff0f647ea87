"""Opening recordings with the user's options, a station's file and a crystal's correction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.settings import Settings
from moonfix.hardware import Block, Source
from moonfix.hardware.devices import corrected_for_ppm
from moonfix.hardware.files import FileOptions, Recording, open_recordings

_OF_THE_RADIO = ("rate", "center", "datatype", "sideband", "swap_iq", "channel")


def open_files(paths: Sequence[Path], settings: Settings) -> list[Recording]:
    """A station's file describes its radio: it supplies what a recording lacks, and overrides nothing."""
    plain = Settings()
    unset = {
        name: getattr(plain, name)
        for name in _OF_THE_RADIO
        if name in settings.station and name not in settings.given
    }
    if unset:
        with suppress(InputError):  # it may be for want of those very settings
            bare = open_recordings(paths, _file_options(replace(settings, **unset)))
            if all(each.by_moonfix for each in bare):  # its channel is picked, and I and Q are in order
                return bare
            stated = {
                "rate": all(each.facts.sample_rate_hz for each in bare),
                "center": all(each.facts.center_hz and not each.facts.center_sigma_hz for each in bare),
                "datatype": all(each.facts.datatype for each in bare),
            }
            settings = replace(settings, **{name: unset[name] for name in unset if stated.get(name)})
    return open_recordings(paths, _file_options(settings))


def corrected(recording: Recording, ppm: float) -> Source:
    """`ppm` is the crystal's whole error, of which a recording by moonfix may have some taken out already."""
    if ppm == recording.ppm:
        return recording
    return _Corrected(recording, (ppm - recording.ppm) / corrected_for_ppm(1.0, recording.ppm))


def _file_options(settings: Settings) -> FileOptions:
    return FileOptions(
        sample_rate_hz=settings.rate,
        center_hz=settings.center,
        datatype=settings.datatype,
        start=settings.start,
        timezone=settings.timezone,
        sideband=settings.sideband,
        swap_iq=settings.swap_iq,
        channel=settings.channel,
        skip_s=settings.skip,
    )


class _Corrected:
    """A recording whose crystal is known to be off by so many parts in a million."""

    def __init__(self, source: Source, ppm: float) -> None:
        facts, self._source, self._ppm = source.facts, source, ppm
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        # A sound card does not share the radio's crystal.
        rate_hz = corrected_for_ppm(facts.sample_rate_hz, 0.0 if facts.sideband else ppm)
        self.facts = replace(facts, sample_rate_hz=rate_hz, center_hz=corrected_for_ppm(facts.center_hz, ppm))
        self.warnings, self.close = source.warnings, source.close

    def blocks(self) -> Iterator[Block]:
        for block in self._source.blocks():
            yield replace(block, center_hz=block.center_hz and corrected_for_ppm(block.center_hz, self._ppm))
