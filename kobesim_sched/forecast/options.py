"""How stars are analysed: the survey's settings, and what the user says of one star."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from kobesim_sched.inference.posterior import Engine
from kobesim_sched.inference.priors import MAX_PLANETS, Period, Positive, Section
from kobesim_sched.records import Target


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
    max_planets: Annotated[int, Field(ge=1, le=MAX_PLANETS)] = MAX_PLANETS
    companion_scatter_m_s: Positive = 50.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.period_min_d >= self.period_max_d:
            raise ValueError("period_min_d must be less than period_max_d")
        return self

    def make_engine(self, *, for_planning: bool = False) -> Engine:
        """A queue needs ln B to a few hundredths; a paper gets all the engine can give."""
        if self.engine == "mcmc":
            from kobesim_sched.inference.mcmc import McmcEngine

            return McmcEngine(self.mcmc_steps, self.mcmc_walkers)
        from kobesim_sched.inference.fast import FastEngine

        if for_planning:
            return FastEngine(tolerance=0.04, max_rounds=30, samples=512)
        return FastEngine()


class ForecastSettings(Section):
    phases: Annotated[int, Field(ge=1, le=1000)] = 20
    look_ahead_d: Annotated[int, Field(ge=1, le=730)] = 90
    beta: bool = True
    # Under 1, the beta density is infinite at an end.
    beta_a: Annotated[float, Field(ge=1, le=1000)] = 1.0
    beta_b: Annotated[float, Field(ge=1, le=1000)] = 5.0


@dataclass(frozen=True)
class Assumptions:
    """What is known of a star beforehand. None leaves the choice to the data."""

    period_d: float | None = None
    t0: float | None = None
    trend: int | None = None
    rotation_d: float | None = None
    mass_sun: float | None = None
    ignored_periods_d: tuple[float, ...] = ()

    @classmethod
    def of(cls, target: Target) -> Self:
        return cls(
            target.period_d,
            target.t0,
            target.trend,
            target.rotation_d,
            target.mass_sun,
            target.ignored_periods_d,
        )
