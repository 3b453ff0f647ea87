"""The Source over one recording, in however many files."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..source import Block, Facts, Source
from .buffers import Buffers
from .description import Bytes, Description, Extent, Stamp
from .failures import DAMAGE, reading
from .health import Health
from .joining import Chain
from .options import FileOptions
from .sigmf_captures import MAX_SPAN_S
from .stamps import shown

BLOCK_BYTES = 4 << 20
MIN_BLOCK_SAMPLES = 1 << 16  # a slow recording comes in blocks of this, or of a second if that is more


class Recording:
    """Index 0 is the first sample after those skipped. Files are open only while they are being read."""

    def __init__(self, chain: Chain, stamp: Stamp | None, options: FileOptions) -> None:
        first = chain.parts[0]
        self.name, self.format = first.file.name, first.file.format
        self.file_names = tuple(part.file.name for part in chain.parts)
        self.warnings = list(dict.fromkeys(chain.warnings))
        self.problem, self.by_moonfix, self.ppm = first.file.problem, first.file.by_moonfix, first.file.ppm
        self.local_stamp = stamp if stamp and not stamp.time.tzinfo else None
        self._pieces, self._options = chain.pieces, options
        self._reader: Generator[Block] | None = None
        facts, origins = first.facts, dict(first.facts.origins)
        self._skipped, skipped_s = 0, 0.0
        if facts.sample_rate_hz and facts.datatype and not self.problem:
            whole_s = chain.end_index / facts.sample_rate_hz
            if whole_s > MAX_SPAN_S:
                raise InputError(f"{self.name} would span over ten years; check its times and --rate.")
            if options.skip_s and options.skip_s >= whole_s:
                raise InputError(f"{self.name} lasts only {whole_s:.6g} s; give a smaller --skip.")
            self._skipped = round(options.skip_s * facts.sample_rate_hz)
            skipped_s = self._skipped / facts.sample_rate_hz
            facts, origins["duration_s"] = replace(facts, duration_s=whole_s - skipped_s), "the sample count"
        if stamp and stamp.time.tzinfo:
            start = stamp.time + timedelta(seconds=skipped_s)
            facts = replace(facts, start=start, time_sigma_s=stamp.sigma_s)
            origins["start"] = stamp.origin + (", plus --skip" if skipped_s else "")
        elif stamp:
            self.warnings.append(_needs_zone(self.name, stamp))
        if facts.datatype and not self._pieces and not self.problem:
            self.problem = f"{self.name} holds no samples; record it again."
        self.warnings += [self.problem] if self.problem else []
        self.facts: Facts = replace(facts, origins=origins)

    def blocks(self) -> Iterator[Block]:
        self._reader = self._blocks()
        return self._reader

    def close(self) -> None:
        if self._reader and not self._reader.gi_running:  # type: ignore[attr-defined]
            self._reader.close()

    def _blocks(self) -> Generator[Block]:
        if not self._pieces:
            if not self.facts.datatype:
                require(self)
            return
        layout = self._pieces[0][0].layout
        assert layout
        health, next_index = Health(self.warnings, layout.full_scale), 0
        for file, extent, index, stored in self._stored():
            samples = layout.decode(stored, self._options.channel or 0, self._options.swap_iq)
            center_hz = self.facts.center_hz + extent.retune_hz if self.facts.center_hz else None
            for begin, end in health.sound_runs(samples, file.name):
                first_index = index + begin - self._skipped
                flagged = extent.lost_before and index + begin == extent.first_index
                yield Block(
                    samples[begin:end],
                    first_index,
                    flagged or first_index > next_index,
                    extent.tuning,
                    center_hz if extent.retune_hz else None,
                    extent.time_sigma_s,
                )
                next_index = first_index + end - begin

    def _stored(self) -> Iterator[tuple[Description, Extent, int, NDArray[np.uint8]]]:
        """Whole frames as they lie in the files, each lot with its index."""
        wanted = (piece for piece in self._pieces if piece[1].end_index > self._skipped)
        for _, group in groupby(wanted, key=lambda piece: id(piece[0])):
            pieces = list(group)
            file = pieces[0][0]
            assert file.layout
            frame_bytes = file.layout.frame_bytes
            a_second = max(MIN_BLOCK_SAMPLES, int(self.facts.sample_rate_hz or BLOCK_BYTES))
            frames = min(BLOCK_BYTES // frame_bytes, a_second)
            buffers = Buffers(frames * frame_bytes)
            with reading(file.name), file.open() as stream:
                for _, extent in pieces:
                    begin = max(extent.first_index, self._skipped)
                    at_bytes = stream.seek(extent.offset_bytes + (begin - extent.first_index) * frame_bytes)
                    for index in range(begin, extent.end_index, frames):
                        stored = buffers.take(min(frames, extent.end_index - index) * frame_bytes, at_bytes)
                        filled = _fill(stream, stored)
                        at_bytes += filled
                        if filled >= frame_bytes:
                            yield file, extent, index, stored[: filled - filled % frame_bytes]
                        if filled < len(stored):
                            self.warnings.append(f"{file.name} is damaged or cut off; what it holds is used.")
                            break
                    else:
                        continue
                    break


def require(source: Source) -> None:
    """Refuse a source that lacks a fact which a fix needs, naming the options that supply it."""
    facts = source.facts
    recording = source if isinstance(source, Recording) else None
    if recording and recording.problem:
        raise InputError(recording.problem)
    center = "dial frequency" if facts.sideband else "centre frequency"
    needs = [
        (facts.datatype, "sample type", "--datatype (such as cu8, ci16_le or cf32_le)"),
        (facts.sample_rate_hz, "sample rate", "--rate"),
        (facts.center_hz, center, "--center"),
        (facts.start, "start time", "--start"),
    ]
    if recording and recording.local_stamp:
        needs[-1] = (None, "time zone (its writer keeps local time)", "--timezone")
        if all(value is not None for value, _, _ in needs[:-1]):
            raise InputError(_needs_zone(recording.name, recording.local_stamp))
    if missing := [(what, option) for value, what, option in needs if value is None]:
        whats, options = zip(*missing, strict=True)
        name = recording.name if recording else "The source"
        raise InputError(f"{name} does not say its {_listed(whats, 'or')}; give {_listed(options, 'and')}.")


def _needs_zone(name: str, stamp: Stamp) -> str:
    return (
        f"{name} began at {shown(stamp.time)} by {stamp.origin}, whose zone is not recorded; "
        "give --timezone, such as Europe/Amsterdam, +01:00 or UTC."
    )


def _listed(words: tuple[str, ...], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]


def _fill(stream: Bytes, stored: NDArray[np.uint8]) -> int:
    filled = 0
    try:
        while filled < len(stored) and (count := stream.readinto(stored[filled:].data)):
            filled += count
    except DAMAGE:
        pass  # the caller reports the short read
    return filled
