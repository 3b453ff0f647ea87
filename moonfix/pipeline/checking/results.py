"""What a check found."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from moonfix.model import Instant, Site
from moonfix.model.link_budget import WSJT_BANDWIDTH_DB, LinkBudget
from moonfix.solver import Calibration, Ellipse, Estimate

if TYPE_CHECKING:
    from moonfix.receiver.estimation.path_echo import PathArc


@dataclass(frozen=True, slots=True)
class Strength:
    """The echo in one part of the listening, in 2500 Hz."""

    time: Instant
    elevation_deg: float
    snr_db: float | None  # None where the echo is too faint to be measured in parts
    sigma_db: float | None
    expected_snr_db: float | None


@dataclass(frozen=True, slots=True)
class Outlook:
    """What a blind fix from such a recording would be like."""

    ellipse: Ellipse | None  # None where there would be no fix
    largest_term: str | None
    improvement: str
    options: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Check:
    """With no echo there is a `reason`, and the strength that one would have needed."""

    site: Site
    carrier_hz: float
    warnings: tuple[str, ...]
    search: PathArc | None = None  # a track file has no samples to add up
    predicted_spread_hz: float | None = None
    reason: str | None = None
    detectable_cn0_db_hz: float | None = None
    calibration: Calibration | None = None
    cn0_db_hz: Estimate | None = None
    spread_hz: Estimate | None = None  # limb to limb, where the limbs show
    outlook: Outlook | None = None
    budget: LinkBudget | None = None
    expected_cn0_db_hz: float | None = None
    delay_s: float | None = None  # predicted
    strengths: tuple[Strength, ...] = ()
    frequency_cancels: bool = False  # one oscillator sent and received

    @property
    def offset_ppm(self) -> Estimate | None:
        """As --ppm takes it: a crystal that runs fast makes every signal seem low."""
        if self.calibration is None:
            return None
        offset = self.calibration.offset_hz
        return Estimate(
            -1e6 * offset.value / (self.carrier_hz + offset.value), 1e6 * offset.sigma / self.carrier_hz
        )

    def to_dict(self) -> dict[str, Any]:
        """The object that `moonfix check --json` prints."""
        found, outlook = self.calibration, self.outlook
        estimates = {
            ("cn0_db_hz", "cn0_sigma_db"): self.cn0_db_hz,
            ("spread_hz", "spread_sigma_hz"): self.spread_hz,
            ("offset_hz", "offset_sigma_hz"): found.offset_hz if found else None,
            ("offset_ppm", "offset_sigma_ppm"): self.offset_ppm,
            ("drift_hz_s", "drift_sigma_hz_s"): found.drift_hz_s if found else None,
            ("clock_error_s", "clock_sigma_s"): found.clock_s if found else None,
        }
        keys: dict[str, Any] = {"echo_found": found is not None, "reason": self.reason}
        for (name, sigma_name), each in estimates.items():
            keys |= {name: each and each.value, sigma_name: each and each.sigma}
        return keys | {
            "snr_db": self.cn0_db_hz and self.cn0_db_hz.value - WSJT_BANDWIDTH_DB,
            "expected_snr_db": self.expected_cn0_db_hz and self.expected_cn0_db_hz - WSJT_BANDWIDTH_DB,
            "strength_by_time": [asdict(each) | {"time": str(each.time)} for each in self.strengths],
            "predicted_delay_s": self.delay_s,
            "frequency_cancels": self.frequency_cancels,
            "predicted_spread_hz": self.predicted_spread_hz,
            "detectable_cn0_db_hz": self.detectable_cn0_db_hz,
            "measurements": len(found.residuals) if found else 0,
            "expected_ellipse_95": asdict(outlook.ellipse) if outlook and outlook.ellipse else None,
            "largest_term": outlook and outlook.largest_term,
            "improvement": outlook and outlook.improvement,
            "fix_options": list(outlook.options) if outlook else [],
            "warnings": list(self.warnings),
        }
