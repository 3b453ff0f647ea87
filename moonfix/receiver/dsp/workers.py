"""A thread pool with one queue. A caller that waits for a job runs others meanwhile, so no core idles."""

from __future__ import annotations

import os
import queue
import threading
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")
MAX_THREADS = 4  # beside the caller's: more would only wait for the memory and for the tracker


class Job(Generic[Result]):
    """One piece of work and its result. It is lighter than a Future, which matters at thousands a second."""

    def __init__(self, work: Callable[[], Result]) -> None:
        self._work: Callable[[], Result] | None = work
        self._error: BaseException | None = None
        self._running = threading.Lock()
        self._running.acquire()
        self.done = False

    def run(self) -> None:
        assert self._work is not None
        try:
            self._result = self._work()
        except BaseException as error:
            self._error = error
            if not isinstance(error, Exception):  # Ctrl-C is raised at once, not when the result is read
                raise
        finally:
            self._work, self.done = None, True
            self._running.release()

    def result(self) -> Result:
        with self._running:
            if self._error:
                raise self._error
            return self._result


class WorkerPool:
    """Runs jobs on worker threads. With no threads, each job runs as soon as it is started."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._waiting: queue.SimpleQueue[Job[Any] | None] = queue.SimpleQueue()
        for _ in range(threads):
            threading.Thread(target=_serve, args=(self._waiting,), name="front end", daemon=True).start()
        self.close = weakref.finalize(self, _dismiss, self._waiting, threads)

    def start(self, work: Callable[[], Result], most_waiting: int) -> Job[Result]:
        job = Job(work)
        self._waiting.put(job)
        while self._waiting.qsize() > (most_waiting if self.threads else 0) and self._help():
            pass
        return job

    def result(self, job: Job[Result]) -> Result:
        while not job.done and self._help():
            pass
        return job.result()

    def _help(self) -> bool:
        try:
            job = self._waiting.get_nowait()
        except queue.Empty:
            return False
        if job:
            job.run()
        return True


def spare_cores() -> int:
    cores = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return min(min(cores, allowed) - 1, MAX_THREADS)


def _serve(waiting: queue.SimpleQueue[Job[Any] | None]) -> None:
    while job := waiting.get():
        job.run()


def _dismiss(waiting: queue.SimpleQueue[Job[Any] | None], threads: int) -> None:
    with suppress(queue.Empty):
        while True:
            waiting.get_nowait()
    for _ in range(threads):
        waiting.put(None)
