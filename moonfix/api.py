"""The one way in. Keywords are the command line's options, as text or as values; None means not given."""

from __future__ import annotations

import functools
import inspect
import math
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from dataclasses import replace
from datetime import tzinfo
from functools import partial
from pathlib import Path
from time import monotonic
from typing import Any, ParamSpec, Self, TypeAlias, TypedDict, TypeVar, Unpack, get_args, get_type_hints

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .display.outputs import draw_error_map, draw_nomograph, write_check, write_outputs, write_plan
from .errors import DeviceError, InputError, OutOfRangeError
from .formats.config import Options, refuse_unknown
from .formats.options import in_python
from .hardware import Source
from .hardware.devices import is_live
from .hardware.simulator.simulation import Simulation
from .model import Measurement, Prediction, Site, Track
from .model.instant import AnyTime
from .pipeline import nomograph as report_1957
from .pipeline import planning, pointing, recorder
from .pipeline.checking import CheckPipeline
from .pipeline.configs import OutputConfig
from .pipeline.describing import describe
from .pipeline.inputs import SIMULATED, Named, flattened
from .pipeline.monitor import Monitor
from .pipeline.outputs import check_outputs
from .pipeline.pipeline import Pipeline
from .pipeline.predicting import joined, predictions
from .pipeline.pushed import PushedPipeline
from .pipeline.results import RunResult, Watcher
from .pipeline.synthetic import simulator_or_1956
from .pipeline.wsjtx.logged import with_log
from .pipeline.wsjtx.synthetic import example_of, simulated_station
from .solver import Fix

Text: TypeAlias = str | None
Flag: TypeAlias = bool | str | None
Whole: TypeAlias = int | str | None
Number: TypeAlias = float | str | None
Pair: TypeAlias = Sequence[float] | str | None
Pairs: TypeAlias = Sequence[Sequence[float] | str] | str | None
Place: TypeAlias = Site | Sequence[float] | str | None
Time: TypeAlias = AnyTime | None
Zone: TypeAlias = tzinfo | str | None
File: TypeAlias = os.PathLike[str] | str | None
Files: TypeAlias = Sequence[os.PathLike[str] | str] | File
Config: TypeAlias = Mapping[str, Any] | File

_Keywords = ParamSpec("_Keywords")
_Result = TypeVar("_Result")
_Pipeline = TypeVar("_Pipeline", bound=Pipeline)
POINT_EVERY_S = 10.0
_NOT_OPTIONS = ("inputs", "times", "source", "out", "path", "on_update", "stop", "options")


class _FileOptions(TypedDict, total=False):
    """The options that say what a recording holds."""

    start: Time
    timezone: Zone
    skip: Number
    rate: Number
    center: Number
    datatype: Text
    sideband: Text
    swap_iq: Flag
    channel: Whole
    config: Config


class _SourceOptions(_FileOptions, total=False):
    """The options of every job that opens a radio or a recording."""

    frequency: Number
    tx: Place
    reference: Flag
    pilot: Number
    ppm: Number
    search: Pair
    fit_offset: Flag
    duration: Number
    gain: Number
    bias_tee: Flag
    antenna: Text
    clock_source: Text
    locked: Flag
    rig: Text
    transverter: Number
    rotator: Text
    at: Time
    dish: Number
    narrow: Flag
    force: Flag


class _SignalOptions(TypedDict, total=False):
    """The options that say what was sent, and what is known of the receiver."""

    rx: Place
    ionex: Files
    vacuum: Flag
    mode: Text
    tracking: Text
    tx_tracking: Text
    grid: Text
    dial_step: Whole
    tx_dial_step: Whole
    tx_dial: Number
    tx_follows: Flag
    unstable: Text
    offset_sigma: Number
    stability: Number
    clock_sigma: Number
    height: Number
    height_sigma: Number
    hemisphere: Text
    near: Place
    course: Number
    speed: Number
    log: File
    current: Pair
    current_sigma: Number


class _ListeningOptions(_SourceOptions, _SignalOptions, total=False):
    """The options of every job that listens for an echo."""

    follow: Flag
    output: File
    record: File


def _job(function: Callable[_Keywords, _Result]) -> Callable[_Keywords, _Result]:
    """A wrong keyword is an InputError that suggests the right one, where Python would raise TypeError."""
    signature = inspect.signature(function)
    known = dict(signature.parameters)
    if known.pop("options", None):  # help() and editors show the shared options one by one
        (shared,) = get_args(get_type_hints(function)["options"])
        for name, hint in shared.__annotations__.items():
            kind = inspect.Parameter.KEYWORD_ONLY
            known[name] = inspect.Parameter(name, kind, default=None, annotation=hint.__forward_arg__)
        function.__signature__ = signature.replace(parameters=[*known.values()])  # type: ignore[attr-defined]

    @functools.wraps(function)
    def checked(*arguments: _Keywords.args, **keywords: _Keywords.kwargs) -> _Result:
        if strange := sorted(keywords.keys() - known.keys()):
            refuse_unknown(strange)
            name = function.__qualname__.partition(".")[0]
            raise InputError(f"moonfix.{name}() takes no option {strange[0]}; leave it out.")
        try:
            return function(*arguments, **keywords)
        except (InputError, DeviceError, OutOfRangeError) as error:
            _respell(error)
            raise

    return checked


def _respell(error: Exception) -> None:
    """Spell the message's options as keywords. The command line prints the one that it had."""
    vars(error).setdefault("typed", str(error))
    error.args = (in_python(str(error)),)


def _respelled(made: Track) -> Track:
    return replace(made, reason=made.reason and in_python(made.reason))


def _options(arguments: Mapping[str, Any]) -> Options:
    own = {name: value for name, value in arguments.items() if name not in _NOT_OPTIONS}
    return Options.of(own | arguments.get("options", {}))


@_job
def fix(
    *inputs: Named | Sequence[Named],
    locate: Text = None,
    sighting: Files = None,
    export: Files = None,
    nmea_limit: Number = None,
    report: File = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
    **options: Unpack[_ListeningOptions],
) -> Fix:
    """The position from recordings, track files, Tracks, Sources or one radio.

    Sound input that gives no position is no error: the Fix then has the status "no_fix" and a `reason`.
    """
    return _listen(inputs, _options(locals()), on_update, stop, solve=True).fix


@_job
def track(
    *inputs: Named | Sequence[Named],
    locate: Text = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
    **options: Unpack[_ListeningOptions],
) -> Track:
    """The echo's Doppler measurements. With no echo there are none."""
    made = _listen(inputs, _options(locals()), on_update, stop, solve=False).track
    assert made is not None
    return _respelled(made)


@_job
def check(
    *inputs: Named | Sequence[Named],
    power: Number = None,
    tx_gain: Number = None,
    rx_gain: Number = None,
    noise_figure: Number = None,
    noise_temperature: Number = None,
    report: File = None,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
    **options: Unpack[_ListeningOptions],
) -> dict[str, Any]:
    """What `moonfix check --json` prints: whether the station at `rx` heard the Moon, and how good it is."""
    given, monitor = _options(locals()), Monitor.of(on_update)
    monitor.wants_scope |= report is not None
    pipeline, result = _run(CheckPipeline, inputs, given, monitor, stop)
    verdict = pipeline.verdict(result)
    if again := pipeline.without_reference(verdict):
        verdict, result = again
    with ExitStack() as afterwards:
        afterwards.callback(write_outputs, result, pipeline.output, None, None)
        afterwards.callback(write_check, verdict, result, pipeline.report, monitor.command)
        monitor.checked(verdict)
    return verdict.to_dict()


class Receiver:
    """The receiver behind `track`, for samples that you hand over block by block. Use it in a `with`."""

    @_job
    def __init__(
        self,
        *,
        rate: Number = None,
        center: Number = None,
        start: Time = None,
        timezone: Zone = None,
        sideband: Text = None,
        swap_iq: Flag = None,
        frequency: Number = None,
        tx: Place = None,
        reference: Flag = None,
        pilot: Number = None,
        ppm: Number = None,
        search: Pair = None,
        fit_offset: Flag = None,
        locked: Flag = None,
        locate: Text = None,
        config: Config = None,
        **options: Unpack[_SignalOptions],
    ) -> None:
        """`start` is the time of the first sample."""
        given = {name: value for name, value in locals().items() if name != "self"}
        self._pipeline: PushedPipeline | None = PushedPipeline(_options(given))
        self._track: Track | None = None

    @property
    def state(self) -> str:
        """One of "no reference", "searching", "locked" and "coasting"; at the end, "closed"."""
        return self._pipeline.only.state if self._pipeline else "closed"

    @_job
    def feed(self, samples: ArrayLike) -> list[Measurement]:
        """Take the next samples, and return the new measurements. Those are provisional."""
        return self._open().feed(np.asarray(samples))

    def skip(self, count: int) -> None:
        """So many samples were lost here."""
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"skip() cannot take {count!r}; give a whole number of samples, from zero.")
        self._open().skip(int(count))

    def finish(self) -> Track:
        """The refined measurements, which `track` would give for the same samples."""
        if self._track is None:
            with closing(self):
                made = self._open().finish()
            self._track = _respelled(made)
        return self._track

    def close(self) -> None:
        """Release the threads and the temporary files."""
        if self._pipeline:
            self._pipeline.close()
        self._pipeline = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _open(self) -> PushedPipeline:
        if self._pipeline is None:
            raise InputError("This Receiver is closed; call finish() inside its `with`, or make another.")
        return self._pipeline


@_job
def predict(
    times: Iterable[AnyTime] | None = None,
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
    course: Number = None,
    speed: Number = None,
    log: File = None,
    current: Pair = None,
    config: Config = None,
) -> Prediction:
    """What a receiver at `rx` should hear: at `times`, or every `step` seconds from `start`."""
    return joined(predictions(_options(locals()), times))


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
    tx_dial: Number = None,
    tx_follows: Flag = None,
    ppm: Number = None,
    start: Time = None,
    timezone: Zone = None,
    duration: Number = None,
    rate: Number = None,
    center: Number = None,
    datatype: Text = None,
    cn0: Number = None,
    course: Number = None,
    speed: Number = None,
    log: File = None,
    current: Pair = None,
    shift: Number = None,
    drift: Number = None,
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
) -> Simulation:
    """A synthetic echo, made as it is read. Hand it to `fix`, `track` or `record`, or take its samples."""
    options = _options(locals())
    made: Simulation = simulated_station(options) if example_of(options) else simulator_or_1956(options)
    made.warnings.extend(options.idle())
    return made


@_job
def record(
    source: str | os.PathLike[str] | Source | NDArray[Any],
    out: str | os.PathLike[str],
    *,
    on_update: Watcher | None = None,
    stop: threading.Event | None = None,
    near: Place = None,
    log: File = None,
    **options: Unpack[_SourceOptions],
) -> Path:
    """Write a radio, recording or Source as SigMF, and return the path of the metadata."""
    layered, monitor = _options(locals()), Monitor.of(on_update)
    (named,), stop, path = flattened([source]), stop or threading.Event(), Path(out).expanduser()
    with _on_the_air(
        [named], layered, OutputConfig(record=path, force=bool(layered.peek("force"))), monitor, stop
    ):
        return recorder.record(named, path, layered, monitor, stop)


@_job
def info(
    path: str | os.PathLike[str],
    **options: Unpack[_FileOptions],
) -> dict[str, Any]:
    """What `moonfix info --json` prints."""
    layered = _options(locals())
    facts = describe(Path(path), layered)
    return facts | {"warnings": [*facts["warnings"], *layered.idle()]}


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
    dish: Number = None,
    power: Number = None,
    tx_gain: Number = None,
    rx_gain: Number = None,
    noise_figure: Number = None,
    noise_temperature: Number = None,
    course: Number = None,
    speed: Number = None,
    log: File = None,
    current: Pair = None,
    current_sigma: Number = None,
    map: File = None,
    report: File = None,
    force: Flag = None,
    config: Config = None,
) -> dict[str, Any]:
    """What `moonfix plan --json` prints. With `map` and no `rx`, only the map is made."""
    return planned(_options(locals()))[1]


def planned(options: Options, command: str | None = None) -> tuple[planning.Plan | None, dict[str, Any]]:
    """For the command, which shows the plan itself. Only a map or a report that was typed is made."""
    path, report = (options[name] if name in options.given else None for name in ("map", "report"))
    check_outputs(OutputConfig(report=report, force=bool(report and options["force"])), [])
    made = None if path and not report and options["rx"] is None else planning.plan(options)
    drawn = draw_error_map(options, made.best if made else None) if path else {}
    if made and report:
        write_plan(made, options, report, command)
    keys = made.to_dict() if made else drawn
    return made, keys | {"warnings": [*keys["warnings"], *options.idle()]}


@_job
def point(
    *,
    rx: Place = None,
    frequency: Number = None,
    tx: Place = None,
    rotator: Text = None,
    dish: Number = None,
    start: Time = None,
    timezone: Zone = None,
    duration: Number = None,
    config: Config = None,
    on_update: Callable[[dict[str, Any]], None] | None = None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """What `moonfix point --json` prints. With a `rotator` it returns only after `duration`, or on `stop`."""
    options, stop, notes = _options(locals()), stop or threading.Event(), list[str]()
    if options["start"] and (options["rotator"] or options["duration"]):
        raise InputError("--start shows another time than now; leave --rotator and --duration out.")
    pointing.moon_now(options)  # refuses a wrong option before the antenna moves
    end_s = monotonic() + options.get("duration", math.inf if options["rotator"] else 0.0)
    with pointing.following(options, notes.append):
        while True:
            moon = pointing.moon_now(options)
            moon["warnings"] += [*notes, *options.idle()]
            if on_update:
                on_update(moon)
            if (left_s := end_s - monotonic()) <= 0 or stop.wait(min(left_s, POINT_EVERY_S)):
                return moon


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
    inputs: Sequence[Named | Sequence[Named]],
    options: Options,
    on_update: Watcher | None,
    stop: threading.Event | None,
    solve: bool,
) -> RunResult:
    monitor = Monitor.of(on_update)
    pipeline, result = _run(partial(Pipeline, solve=solve), inputs, options, monitor, stop)
    try:
        monitor.finished(result)
    finally:
        write_outputs(result, pipeline.output, monitor.command, monitor.truth)
    return result


def _run(
    kind: Callable[[Sequence[Named], Options], _Pipeline],
    inputs: Sequence[Named | Sequence[Named]],
    options: Options,
    monitor: Monitor,
    stop: threading.Event | None,
) -> tuple[_Pipeline, RunResult]:
    (named, options), stop = with_log(flattened(inputs), options), stop or threading.Event()
    output = OutputConfig.of(replace(options, taken={}), of_fix=False)
    with (
        _on_the_air(named, options, output, monitor, stop),
        closing(pipeline := kind(named, options)),
        monitor.watching(pipeline, stop),
    ):
        scope = monitor.wants_scope or pipeline.output.report is not None
        result = pipeline.run(monitor, stop, running_fix=monitor.wants_running_fix, scope=scope)
    return pipeline, replace(result, fix=replace(result.fix, warnings=(*result.fix.warnings, *monitor.notes)))


@contextmanager
def _on_the_air(
    named: Sequence[Named], options: Options, output: OutputConfig, monitor: Monitor, stop: threading.Event
) -> Iterator[None]:
    """A live run waits for its time, and keeps the antenna on the Moon."""
    live = any(
        isinstance(each, str) and (is_live(each) or each.startswith(SIMULATED)) for each in named
    ) or options.peek("follow")
    if live and options.peek("at"):
        check_outputs(output, named)  # now, and not after the wait
        pointing.wait_for_start(options, monitor.note, stop)
    with pointing.following(options, monitor.note) if live else nullcontext():
        yield
