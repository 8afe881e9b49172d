"""Priors, as users write them and as densities. The defaults are the paper's Table 1."""

import math
from statistics import NormalDist
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.sections import Section

MAX_PLANETS = 3
Positive = Annotated[float, Field(gt=0)]
Period = Annotated[float, Field(ge=0.05, le=1e6)]


class ScalePrior(Section):
    """The prior on a size in m/s, from 0 to `max`.

    Args:
        kind: "uniform" is flat; "modified-jeffreys" has a density that goes as 1 / (knee + x).
        knee: In m/s. The modified Jeffreys prior is nearly flat below it.
        max: The largest value allowed, in m/s.
    """

    kind: Literal["uniform", "modified-jeffreys"] = "uniform"
    knee: Positive = 1.0
    max: Positive

    def ln_density(self, value: Floats) -> Floats:
        if self.kind == "uniform":
            inside = np.full(np.shape(value), -math.log(self.max))
        else:
            inside = -np.log((self.knee + np.abs(value)) * math.log1p(self.max / self.knee))
        return np.where((value >= 0) & (value <= self.max), inside, -np.inf)

    def cumulative(self, value: Floats) -> Floats:
        value = np.clip(value, 0, self.max)
        if self.kind == "uniform":
            return value / self.max
        return np.log1p(value / self.knee) / math.log1p(self.max / self.knee)

    def quantile(self, fraction: Floats) -> Floats:
        if self.kind == "uniform":
            return fraction * self.max
        return self.knee * np.expm1(fraction * math.log1p(self.max / self.knee))


class AmplitudePrior(ScalePrior):
    max: Positive = 1e4


class JitterPrior(ScalePrior):
    max: Positive = 100.0


class EccentricityPrior(Section):
    """The prior on an orbit's eccentricity e. The argument of periastron w is uniform.

    Args:
        kind: "paper" puts a normal prior about 0 on each of sqrt(e) cos w and sqrt(e) sin w.
            "rayleigh" puts a Rayleigh prior on e.
        scale: The standard deviation of the normal prior, or the scale of the Rayleigh one.
        max: Eccentricities are below this, which is at most 1.
    """

    kind: Literal["paper", "rayleigh"] = "paper"
    scale: Positive = 0.3
    max: Annotated[float, Field(gt=0, le=1)] = 0.9

    def _exponent(self, e: Floats | float) -> Floats | float:
        return (e if self.kind == "paper" else e**2) / (2 * self.scale**2)

    @property
    def _mass_inside(self) -> float:
        return -math.expm1(-self._exponent(self.max))

    def ln_density(self, secosw: Floats, sesinw: Floats) -> Floats:
        """The density over the plane of the two arguments."""
        e = secosw**2 + sesinw**2
        shape = np.log(0.5 if self.kind == "paper" else np.maximum(e, 1e-300)) - self._exponent(e)
        constant = math.log(math.pi * self.scale**2 * self._mass_inside)
        return np.where(e < self.max, shape - constant, -np.inf)

    def sample(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        drawn = -2 * self.scale**2 * np.log1p(-rng.random(size) * self._mass_inside)
        root_e = drawn ** (0.5 if self.kind == "paper" else 0.25)
        omega = rng.uniform(0, 2 * np.pi, size)
        return root_e * np.cos(omega), root_e * np.sin(omega)


class NormalPeriod(Section):
    """A normal prior on a period, cut off at short periods and renormalised.

    Args:
        mean: Its centre, in days.
        sigma: Its standard deviation, in days.
        min: The shortest period, in days. If `mean` is no longer than this, half of `mean` is used.
    """

    kind: Literal["normal"] = "normal"
    mean: Period
    sigma: Positive = 4.0
    min: Period = 1.1

    @property
    def cut(self) -> float:
        """A period at or under the cut is asked for on purpose, so the cut gives way."""
        return self.min if self.mean > self.min else self.mean / 2

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.cut, self.mean - 6 * self.sigma), self.mean + 6 * self.sigma

    def ln_density(self, period: Floats) -> Floats:
        kept = NormalDist().cdf((self.mean - self.cut) / self.sigma)
        constant = math.log(self.sigma * math.sqrt(2 * math.pi) * kept)
        inside = -0.5 * ((period - self.mean) / self.sigma) ** 2 - constant
        return np.where(period >= self.cut, inside, -np.inf)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        period = rng.normal(self.mean, self.sigma, size)
        while (low := period < self.cut).any():
            period[low] = rng.normal(self.mean, self.sigma, int(low.sum()))
        return period


class LogUniformPeriod(Section):
    """A prior that is flat in the logarithm of the period.

    Args:
        min: The shortest period, in days.
        max: The longest period, in days.
    """

    kind: Literal["log-uniform"] = "log-uniform"
    min: Period
    max: Period

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min >= self.max:
            raise ValueError("min must be less than max")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        return self.min, self.max

    def ln_density(self, period: Floats) -> Floats:
        inside = -np.log(np.clip(period, self.min, self.max) * math.log(self.max / self.min))
        return np.where((period >= self.min) & (period <= self.max), inside, -np.inf)

    def sample(self, size: int, rng: np.random.Generator) -> Floats:
        return self.min * (self.max / self.min) ** rng.random(size)


PeriodPrior = Annotated[NormalPeriod | LogUniformPeriod, Field(discriminator="kind")]


class Activity(Section):
    """Quasi-periodic noise from spots on a rotating star.

    Args:
        amplitude: Its standard deviation in m/s. If left out, it is fitted with the jitter's prior.
        rotation_d: The rotation period in days, for stars that have none of their own.
        decay_d: How long spots last, in days. If left out, it is 2.5 rotations.
        smoothness: Smaller values allow more structure within one rotation.
    """

    amplitude: Positive | None = None
    rotation_d: Positive | None = None
    decay_d: Positive | None = None
    smoothness: Positive = 0.5

    def correlation(self, lag_d: Floats) -> Floats:
        assert self.rotation_d is not None
        # Spots on K dwarfs last a few rotations.
        decay_d = self.decay_d or 2.5 * self.rotation_d
        periodic = np.sin(np.pi * lag_d / self.rotation_d) / self.smoothness
        return np.exp(-0.5 * (periodic**2 + (lag_d / decay_d) ** 2))


class Priors(Section):
    """The priors of a fit. The defaults are Table 1 of Balsalobre-Ruza et al. (2023).

    Each nested prior may be given as a dictionary: `Priors(amplitude={"max": 50})`.

    Args:
        amplitude: On a planet's semi-amplitude K; uniform up to 10,000 m/s by default.
        jitter: On each instrument's jitter; uniform up to 100 m/s by default.
        eccentricity: On each orbit's eccentricity; see `EccentricityPrior`.
        period_sigma_d: The width, in days, of the normal prior around a period that you give.
        peak_sigma_d: The same around a period that the search finds.
        period_min_d: The shortest period, in days, that those two priors allow.
        t0_sigma_d: The width, in days, of the normal prior around a known time of conjunction.
        periods: A `NormalPeriod` or `LogUniformPeriod` for each of up to three planets.
        activity: The model of noise from spots; see `Activity`.

    Raises:
        pydantic.ValidationError: If a name is unknown or a value is out of range.
    """

    amplitude: AmplitudePrior = AmplitudePrior()
    jitter: JitterPrior = JitterPrior()
    eccentricity: EccentricityPrior = EccentricityPrior()
    period_sigma_d: Positive = 4.0
    peak_sigma_d: Positive = 4.0
    period_min_d: Period = 1.1
    t0_sigma_d: Positive = 4.0
    periods: Annotated[tuple[PeriodPrior, ...], Field(max_length=MAX_PLANETS)] = ()
    activity: Activity | None = None

    def period_near(self, period_d: float) -> NormalPeriod:
        """The prior for a period that is known from elsewhere.

        Args:
            period_d: That period, in days.

        Returns:
            A normal prior of width `period_sigma_d` around it.
        """
        return NormalPeriod(mean=period_d, sigma=self.period_sigma_d, min=self.period_min_d)

    def period_at_peak(self, period_d: float) -> NormalPeriod:
        """The prior for a period taken from the data, where a narrow one would inflate ln B.

        Args:
            period_d: The period of the periodogram's peak, in days.

        Returns:
            A normal prior of width `peak_sigma_d` around it.
        """
        return NormalPeriod(mean=period_d, sigma=self.peak_sigma_d, min=self.period_min_d)

    def activity_for(self, rotation_d: float | None) -> Activity | None:
        """The activity model of one star.

        Args:
            rotation_d: The star's rotation period in days, which wins over that of the priors.

        Returns:
            The model, or None if neither gives a rotation period.
        """
        activity = self.activity or Activity()
        if rotation_d is not None:
            return activity.model_copy(update={"rotation_d": rotation_d})
        return activity if activity.rotation_d is not None else None
