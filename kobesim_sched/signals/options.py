"""How stars are analysed: the survey's settings, and what the user says of one star."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from kobesim_sched.inference.priors import Period, Positive
from kobesim_sched.records import Target
from kobesim_sched.sections import Section
from kobesim_sched.transits import Transit

MAX_SIGNALS = 6
SHORTEST_PERIOD_D = 0.5
# Each is an exposure's time with its instrument, or a time alone for every instrument's exposure.
Accepted = tuple[tuple[float, str] | float, ...]


class AnalysisSettings(Section):
    engine: Literal["fast", "mcmc"] = "fast"
    mcmc_steps: Annotated[int, Field(ge=10, le=1_000_000)] = 20_000
    mcmc_walkers: Annotated[int, Field(ge=2, le=100)] = 4
    bin_hours: Annotated[float, Field(ge=0, le=240)] = 2.0
    min_epochs: Annotated[int, Field(ge=6)] = 10
    period_min_d: Period = 2.0
    period_max_d: Period = 400.0
    false_alarm_limit: Annotated[float, Field(gt=0, le=1)] = 0.1
    further_false_alarm_limit: Annotated[float, Field(gt=0, le=1)] = 0.01
    detection_ln_b: float = 6.0
    rival_odds: Positive = 0.2
    max_planets: Annotated[int, Field(ge=1, le=MAX_SIGNALS)] = MAX_SIGNALS
    companion_scatter_m_s: Positive = 50.0
    time_limit_s: Annotated[float, Field(gt=0, le=86_400)] = 600.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.period_min_d >= self.period_max_d:
            raise ValueError("period_min_d must be less than period_max_d")
        return self

    @property
    def shortest_d(self) -> float:
        """The shortest period that is scanned for."""
        return min(SHORTEST_PERIOD_D, self.period_min_d)

    def follows(self, period_d: float) -> bool:
        return self.period_min_d <= period_d <= self.period_max_d


@dataclass(frozen=True)
class Assumptions:
    """What is known of a star beforehand. None leaves the choice to the data."""

    period_d: float | None = None
    t0: float | None = None
    trend: int | None = None
    rotation_d: float | None = None
    mass_sun: float | None = None
    ignored_periods_d: tuple[float, ...] = ()
    known_periods_d: tuple[float, ...] = ()
    accepted_bjd: Accepted = ()  # the exposures that are never to be set aside
    transits: tuple[Transit, ...] = ()

    @classmethod
    def of(cls, target: Target, accepted_bjd: Accepted = ()) -> Self:
        return cls(
            target.pinned_period_d,
            None if target.period_d else target.t0,  # with a period it is among the transits
            target.trend,
            target.rotation_d,
            target.mass_sun,
            target.ignored_periods_d,
            target.known_periods_d,
            accepted_bjd,
            target.ephemerides,
        )
