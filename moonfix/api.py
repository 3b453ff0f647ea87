"""The one way in. Keywords are the command line's options, as text or as values; None means not given."""

from __future__ import annotations

import functools
import inspect
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, ParamSpec, TypeAlias, TypeVar

from .display.outputs import draw_error_map, draw_nomograph, write_check, write_outputs
from .errors import InputError
from .formats.config import Options, refuse_unknown
from .hardware import Source
from .model import Instant, Prediction, Site, Track
from .pipeline import nomograph as report_1957
from .pipeline import planning, recorder
from .pipeline.checking import CheckPipeline
from .pipeline.describing import describe
from .pipeline.inputs import Named
from .pipeline.monitor import Monitor
from .pipeline.pipeline import Pipeline
from .pipeline.predicting import joined, predictions
from .pipeline.results import RunResult, Watcher
from .pipeline.synthetic import simulator_or_1956
from .pipeline.wsjtx.synthetic import example_of, simulated_station
from .solver import Fix

Text: TypeAlias = str | None
Flag: TypeAlias = bool | str | None
Whole: TypeAlias = int | str | None
Number: TypeAlias = float | str | None
Pair: TypeAlias = Sequence[float] | str | None
Pairs: TypeAlias = Sequence[Sequence[float] | str] | str | None
Place: TypeAlias = Site | Sequence[float] | str | None
Time: TypeAlias = datetime | Instant | str | None
Zone: TypeAlias = tzinfo | str | None
File: TypeAlias = os.PathLike[str] | str | None
Files: TypeAlias = Sequence[os.PathLike[str] | str] | File
Config: TypeAlias = Mapping[str, Any] | File

_Keywords = ParamSpec("_Keywords")
_Result = TypeVar("_Result")
_NOT_OPTIONS = ("inputs", "source", "out", "path", "on_update", "stop")


def _job(function: Callable[_Keywords, _Result]) -> Callable[_Keywords, _Result]:
    """A wrong keyword is an InputError that suggests the right one, where Python would raise TypeError."""
    known = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: _Keywords.args, **keywords: _Keywords.kwargs) -> _Result:
        if strange := sorted(keywords.keys() - known.keys()):
            refuse_unknown(strange)
            raise InputError(f"moonfix.{function.__name__}() takes no option {strange[0]}; leave it out.")
        return function(*arguments, **keywords)

    return checked


def _options(arguments: Mapping[str, Any]) -> Options:
    return Options.of({name: value for name, value in arguments.items() if name not in _NOT_OPTIONS})


@_job
def fix(
    *inputs: Named,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    ionex: Files = None,
    vacuum: Flag = None,
    mode: Text = None,
    tracking: Text = None,
    tx_tracking: Text = None,
    grid: Text = None,
    dial_step: Whole = None,
    tx_dial_step: Whole = None,
    tx_follows: Flag = None,
    follow: Flag = None,
    reference: Flag = None,
    pilot: Number = None,
    unstable: Text = None,
    ppm: Number = None,
    search: Pair = None,
    fit_offset: Flag = None,
    offset_sigma: Number = None,
    stability: Number = None,
    clock_sigma: Number = None,
    height: Number = None,
    hemisphere: Text = None,
    near: Place = None,
    course: Number = None,
    speed: Number = None,
    locate: Text = None,
    sighting: Files = None,
    start: Time = None,
    timezone: Zone = None,
    skip: Number = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    sideband: Text = None,
    swap_iq: Flag = None,
    channel: Whole = None,
    gain: Number = None,
    bias_tee: Flag = None,
    antenna: Text = None,
    clock_source: Text = None,
    locked: Flag = None,
    output: File = None,
    record: File = None,
    narrow: Flag = None,
    export: Files = None,
    report: File = None,
    force: Flag = None,
    config: Config = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
) -> Fix:
    """The position from recordings, track files, Tracks, Sources or one radio.

    Sound input that gives no position is no error: the Fix then has the status "no_fix" and a `reason`.
    """
    return _listen(inputs, _options(locals()), on_update, stop, solve=True).fix


@_job
def track(
    *inputs: Named,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    ionex: Files = None,
    vacuum: Flag = None,
    mode: Text = None,
    tracking: Text = None,
    tx_tracking: Text = None,
    grid: Text = None,
    dial_step: Whole = None,
    tx_dial_step: Whole = None,
    tx_follows: Flag = None,
    follow: Flag = None,
    reference: Flag = None,
    pilot: Number = None,
    unstable: Text = None,
    ppm: Number = None,
    search: Pair = None,
    fit_offset: Flag = None,
    offset_sigma: Number = None,
    stability: Number = None,
    clock_sigma: Number = None,
    height: Number = None,
    hemisphere: Text = None,
    near: Place = None,
    course: Number = None,
    speed: Number = None,
    locate: Text = None,
    start: Time = None,
    timezone: Zone = None,
    skip: Number = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    sideband: Text = None,
    swap_iq: Flag = None,
    channel: Whole = None,
    gain: Number = None,
    bias_tee: Flag = None,
    antenna: Text = None,
    clock_source: Text = None,
    locked: Flag = None,
    output: File = None,
    record: File = None,
    narrow: Flag = None,
    force: Flag = None,
    config: Config = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
) -> Track:
    """The echo's Doppler measurements. With no echo there are none."""
    made = _listen(inputs, _options(locals()), on_update, stop, solve=False).track
    assert made is not None
    return made


@_job
def check(
    *inputs: Named,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    ionex: Files = None,
    vacuum: Flag = None,
    mode: Text = None,
    tracking: Text = None,
    tx_tracking: Text = None,
    grid: Text = None,
    dial_step: Whole = None,
    tx_dial_step: Whole = None,
    tx_follows: Flag = None,
    follow: Flag = None,
    reference: Flag = None,
    pilot: Number = None,
    unstable: Text = None,
    ppm: Number = None,
    search: Pair = None,
    fit_offset: Flag = None,
    offset_sigma: Number = None,
    stability: Number = None,
    clock_sigma: Number = None,
    height: Number = None,
    hemisphere: Text = None,
    near: Place = None,
    course: Number = None,
    speed: Number = None,
    start: Time = None,
    timezone: Zone = None,
    skip: Number = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    sideband: Text = None,
    swap_iq: Flag = None,
    channel: Whole = None,
    gain: Number = None,
    bias_tee: Flag = None,
    antenna: Text = None,
    clock_source: Text = None,
    locked: Flag = None,
    output: File = None,
    record: File = None,
    narrow: Flag = None,
    report: File = None,
    force: Flag = None,
    config: Config = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """What `moonfix check --json` prints: whether the station at `rx` heard the Moon, and how good it is."""
    pipeline, monitor = CheckPipeline(inputs, _options(locals())), Monitor.of(on_update)
    result = _run(pipeline, monitor, stop)
    verdict = pipeline.verdict(result)
    with ExitStack() as afterwards:
        afterwards.callback(write_outputs, result, pipeline.output, None, None)
        afterwards.callback(write_check, verdict, result, pipeline.report, monitor.command)
        monitor.checked(verdict)
    return verdict.to_dict()


@_job
def predict(
    *,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    ionex: Files = None,
    vacuum: Flag = None,
    start: Time = None,
    timezone: Zone = None,
    duration: Number = None,
    step: Number = None,
    config: Config = None,
) -> Prediction:
    """What a receiver at `rx` should hear, every `step` seconds from `start` to the end of `duration`."""
    return joined(predict_in_parts(**locals()))


def predict_in_parts(**keywords: Any) -> Iterator[Prediction]:
    """For the command, which prints the rows as they come."""
    return predictions(Options.of(keywords))


@_job
def simulate(
    *,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    vacuum: Flag = None,
    mode: Text = None,
    tracking: Text = None,
    tx_tracking: Text = None,
    grid: Text = None,
    dial_step: Whole = None,
    tx_dial_step: Whole = None,
    tx_follows: Flag = None,
    ppm: Number = None,
    start: Time = None,
    timezone: Zone = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    cn0: Number = None,
    reference_cn0: Number = None,
    coherent: Flag = None,
    keying: Pair = None,
    spur: Pairs = None,
    wander: Number = None,
    tx_drift: Number = None,
    lose: Pairs = None,
    seed: Whole = None,
    force: Flag = None,
    config: Config = None,
) -> Source:
    """A synthetic echo, made as it is read. Hand it to `fix`, `track` or `record`, or read its blocks."""
    options = _options(locals())
    made: Source = simulated_station(options) if example_of(options) else simulator_or_1956(options)
    made.warnings.extend(options.idle())
    return made


@_job
def record(
    source: str | os.PathLike[str] | Source,
    out: str | os.PathLike[str],
    *,
    frequency: Number = None,
    tx: Place = None,
    reference: Flag = None,
    pilot: Number = None,
    ppm: Number = None,
    search: Pair = None,
    fit_offset: Flag = None,
    start: Time = None,
    timezone: Zone = None,
    skip: Number = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    sideband: Text = None,
    swap_iq: Flag = None,
    channel: Whole = None,
    gain: Number = None,
    bias_tee: Flag = None,
    antenna: Text = None,
    clock_source: Text = None,
    locked: Flag = None,
    narrow: Flag = None,
    force: Flag = None,
    config: Config = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
) -> Path:
    """Write a radio, recording or Source as SigMF, and return the path of the metadata."""
    options, monitor = _options(locals()), Monitor.of(on_update)
    return recorder.record(source, Path(out).expanduser(), options, monitor, stop or threading.Event())


@_job
def info(
    path: str | os.PathLike[str],
    *,
    start: Time = None,
    timezone: Zone = None,
    skip: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    sideband: Text = None,
    swap_iq: Flag = None,
    channel: Whole = None,
    config: Config = None,
) -> dict[str, Any]:
    """What `moonfix info --json` prints."""
    options = _options(locals())
    facts = describe(Path(path), options)
    return facts | {"warnings": [*facts["warnings"], *options.idle()]}


@_job
def plan(
    *,
    frequency: Number = None,
    tx: Place = None,
    rx: Place = None,
    ionex: Files = None,
    vacuum: Flag = None,
    mode: Text = None,
    reference: Flag = None,
    fit_offset: Flag = None,
    stability: Number = None,
    clock_sigma: Number = None,
    hemisphere: Text = None,
    start: Time = None,
    timezone: Zone = None,
    duration: Number = None,
    cn0: Number = None,
    elevation: Pair = None,
    power: Number = None,
    tx_gain: Number = None,
    rx_gain: Number = None,
    noise_temperature: Number = None,
    map: File = None,
    force: Flag = None,
    config: Config = None,
) -> dict[str, Any]:
    """What `moonfix plan --json` prints. With `map` and no `rx`, only the map is made."""
    options = _options(locals())
    planned = None if map and options["rx"] is None else planning.plan(options).to_dict()
    made = draw_error_map(options) if map else {}
    made = planned or made
    return made | {"warnings": [*made["warnings"], *options.idle()]}


@_job
def nomograph(
    *,
    frequency: Number = None,
    hemisphere: Text = None,
    timezone: Zone = None,
    shift: Number = None,
    drift: Number = None,
    time: Time = None,
    chart: File = None,
    force: Flag = None,
    config: Config = None,
) -> dict[str, Any]:
    """What `moonfix nomograph --json` prints."""
    options = _options(locals())
    reading = report_1957.nomograph(options)
    if chart:
        draw_nomograph(reading, options["chart"], bool(options["force"]))
    return reading.to_dict() | {"warnings": [*reading.warnings, *options.idle()]}


def _listen(
    inputs: Sequence[Named],
    options: Options,
    on_update: Watcher | None,
    stop: threading.Event | None,
    solve: bool,
) -> RunResult:
    pipeline, monitor = Pipeline(inputs, options, solve), Monitor.of(on_update)
    result = _run(pipeline, monitor, stop)
    try:
        monitor.finished(result)
    finally:
        write_outputs(result, pipeline.output, monitor.command, monitor.truth)
    return result


def _run(pipeline: Pipeline, monitor: Monitor, stop: threading.Event | None) -> RunResult:
    stop, scope = stop or threading.Event(), monitor.wants_scope or pipeline.output.report is not None
    with closing(pipeline), monitor.watching(pipeline, stop):
        return pipeline.run(monitor, stop, running_fix=monitor.wants_running_fix, scope=scope)
