"""Showing a run as it goes: the live page and NMEA over TCP."""

from __future__ import annotations

import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

from moonfix.display.nmea_server import NmeaServer
from moonfix.display.terminal.words import say, warn
from moonfix.formats.config import Options
from moonfix.formats.exports.nmea import LIMIT_M
from moonfix.model import Instant
from moonfix.pipeline.pipeline import Pipeline
from moonfix.pipeline.results import RunResult, Update

from .signals import stopping_on_signal

if TYPE_CHECKING:
    from moonfix.display.live_page import PageState

REPLAY_S = 60.0  # how long a replay should take to watch
REPLAY_SPEEDS = (10.0, 120.0)  # times real time; any faster, and the waterfall is a blur
LINGER_S = 2.0  # for an open page or plotter to get the final fix


@dataclass(frozen=True, slots=True)
class ServerConfig:
    page_port: int | None
    nmea_port: int | None
    address: str
    nmea_limit_m: float = LIMIT_M

    @classmethod
    def of(cls, options: Options) -> ServerConfig:
        config = cls(
            options["serve"],
            options["nmea_port"],
            options.get("bind", "127.0.0.1"),
            options.get("nmea_limit", LIMIT_M),
        )
        if "bind" in options.given and not config.serving:
            warn(["--bind had no effect here; add --serve or --nmea-port."])
        return config

    @property
    def serving(self) -> bool:
        return (self.page_port, self.nmea_port) != (None, None)


class Servers(ExitStack):
    """They start first, so that a port in use costs no radio time."""

    def __init__(self, config: ServerConfig, synthetic: bool = False) -> None:
        super().__init__()
        self.config, self._notes = config, ["synthetic signal"] * synthetic
        self._nmea: NmeaServer | None = None
        self._page: PageState | None = None
        self._addresses: list[str] = []
        self._now: Instant | None = None

    def start(self) -> None:
        config = self.config
        if config.nmea_port is not None:
            self._nmea = self.enter_context(NmeaServer(config.nmea_port, config.address, config.nmea_limit_m))
            host = f"[{config.address}]" if ":" in config.address else config.address
            self._addresses.append(f"NMEA: tcp://{host}:{self._nmea.port}")
        if config.page_port is not None:
            from moonfix.display.live_page import PageServer, PageState

            self._page = PageState()
            self._server = self.enter_context(PageServer(self._page, config.page_port, config.address))
            self.push(self._tell_failure)
            self._addresses.append(f"Live page: {self._server.url}")

    def _tell_failure(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        if self._page and self._server.was_asked and isinstance(error, Exception):
            self._page.fail(getattr(error, "typed", str(error)))
            time.sleep(LINGER_S)

    def watch(self, pipeline: Pipeline) -> None:
        """Recordings are slowed, since they would be over before anyone had looked."""
        for address in self._addresses:
            say(address)
        if self.config.serving and not pipeline.live and pipeline.lengths_s:
            slowest, fastest = REPLAY_SPEEDS
            speed = min(max(round(sum(pipeline.lengths_s) / REPLAY_S), slowest), fastest)
            pipeline.pace(speed)
            self._notes.append(f"played at {speed:.0f} times real time")
            say(f"Playing at {speed:.0f} times real time; Ctrl-C ends it with a fix from what was heard.")
        if self._page:
            self._page.note = ", ".join(self._notes)

    def show(self, update: Update) -> None:
        if self._nmea and update.measured:
            self._now = update.time
            self._nmea.publish(update.fix, update.time, update.measured)
        if self._page:
            self._page(update)

    def finish(self, result: RunResult) -> None:
        if self._nmea:
            self._nmea.publish(result.fix, self._now)
        if self._page:
            self._page.finish(result)

    def linger(self) -> None:
        """Someone at a terminal may look for as long as they like; a script must end."""
        if not self.config.serving:
            return
        attended, stops = sys.stderr.isatty(), []
        end_s = time.monotonic() + LINGER_S
        with stopping_on_signal(lambda: stops.append(True)):
            if attended:
                say("Still serving the result; Ctrl-C ends it.")
            while not stops and (attended or time.monotonic() < end_s):
                time.sleep(0.1)
