"""Opening recordings with the user's options, a station's file and a crystal's correction."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from moonfix.errors import InputError
from moonfix.formats.config import Options
from moonfix.hardware import AnyBlock, Block, Source, unread_blocks
from moonfix.hardware.devices import corrected_for_ppm
from moonfix.hardware.files import Recording, open_recordings

from .configs import file_options

_OF_THE_RADIO = ("rate", "center", "datatype", "sideband", "swap_iq", "channel")


def open_files(paths: Sequence[Path], options: Options) -> list[Recording]:
    """A station's file describes its radio: it supplies what a recording lacks, and overrides nothing."""

    def opened_without(names: Collection[str]) -> list[Recording]:
        station = {name: value for name, value in options.station.items() if name not in names}
        return open_recordings(paths, file_options(replace(options, station=station)))

    ignored = []
    if any(name in options.station and name not in options.given for name in _OF_THE_RADIO):
        with suppress(InputError):  # it may be for want of those very settings
            bare = opened_without(_OF_THE_RADIO)
            if all(each.by_moonfix for each in bare):  # its channel is picked, and I and Q are in order
                return bare
            stated = {
                "rate": all(each.facts.sample_rate_hz for each in bare),
                "center": all(each.facts.center_hz and not each.facts.center_sigma_hz for each in bare),
                "datatype": all(each.facts.datatype for each in bare),
            }
            ignored = [name for name, holds in stated.items() if holds]
    return opened_without(ignored)


def corrected(source: Source, ppm: float, already_ppm: float = 0.0) -> Source:
    """`ppm` is the crystal's whole error, of which a recording by moonfix may have some taken out already."""
    if ppm == already_ppm:
        return source
    return _Corrected(source, (ppm - already_ppm) / corrected_for_ppm(1.0, already_ppm))


class _Corrected:
    """A recording whose crystal is known to be off by so many parts in a million."""

    def __init__(self, source: Source, ppm: float) -> None:
        facts, self._source, self._ppm = source.facts, source, ppm
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        rate_hz = corrected_for_ppm(facts.sample_rate_hz, 0.0 if facts.has_two_crystals else ppm)
        self.facts = replace(facts, sample_rate_hz=rate_hz, center_hz=corrected_for_ppm(facts.center_hz, ppm))
        self.warnings, self.close = source.warnings, source.close

    def blocks(self) -> Iterator[Block]:
        return (replace(each, center_hz=self._center_hz(each)) for each in self._source.blocks())

    def unread_blocks(self) -> Iterator[AnyBlock]:
        return (replace(each, center_hz=self._center_hz(each)) for each in unread_blocks(self._source))

    def _center_hz(self, block: AnyBlock) -> float | None:
        return block.center_hz and corrected_for_ppm(block.center_hz, self._ppm)
