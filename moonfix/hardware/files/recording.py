"""The Source over one recording, in however many files."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import groupby
from typing import TypeVar

from moonfix.errors import InputError

from ..source import Block, Facts
from ..unread import AnyBlock, UnreadBlock
from .description import Description, Extent, PlainFile, Stamp
from .health import Health
from .joining import Series
from .options import FileOptions
from .reading import stored_blocks
from .sigmf_captures import MAX_SPAN_S
from .stamps import shown
from .store import FileStore, SharedFile

Kind = TypeVar("Kind", bound=AnyBlock)
LEAST_UNREAD_RATE_HZ = 100e3  # a slower recording is read in no time


class Recording:
    """Index 0 is the first sample after those skipped. Files are open only while they are being read."""

    def __init__(self, series: Series, stamp: Stamp | None, options: FileOptions) -> None:
        first = series.parts[0]
        self.name, self.format = first.file.name, first.file.format
        self.file_names = tuple(part.file.name for part in series.parts)
        self.warnings = list(dict.fromkeys(series.warnings))
        self.problem, self.by_moonfix, self.ppm = first.file.problem, first.file.by_moonfix, first.file.ppm
        self._local_stamp = stamp if stamp and not stamp.time.tzinfo else None
        self._pieces, self._options = series.pieces, options
        self._reader: Generator[AnyBlock] | None = None
        facts, origins = first.facts, dict(first.facts.origins)
        self._skipped, skipped_s = 0, 0.0
        if facts.sample_rate_hz and facts.datatype and not self.problem:
            whole_s = series.end_index / facts.sample_rate_hz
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
            self.warnings.append(needs_zone(self.name, stamp))
        if facts.datatype and not self._pieces and not self.problem:
            self.problem = f"{self.name} holds no samples; record it again."
        self.warnings += [self.problem] if self.problem else []
        self.facts: Facts = replace(facts, origins=origins)

    def require(self) -> None:
        """Refuse a recording that cannot be played, or lacks a fact which a fix needs."""
        if self.problem:
            raise InputError(self.problem)
        require_metadata(self.facts, self.name, self._local_stamp)

    def blocks(self) -> Iterator[Block]:
        self._reader = blocks = self._each_file(self._read)
        return blocks

    def unread_blocks(self) -> Iterator[AnyBlock]:
        self._reader = self._each_file(self._leave_unread)
        return self._reader

    def close(self) -> None:
        if self._reader and not self._reader.gi_running:  # type: ignore[attr-defined]
            self._reader.close()

    def _each_file(
        self, blocks_of: Callable[[Description, Sequence[Extent], Health], Iterator[Kind]]
    ) -> Generator[Kind]:
        if not self._pieces:
            if not self.facts.datatype:
                self.require()
            return
        packing = self._pieces[0][0].packing
        assert packing
        health, next_index = Health(self.warnings, packing.full_scale), 0
        wanted = (piece for piece in self._pieces if piece[1].end_index > self._skipped)
        for _, group in groupby(wanted, key=lambda piece: id(piece[0])):
            (file, *_), extents = zip(*group, strict=True)
            for block in blocks_of(file, extents, health):
                yield (replace(block, lost_before=True) if block.first_index > next_index else block)
                next_index = block.end_index

    def _read(self, file: Description, extents: Sequence[Extent], health: Health) -> Iterator[Block]:
        assert file.packing
        options, rate_hz = self._options, self.facts.sample_rate_hz
        for extent, index, stored in stored_blocks(file, extents, self._skipped, rate_hz, self.warnings):
            samples = file.packing.decode(stored, options.channel or 0, options.swap_iq != file.mirrored)
            for begin, end in health.sound_runs(samples, file.name):
                yield Block(
                    samples[begin:end], index + begin - self._skipped, *self._state(extent, index + begin)
                )

    def _leave_unread(
        self, file: Description, extents: Sequence[Extent], health: Health
    ) -> Iterator[AnyBlock]:
        second = int(self.facts.sample_rate_hz or 0)
        if not isinstance(file.open, PlainFile) or second < LEAST_UNREAD_RATE_HZ:
            yield from self._read(file, extents, health)
            return
        shared = SharedFile(file, file.open.path, self._options, health)
        for extent in extents:
            store = FileStore(shared, extent, self._skipped)
            for index in range(max(extent.first_index, self._skipped), extent.end_index, second):
                end = min(index + second, extent.end_index)
                yield UnreadBlock(
                    store, index - self._skipped, end - self._skipped, *self._state(extent, index)
                )
                if shared.failure:
                    raise shared.failure
                if shared.ended:
                    return

    def _state(self, extent: Extent, index: int) -> tuple[bool, int, float | None, float]:
        """A block's last four fields."""
        center_hz = (
            self.facts.center_hz + extent.retune_hz if self.facts.center_hz and extent.retune_hz else None
        )
        return (
            extent.lost_before and index == extent.first_index,
            extent.tuning,
            center_hz,
            extent.time_sigma_s,
        )


def require_metadata(facts: Facts, name: str = "The source", local_stamp: Stamp | None = None) -> None:
    """Refuse a source that lacks any. `local_stamp` is a start that lacks only its zone."""
    center = "dial frequency" if facts.sideband else "centre frequency"
    needs = [
        (facts.datatype, "sample type", "--datatype (such as cu8, ci16_le or cf32_le)"),
        (facts.sample_rate_hz, "sample rate", "--rate"),
        (facts.center_hz, center, "--center"),
        (facts.start, "start time", "--start"),
    ]
    if local_stamp:
        needs[-1] = (None, "time zone (its writer keeps local time)", "--timezone")
        if all(value is not None for value, _, _ in needs[:-1]):
            raise InputError(needs_zone(name, local_stamp))
    if missing := [(what, option) for value, what, option in needs if value is None]:
        whats, options = zip(*missing, strict=True)
        raise InputError(f"{name} does not say its {_listed(whats, 'or')}; give {_listed(options, 'and')}.")


def needs_zone(name: str, stamp: Stamp) -> str:
    return (
        f"{name} began at {shown(stamp.time)} by {stamp.origin}, whose zone is not recorded; "
        "give --timezone, such as Europe/Amsterdam, +01:00 or UTC."
    )


def _listed(words: tuple[str, ...], last: str) -> str:
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else words[0]
