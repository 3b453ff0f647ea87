"""Keeping a source's samples, with or without listening to them."""

from __future__ import annotations

import threading
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from moonfix.errors import DeviceError, InputError, NothingRecorded
from moonfix.formats.config import Options
from moonfix.formats.tracks import TrackFile
from moonfix.formats.writing import check_new_file
from moonfix.hardware import Block, Facts, Source
from moonfix.hardware.files import SigmfWriter
from moonfix.hardware.files.save_folder import SaveFolder
from moonfix.hardware.files.simulated_wav import write_wav
from moonfix.hardware.simulator.simulation import Simulation
from moonfix.hardware.simulator.wsjtx import WsjtxStation
from moonfix.model.motion import ShipLog

from . import configs
from .inputs import Named, open_inputs
from .limited import Limited
from .log_feed import LogFeed
from .outputs import check_outputs
from .progress import ProgressReporter
from .results import Watcher
from .wsjtx.synthetic import write_folder

SYNTHETIC = "A synthetic Moon echo."


class Recorder:
    """No file is touched before the first block. A failure is kept, as a full disk must not end a fix."""

    def __init__(self, output: configs.OutputConfig, ppm: float, log: ShipLog | None = None) -> None:
        self._output, self._ppm, self._log = output, ppm, log
        self.writer: SigmfWriter | None = None
        self.failure: DeviceError | None = None

    def write(self, block: Block, facts: Facts) -> None:
        if self._output.record and not self.failure:
            try:
                self.writer = self.writer or SigmfWriter(
                    self._output.record,
                    replace(facts, log=self._log or facts.log),
                    force=self._output.force,
                    description=SYNTHETIC if facts.origins.get("start") == "simulator" else None,
                    ppm=self._ppm,
                )
                self.writer.write(block)
            except DeviceError as error:
                self.failure = error

    def close(self) -> None:
        try:
            if self.writer:
                self.writer.close()
        except DeviceError as error:
            self.failure = self.failure or error


def record(named: Named, path: Path, options: Options, watcher: Watcher, stop: threading.Event) -> Path:
    """The whole of the `record` job. It returns the path of the metadata, or of a simulated save folder."""
    if isinstance(named, WsjtxStation) and named.saves:
        return write_folder(named, path, bool(options["force"]), watcher, stop)
    if isinstance(named, Simulation) and path.suffix.lower() == ".wav":
        check_new_file(path, bool(options["force"]))
        limited = Limited(named, options["duration"], stop)
        write_wav(path, limited.facts, limited.blocks())
        ProgressReporter(path.name, watcher, limited.facts).tell("recording", limited.heard_s, named.warnings)
        return path
    output = configs.OutputConfig(record=path, narrow=bool(options["narrow"]), force=bool(options["force"]))
    check_outputs(output, [named])
    opened, *others = open_inputs([named], options, as_samples=True)
    if isinstance(opened.content, TrackFile | SaveFolder):
        raise InputError(f"{opened.name} holds no samples; name a radio or a recording.")
    if others:
        raise InputError(f"{named} holds {len(others) + 1} separate recordings; name one of them.")
    limited, feed = Limited(opened.content, options["duration"], stop), LogFeed(options)
    recorder = Recorder(output, opened.ppm, feed.log)
    reporter = ProgressReporter(opened.name, watcher, limited.facts)

    def tell(*more: str) -> None:
        reporter.tell("recording", limited.heard_s, (*limited.warnings, *feed.warnings, *more))

    with closing(feed), closing(recorder), limited.playing(tell):
        kept: Source = limited
        if output.narrow:
            from moonfix.receiver import Narrowed  # a full-rate recording needs none of the receiver

            from .receiver_config import receiver_options

            kept = Narrowed(limited, receiver_options(opened.options, limited.facts), tell)
        tell(*options.idle())
        for block in kept.blocks():
            recorder.write(block, kept.facts)
            tell()
            if recorder.failure:
                break
    tell()
    if recorder.failure:
        raise recorder.failure
    if recorder.writer:
        return recorder.writer.meta_path
    if output.narrow and configs.reference_hz(opened.options):
        raise NothingRecorded(
            "Nothing was recorded, as no reference was found within 100 ppm of its place; check --frequency, "
            "or leave out --narrow."
        )
    raise NothingRecorded("Nothing was recorded, as no samples arrived; listen for longer.")
