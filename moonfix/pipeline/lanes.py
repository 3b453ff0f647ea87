"""Many narrow recordings on many cores. Their work is mostly Python's, so each lane is a process."""

from __future__ import annotations

import multiprocessing
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from typing import Any, TypeVar

from moonfix.errors import DeviceError
from moonfix.receiver.dsp.workers import spare_cores
from moonfix.solver import Fix

from .results import InputResult, Update, Watcher
from .source_run import SourceRun

Result = TypeVar("Result")
WORTH_S = 7200.0  # of signal for each lane, which takes a second and 200 MB to start
WIDE_HZ = 100e3  # at higher rates the filters' own threads fill the cores
_POLL_S = 0.1
_own: dict[str, Any] = {}  # in a lane: its runs, and the event that stops them


def lanes_for(runs: Sequence[SourceRun], lengths_s: Sequence[float]) -> int:
    """How many processes should share these, counting this one."""
    if any((run.source.facts.sample_rate_hz or 0.0) > WIDE_HZ for run in runs):
        return 1
    return max(min(spare_cores() + 1, len(runs), int(sum(lengths_s) / WORTH_S)), 1)


class Lanes:
    """Takes the runs in turn. Each other lane opens them again with `reopen`, and keeps its own to refine."""

    def __init__(
        self, runs: Sequence[SourceRun], count: int, reopen: Callable[[], Sequence[SourceRun]]
    ) -> None:
        context = multiprocessing.get_context("spawn")
        self._runs, self._stop = runs, context.Event()
        self._pools = [ProcessPoolExecutor(1, context, _open, (reopen, self._stop)) for _ in range(count - 1)]
        self._pool_of = {k: self._pools[k % count - 1] for k in range(len(runs)) if k % count}
        self._heard = {k: pool.submit(_listen, k) for k, pool in self._pool_of.items()}

    def listen(self, k: int, watcher: Watcher, stop: threading.Event) -> InputResult:
        if k not in self._heard:
            return self._runs[k].listen(watcher, stop, False, False)
        while not wait([self._heard[k]], _POLL_S).done:
            if stop.is_set():
                self._stop.set()
        result, last, self._runs[k].failure = _result_of(self._heard[k])
        watcher(last)
        return result

    def refine(self, results: Sequence[InputResult], first: Fix) -> list[InputResult]:
        bare = replace(first, residuals=())
        away = {
            k: pool.submit(_refine, k, results[k], bare)
            for k, pool in self._pool_of.items()
            if k < len(results)
        }
        here = {k: self._runs[k].refine(each, first) for k, each in enumerate(results) if k not in away}
        return [here[k] if k in here else _result_of(away[k]) for k in range(len(results))]

    def close(self) -> None:
        self._stop.set()
        for pool in self._pools:
            pool.shutdown(cancel_futures=True)


def _result_of(job: Future[Result]) -> Result:
    try:
        return job.result()
    except BrokenProcessPool:
        raise DeviceError(
            "A process that read some of the inputs has died; free some memory, or name fewer."
        ) from None


def _open(reopen: Callable[[], Sequence[SourceRun]], stop: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the first process answers Ctrl-C, and sets `stop`
    _own.update(runs=reopen(), stop=stop)


def _listen(k: int) -> tuple[InputResult, Update, DeviceError | None]:
    """The last update stands for them all, and carries all their warnings."""
    run, warnings, last = _own["runs"][k], list[str](), list[Update]()

    def note(update: Update) -> None:
        warnings.extend(update.warnings)
        last[:] = [update]

    result = run.listen(note, _own["stop"], False, False)
    return result, replace(last[0], warnings=tuple(warnings)), run.failure


def _refine(k: int, result: InputResult, first: Fix) -> Any:
    return _own["runs"][k].refine(result, first)
