"""The settings that planning reads."""

import math
from datetime import date, timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from kobesim_sched.inference.priors import Positive
from kobesim_sched.planning.season.options import Aim
from kobesim_sched.records import Target
from kobesim_sched.sections import Section

NotNegative = Annotated[float, Field(ge=0)]
USUAL_GAIN_WEIGHT = 400.0  # at which a forecast counts for just the planets that it expects
_USUAL_FUTURE, _LONGEST_FUTURE = timedelta(days=365), timedelta(days=3653)


class ExposureLaw(Section):
    """A star of `reference_vmag` reaches `reference_snr` in `reference_s`; photon noise rules."""

    reference_vmag: Annotated[float, Field(ge=-2, le=30)]
    reference_s: Positive
    reference_snr: Positive = 100.0
    snr: Positive | None = None

    def seconds(self, vmag: float) -> float:
        wanted = (self.snr or self.reference_snr) / self.reference_snr
        return self.reference_s * wanted**2 * 10 ** (0.4 * (vmag - self.reference_vmag))


class Instrument(Section):
    name: str = "spectrograph"
    exposure_s: Positive = 700.0
    min_exposure_s: Positive = 1.0
    max_exposure_s: Positive = 3600.0
    overhead_s: NotNegative = 120.0
    slew_deg_s: Positive = 1.0
    exposure_law: ExposureLaw | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.min_exposure_s <= self.exposure_s <= self.max_exposure_s:
            raise ValueError("exposure_s must lie between min_exposure_s and max_exposure_s")
        return self

    def wanted_s(self, target: Target) -> float:
        """The star's own exposure in seconds, else the law's, else the default."""
        if target.exposure_s is None and self.exposure_law and target.vmag is not None:
            return self.exposure_law.seconds(target.vmag)
        return target.exposure_s or self.exposure_s

    def exposure_for(self, target: Target) -> int:
        """That in whole seconds, within the limits."""
        seconds = min(max(self.wanted_s(target), self.min_exposure_s), self.max_exposure_s)
        return math.ceil(seconds - 1e-6)


class QueueSettings(Section):
    format: str = "caha"
    cadence_d: Positive = 8.0
    detected_slowdown: Annotated[float, Field(ge=1)] = 3.0
    gain_weight: NotNegative = USUAL_GAIN_WEIGHT
    programme_ends: date | None = None
    precision: Annotated[float, Field(ge=0.001, le=1)] | None = None
    aim: Aim = "any"
    backups: Annotated[int, Field(ge=0)] = 6
    bright_backups: Annotated[int, Field(ge=0)] = 3

    def last_night(self, night: date) -> date:
        """The programme's, as seen from this night: a year on, unless a later end was given."""
        if self.programme_ends is None or self.programme_ends < night:
            return night + _USUAL_FUTURE
        return min(self.programme_ends, night + _LONGEST_FUTURE)


class WeatherSettings(Section):
    clear_fraction: Annotated[float, Field(gt=0, le=1)] = 0.7
    prior_nights: Positive = 10.0
