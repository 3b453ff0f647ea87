"""Showing a session while it runs: the live page and NMEA over TCP."""

from __future__ import annotations

import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING

from moonfix.display.nmea_server import NmeaServer
from moonfix.formats.settings import Settings
from moonfix.formats.text import printable
from moonfix.formats.tracks import TrackFile
from moonfix.hardware.devices import paced
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.results import RunResult, Update, Watcher

from .signals import stopping_on_signal

if TYPE_CHECKING:
    from moonfix.display.live_page import PageState
    from moonfix.receiver import Scope

REPLAY_S = 60.0  # how long a replay should take to watch
REPLAY_SPEEDS = (10.0, 120.0)  # times real time; any faster, and the waterfall is a blur
LINGER_S = 2.0  # for an open page or plotter to get the final fix


class Showing(ExitStack):
    """The servers that the settings ask for. They start first, so that a port in use costs no radio time."""

    def __init__(self, settings: Settings, synthetic: bool = False) -> None:
        super().__init__()
        self._settings, self._notes = settings, ["synthetic signal"] * synthetic
        self._nmea: NmeaServer | None = None
        self._page_state: PageState | None = None
        self._pipeline: Pipeline | None = None
        self.watchers: list[Watcher] = []

    def start(self) -> None:
        settings, addresses = self._settings, []
        if settings.nmea_port is not None:
            self._nmea = self.enter_context(NmeaServer(settings.nmea_port, settings.bind))
            self.watchers.append(self._publish)
            host = f"[{settings.bind}]" if ":" in settings.bind else settings.bind
            addresses.append(f"NMEA: tcp://{host}:{self._nmea.port}")
        if settings.serve is not None:
            from moonfix.display.live_page import PageServer, PageState

            self._page_state = PageState(self._scope)
            page = self.enter_context(PageServer(self._page_state, settings.serve, settings.bind))
            self.watchers.append(self._page_state)
            addresses.append(f"Live page: {page.url}")
        for address in addresses:
            _say(address)

    def watch(self, pipeline: Pipeline) -> None:
        """Recordings are slowed, since they would be over before anyone had looked."""
        self._pipeline = pipeline
        if self.watchers and not pipeline.live and (speed := replay_speed(pipeline)):
            pipeline.inputs = [
                each
                if isinstance(each.content, TrackFile)
                else replace(each, content=paced(each.content, speed))
                for each in pipeline.inputs
            ]
            self._notes.append(f"played at {speed:.0f} times real time")
            _say(f"Playing at {speed:.0f} times real time; Ctrl-C ends it with a fix from what was heard.")
        if self._page_state:
            self._page_state.note = ", ".join(self._notes)

    def finish(self, outcome: RunResult) -> None:
        if self._nmea:
            self._nmea.publish(outcome.fix)
        if self._page_state:
            self._page_state.finish(outcome)

    def linger(self) -> None:
        """Someone at a terminal may look for as long as they like; a script must end."""
        if not self.watchers:
            return
        attended, stops = sys.stderr.isatty(), []
        end_s = time.monotonic() + LINGER_S
        with stopping_on_signal(lambda: stops.append(True)):
            if attended:
                _say("Still serving the result; Ctrl-C ends it.")
            while not stops and (attended or time.monotonic() < end_s):
                time.sleep(0.1)

    def _scope(self) -> Scope | None:
        return self._pipeline.scope if self._pipeline else None

    def _publish(self, update: Update) -> None:
        if self._nmea and update.fix and update.measurements:
            self._nmea.publish(update.fix)


def replay_speed(pipeline: Pipeline) -> float | None:
    """None if there are only tracks."""
    lengths_s = [
        min((s for s in (each.settings.duration, each.content.facts.duration_s) if s), default=0.0)
        for each in pipeline.inputs
        if not isinstance(each.content, TrackFile)
    ]
    slowest, fastest = REPLAY_SPEEDS
    return min(max(round(sum(lengths_s) / REPLAY_S), slowest), fastest) if lengths_s else None


def _say(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)
