"""From what was heard, blind and along the path, to the state of the station."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from moonfix.errors import InputError
from moonfix.formats.config import BUDGET, Options
from moonfix.hardware.simulator.simulation import Simulation
from moonfix.model import HORIZON_DEG, Path, Track
from moonfix.model.limits import PLACE_SEARCH_S
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB, LinkBudget
from moonfix.solver import Assumptions, Calibration, Estimate, calibrate
from moonfix.solver.calibration import (
    drifts_wildly,
    follows_the_path,
    measured_spread,
    strength_db_hz,
    tracked_strength,
)
from moonfix.solver.mistakes import named, reconciling
from moonfix.solver.observations import Observations
from moonfix.solver.witness import Witness

from ..configs import NO_RECEIVER, OutputConfig
from ..headers import option_text
from ..inputs import Named
from ..outputs import check_outputs
from ..pipeline import Pipeline
from ..results import RunResult
from ..station import link_budget
from ..wsjtx.opening import restated
from .known_path import NO_REFERENCE, KnownPath
from .outlook import outlook
from .results import Check, Strength

if TYPE_CHECKING:
    from moonfix.receiver.estimation.path_echo import PathArc

UNVOUCHED_CLOCK_SIGMA_S = 10.0  # the clock is on trial too, so its source's word is not taken
ANY_PLACE_SIGMAS = 8.0  # that search's threshold, and enough over it to pass nine times in ten
ANY_CARRIER_HZ = 1e9  # stands in for the carrier, to see early whether a link budget is complete
MOST_PARTS, LEAST_PART_ROWS = 12, 3  # in which the strength is given
# The options that a fix will need again: from a track's header, and as they were given.
_OF_THE_LINK = ("frequency", "tx", "reference", "pilot", "unstable", "stability")
_OF_THE_DIALS = (
    "mode",
    "tracking",
    "tx_tracking",
    "grid",
    "dial_step",
    "tx_dial_step",
    "tx_dial",
    "tx_follows",
)
OFF_THE_PATH = (
    "A signal was tracked that does not follow this place's path; if it is the echo, check --rx and --tx."
)
WILD_DRIFT = (
    "The drift is that of a crystal that is still warming up; if this one was warm, --rx or --tx is probably "
    "wrong."
)


class CheckPipeline(Pipeline):
    """The same listening as for a track, with the samples added up along the known path as well."""

    def __init__(self, inputs: Sequence[Named], options: Options) -> None:
        site, height_m = options["rx"], options["height"]
        self.path = KnownPath(site, height_m)
        # A report that a station's file names is of a fix, and so is its wish to find the transmitter.
        self.report = options["report"] if "report" in options.given else None
        check_outputs(OutputConfig(report=self.report, force=bool(self.report and options["force"])), inputs)
        options = replace(options, given={**options.given, "locate": "rx"})
        self._height_m = height_m if height_m is not None else (site and site.height_m) or None
        self._clock_is_vouched_for = options.peek("clock_sigma") is not None
        self._duty = (options.transmitter and options.transmitter.duty) or 1.0
        dials = {name: options.peek(name) for name in _OF_THE_DIALS if name in options.given}
        self._dials = {name: option_text(value) for name, value in dials.items() if value}
        # The budget needs the carrier, which files give only later.
        self._station, self._inputs = options, inputs
        options.taken.update({name: options[name] for name in BUDGET if name in options.given})
        super().__init__(inputs, options, solve=False)
        if options.given.keys() & set(BUDGET):  # half a budget is refused before the listening
            with ExitStack() as unless_refused:
                unless_refused.callback(self.close)
                link_budget(self._station, ANY_CARRIER_HZ, self._options.peek("tx") is None)
                unless_refused.pop_all()
        for stored in self._tracks:
            self.path.take_locator(stored.track)
        if site is None and not (self._folder or self.path.locator):
            self.close()
            raise InputError(NO_RECEIVER)
        for run in self._runs:
            run.known = self.path
        if self._folder:
            self._folder.known = self.path

    def verdict(self, result: RunResult) -> Check:
        assert result.track is not None
        track, assumptions = result.track, replace(result.assumptions, height_m=self._height_m)
        # Each input's sum includes those that were read before it.
        sums = [each.summed for each in result.inputs if each.summed]
        search = max(sums, key=lambda each: each.duration_s, default=None)
        path = search.path if search else None
        taken = [f"With no --rx, the place is taken to be {self.path.locator}, the files' locator."]
        check = Check(
            self.path.site, track.carrier_hz, (*track.warnings, *taken * bool(self.path.locator)), search
        )
        found = None
        comb = next((each.no_fix_reason for each in result.inputs if each.no_fix_reason and self._runs), None)
        if comb:  # its strength and its frequency would be one tooth's
            return replace(check, reason=comb)
        if track.measurements:
            track, found, said = self._tracked(track, assumptions)
            check = replace(check, warnings=(*check.warnings, *said))
        blind = found is not None
        if not blind and search and search.measurements:
            track = replace(track, measurements=search.measurements)
            found = self._calibrated(track, assumptions)
            blind = not self._folder and _stands_out_anywhere(search)
        if found:
            times = [row.time for row in track.measurements]
            path = self.path.path(track, times[0], np.array([each - times[0] for each in times]))
        if path:
            check = self._predicted(check, track, path)
        if not (found and path):
            needed = (
                10 * math.log10(search.detectable_cn0_hz / self._duty)
                if search and search.detectable_cn0_hz
                else None
            )
            return replace(
                check, reason=_why_none(track, path, needed, result.silence), detectable_cn0_db_hz=needed
            )
        strength = tracked_strength(track.measurements)
        if strength is None and search and (echo := search.echo):
            strength = strength_db_hz(echo.cn0_hz / self._duty, echo.cn0_sigma_hz / self._duty)
        check = replace(check, calibration=found, cn0_db_hz=strength, spread_hz=measured_spread(track, path))
        check = replace(check, strengths=_strengths(track, path, check.budget))
        assert check.offset_ppm is not None
        ppm = (self._runs[0].ppm if self._runs else 0.0) + check.offset_ppm.value
        told = {name: result.header[name] for name in _OF_THE_LINK if name in result.header} | self._dials
        told = {
            name: value
            for name, value in told.items()
            if track.referenced or name not in ("reference", "pilot")
        }
        return replace(check, outlook=outlook(track, found, self.path.site, assumptions, told, ppm, blind))

    def without_reference(self, first: Check) -> tuple[Check, RunResult] | None:
        """With no direct signal, a strong echo passes for the reference; so a recording is tried again."""
        replayable = not self.live and all(
            isinstance(each, str | os.PathLike | Simulation) for each in self._inputs
        )
        if first.calibration or not (replayable and any(run.track.referenced for run in self._runs)):
            return None
        options = restated(
            self._station, ("pilot", "unstable", "record", "output", "report"), reference=False
        )
        with closing(second := CheckPipeline(self._inputs, options)):
            check = second.verdict(result := second.run(scope=self.report is not None))
        return (
            (replace(check, warnings=(NO_REFERENCE, *check.warnings)), result) if check.calibration else None
        )

    def _predicted(self, check: Check, track: Track, path: Path) -> Check:
        budget = None
        with suppress(InputError):  # the files have named a sender, whose power nobody gave
            budget = link_budget(self._station, track.carrier_hz, track.far_site is None)
        return replace(
            check,
            predicted_spread_hz=float(path.spread_hz(track.carrier_hz).mean()),
            delay_s=float(path.delay_s.mean()),
            budget=budget,
            expected_cn0_db_hz=float(budget.cn0_db_hz(track.carrier_hz, path.delay_s).mean())
            if budget
            else None,
            frequency_cancels=track.frequency_basis == "shared",
        )

    def _tracked(self, track: Track, assumptions: Assumptions) -> tuple[Track, Calibration | None, list[str]]:
        """A signal that was tracked blind, on true time; its calibration if it is the echo; and warnings."""
        found, site = self._calibrated(track, assumptions), Witness.at(self.path.site, "--rx").site
        on_path = follows_the_path(track, found)
        # One oscillator that sends and receives has no offset of its own, so there an offset is a mistake.
        shared = track.frequency_basis == "shared"
        if on_path and not shared:
            return track, found, [WILD_DRIFT] * drifts_wildly(track, found)
        rows = Observations.of([track], assumptions)
        mistakes = reconciling(rows if shared or track.referenced else rows.freed(), site)
        said = [f"The signal does not follow this place's path. {named(mistakes)}"] if mistakes else []
        if mistakes and (error_s := mistakes[0].clock_s):
            rows_then = tuple(replace(row, time=row.time + -error_s) for row in track.measurements)
            track = replace(
                track,
                measurements=rows_then,
                sampled_from=track.sampled_from and track.sampled_from + -error_s,
            )
            found = self._calibrated(track, assumptions)
            left = found.clock_s or Estimate(0.0, mistakes[0].clock_sigma_s)
            return track, replace(found, clock_s=replace(left, value=left.value + error_s)), said
        return track, found if on_path else None, said or [OFF_THE_PATH] * (not on_path)

    def _calibrated(self, track: Track, assumptions: Assumptions) -> Calibration:
        doubt_s = 0.0 if self._clock_is_vouched_for or not track.clock_sigma_s else UNVOUCHED_CLOCK_SIGMA_S
        return calibrate(
            replace(track, clock_sigma_s=max(track.clock_sigma_s, doubt_s)), self.path.site, assumptions
        )


def _strengths(track: Track, path: Path, budget: LinkBudget | None) -> tuple[Strength, ...]:
    """`path` is that of the track's rows."""
    rows, strengths = track.measurements, []
    expected = budget.cn0_db_hz(track.carrier_hz, path.delay_s) - WSJT_BANDWIDTH_DB if budget else None
    for part in np.array_split(np.arange(len(rows)), np.clip(len(rows) // LEAST_PART_ROWS, 1, MOST_PARTS)):
        middle, heard = part[len(part) // 2], tracked_strength(rows[part[0] : part[-1] + 1])
        strengths.append(
            Strength(
                rows[middle].time,
                float(path.down.elevation_deg[middle]),
                heard.value - WSJT_BANDWIDTH_DB if heard else None,
                heard.sigma if heard else None,
                None if expected is None else float(expected[middle]),
            )
        )
    return tuple(strengths)


def _stands_out_anywhere(search: PathArc) -> bool:
    """Whether the search over all places would find it too, once the frequency is corrected."""
    share = min(PLACE_SEARCH_S / search.duration_s, 1.0)
    return search.echo is not None and search.echo.sigmas * math.sqrt(share) > ANY_PLACE_SIGMAS


def _why_none(track: Track, path: Path | None, needed_db_hz: float | None, silence: str | None) -> str:
    for end, leg in (("--rx", path.down), ("--tx", path.up)) if path else ():
        if leg.elevation_deg.max() < HORIZON_DEG:
            return f"The Moon was below the horizon at {end} throughout; check that place, and the time zone."
    if needed_db_hz is None:
        return silence or "The measurements do not follow this place's path; check --rx and --tx."
    own = " With no --tx, an own echo was assumed." * (
        track.far_site is None and track.frequency_basis != "shared"
    )
    return (
        f"No echo found. This recording would show an echo of {needed_db_hz - WSJT_BANDWIDTH_DB:+.0f} dB "
        f"({needed_db_hz:.0f} dB-Hz) or stronger. Listen for longer, or check the antenna and "
        f"--frequency.{own}"
    )
