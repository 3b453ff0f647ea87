"""The receiver as its users see it: blocks in, measurements out, across retunes and long gaps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from moonfix.hardware import AnyBlock, Block, Facts
from moonfix.model import Instant, Measurement

from .chain import Chain
from .front_end.spectrum_monitor import SpectrumMonitor
from .options import ReceiverOptions
from .reference.acquisition import ReferenceAcquisition
from .reference.clock import LOST_SAMPLES, widen_for_lost_samples
from .types import DopplerModel, EchoSpectrum

LONGEST_GAP_S = 600.0  # after a longer one, the chain starts afresh
SCATTERED = (
    "The reference's phase is unsteady, as by troposcatter, so the ellipse allows for the wind's shift."
)
NO_FADING = (
    "The signal does not fade as the Moon's echo does. It follows a lunar curve, and so was used; unless it "
    "is synthetic, check that it goes when the antenna is turned away."
)


@dataclass(frozen=True, slots=True)
class Refinement:
    """The better measurements, the spectra they came from, and what was odd about those."""

    measurements: tuple[Measurement, ...]
    spectra: tuple[EchoSpectrum, ...]
    warnings: tuple[str, ...]


class Receiver:
    """Call `process` for each block, then `finish`, then `refine` at will, and `close`."""

    def __init__(self, options: ReceiverOptions, facts: Facts, scope: SpectrumMonitor | None = None) -> None:
        assert facts.sample_rate_hz is not None and facts.center_hz is not None
        self._options, self._facts, self._scope = options, facts, scope
        self._rate_hz, self._center_hz = facts.sample_rate_hz, facts.center_hz
        self._chains: list[Chain] = []
        self._stage: ReferenceAcquisition | Chain | None = None
        self._last: tuple[int, float | None, int] | None = None  # tuning, centre and next index
        self._last_state: str | None = None  # of a chain that has just finished
        self.warnings: list[str] = []

    @property
    def state(self) -> str:
        """One of "no reference", "searching", "locked" and "coasting"."""
        if isinstance(self._stage, Chain):
            return self._stage.state_machine.state
        return self._last_state or ("no reference" if self._options.reference_hz else "searching")

    @property
    def searched_hz(self) -> tuple[float, float] | None:
        """The Doppler shifts that were searched; None if that never began, as for want of a reference."""
        return self._chains[-1].plan.search_hz if self._chains else None

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        """The tracker's measurements of what is now taken for the echo; after `finish`, the final word."""
        return widen_for_lost_samples(
            [each for chain in self._chains for each in chain.measurements], self._jumps
        )

    @property
    def scattered(self) -> bool:
        return any(chain.scattered for chain in self._chains)

    @property
    def unfading(self) -> bool:
        return any(chain.unfading for chain in self._chains)

    @property
    def retractions(self) -> int:
        """Goes up whenever measurements that `process` gave prove to be of some other signal."""
        return sum(chain.retractions for chain in self._chains)

    @property
    def passed_over(self) -> int:
        """How many times a signal was tracked and not taken for the echo."""
        return sum(len(chain.state_machine.evidence) - chain.arcs for chain in self._chains)

    def process(self, block: AnyBlock) -> list[Measurement]:
        """The tracker's measurements that this block completes, as the evidence then stands."""
        measurements = []
        if self._last and (
            (block.tuning, block.center_hz) != self._last[:2]
            or block.first_index - self._last[2] > LONGEST_GAP_S * self._rate_hz
        ):
            measurements = self.finish()
        reference_hz, tone = self._options.reference_hz, None
        needs_samples = self._facts.sideband or (reference_hz and not isinstance(self._stage, Chain))
        if needs_samples and not isinstance(block, Block):
            return measurements + [each for piece in block.read() for each in self.process(piece)]
        self._last_state = None
        self._last = (block.tuning, block.center_hz, block.end_index)

        if self._stage is None and reference_hz:
            center_hz = self._center_hz if block.center_hz is None else block.center_hz
            self._stage = ReferenceAcquisition(self._facts, center_hz, reference_hz)
        if isinstance(self._stage, ReferenceAcquisition):
            assert isinstance(block, Block)
            tone, block = self._stage.process(block)
            if tone is None:
                return measurements
            self._warn(tone.doubt)
        if not isinstance(self._stage, Chain):
            arcs = sum(chain.arcs for chain in self._chains)
            self._stage = Chain(self._options, self._facts, block, tone, arcs, self._scope)
            self._chains.append(self._stage)
        measurements += self._stage.process(block)
        self._warn(LOST_SAMPLES if self._stage.jumped else None)
        return measurements

    def finish(self) -> list[Measurement]:
        """The measurements that were waiting for more samples."""
        stage, self._stage = self._stage, None
        if not isinstance(stage, Chain):
            return []
        measurements, choice = stage.finish(), stage.state_machine.choice
        self._last_state = stage.last_state
        self._warn(LOST_SAMPLES if stage.jumped else None)
        self._warn(SCATTERED if stage.scattered else None)
        self._warn(NO_FADING if stage.unfading else None)
        if choice.rival_hz is not None:
            self._warn(
                f"Another signal {choice.rival_hz:+.0f} Hz from the one used could as well be the echo; "
                "if it is, name its band with --search."
            )
        return measurements

    def refine(self, doppler_models: Sequence[DopplerModel] = ()) -> Refinement:
        """Measure everything again, steered by the paths of a first fix if there is one."""
        results = [result for chain in self._chains for result in chain.refine(doppler_models)]
        return Refinement(
            widen_for_lost_samples(
                [each for measurements, _ in results for each in measurements], self._jumps
            ),
            tuple(refined.spectrum for _, refined in results if refined.spectrum),
            tuple(dict.fromkeys(refined.note for _, refined in results if refined.note)),
        )

    def close(self) -> None:
        for chain in self._chains:
            chain.close()

    @property
    def _jumps(self) -> list[Instant]:
        return [each for chain in self._chains for each in chain.jumps]

    def _warn(self, warning: str | None) -> None:
        if warning and warning not in self.warnings:
            self.warnings.append(warning)
