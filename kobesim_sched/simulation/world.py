"""A simulated sky: stars with their true planets, a calendar, and the weather.

The planner is never handed any of this; it sees only the velocities that are observed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.priors import Activity
from kobesim_sched.inference.radvel_curve import radvel_curve
from kobesim_sched.records import AssignedNight, Target, night_number
from kobesim_sched.sky.site import Site

CALAR_ALTO = Site(name="Calar Alto", latitude_deg=37.2236, longitude_deg=-2.5462, height_m=2168)
ASSIGNED_FRACTION, CLEAR_FRACTION = 0.55, 0.70
SAME_PERIOD = 0.10
STAR_MASS_SUN = 0.6
_WILD_FRACTION, _WILD_M_S, _GIANT_FRACTION = 0.02, 15.0, 0.1


@dataclass(frozen=True)
class TruePlanet:
    period_d: float
    amplitude: float
    conjunction_jd: float

    def velocity(self, jd: Floats) -> Floats:
        return radvel_curve(jd, self.period_d, self.conjunction_jd, 0.0, np.pi / 2, self.amplitude)

    def matches(self, period_d: float) -> bool:
        return abs(period_d / self.period_d - 1) <= SAME_PERIOD


@dataclass(frozen=True)
class Measurement:
    """All that the planner learns from a visit."""

    rv: float
    rv_err: float
    indicator: float | None = None


@dataclass(frozen=True, eq=False)
class Photons:
    """Noise that falls with the exposure, in units of its error, for each night."""

    reference_s: float  # the exposure at which the star has its `errors`, and its indicator 1
    in_velocity: Floats
    in_indicator: Floats


@dataclass(frozen=True, eq=False)
class TrueStar:
    """Its noise is drawn beforehand, a value for each night, so every policy meets the same."""

    target: Target
    planets: Sequence[TruePlanet]
    first_night: int
    noise: Floats
    errors: Floats
    indicator: Floats | None = None  # an activity index for each night
    giant: TruePlanet | None = None  # a distant planet that the survey does not aim at
    photons: Photons | None = None  # without them, `noise` is all and the exposure plays no part

    def observe(self, night: date, jd: float, exposure_s: float | None = None) -> Measurement:
        day, time = night_number(night) - self.first_night, np.array([jd])
        signal = sum(each.velocity(time)[0] for each in (*self.planets, self.giant) if each)
        index = None if self.indicator is None else float(self.indicator[day])
        rv, error = float(signal + self.noise[day]), float(self.errors[day])
        if photons := self.photons:
            worse = math.sqrt(photons.reference_s / (exposure_s or photons.reference_s))
            error *= worse
            rv += error * photons.in_velocity[day]
            index = None if index is None else index + worse * photons.in_indicator[day]
        return Measurement(rv, error, index)


@dataclass(frozen=True)
class Calendar:
    assigned: list[AssignedNight]
    clear: set[date] = field(default_factory=set)

    @classmethod
    def drawn(
        cls, start: date, days: int, rng: np.random.Generator, hours: float | None = None
    ) -> "Calendar":
        dates = [
            start + timedelta(days=int(n))
            for n in np.flatnonzero(rng.random(days) < ASSIGNED_FRACTION)
        ]
        clear = {night for night in dates if rng.random() < CLEAR_FRACTION}
        return cls([AssignedNight(night, hours=hours) for night in dates], clear)


def random_position(rng: np.random.Generator) -> tuple[float, float]:
    """Uniform over the sky that climbs well at Calar Alto: declinations of -10 to +80 degrees."""
    low, high = np.sin(np.radians([-10, 80]))
    return rng.uniform(0, 360), float(np.degrees(np.arcsin(rng.uniform(low, high))))


def spotted(activity: Activity, days: int, rng: np.random.Generator, draws: int = 1) -> Floats:
    """Independent draws of quasi-periodic activity, one value for each night (draws, days)."""
    from scipy.linalg import toeplitz

    correlation = toeplitz(activity.correlation(np.arange(days, dtype=float))) + 1e-8 * np.eye(days)
    shapes = rng.standard_normal((draws, days)) @ np.linalg.cholesky(correlation).T
    return (activity.amplitude or 0) * shapes


def spots_and_wild_points(days: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats]:
    """For each night: one star's spots in its velocities and in its indicator, both of unit
    amplitude, and its wild points in m/s."""
    rotation = rng.uniform(20, 50)
    shape = Activity(amplitude=1, rotation_d=rotation, decay_d=rotation * rng.uniform(2, 4))
    in_velocities, in_indicator = spotted(shape, days, rng, draws=2)
    wild = (rng.random(days) < _WILD_FRACTION) * rng.normal(0, _WILD_M_S, days)
    return in_velocities, in_indicator, wild


def distant_giant(first_night: int, rng: np.random.Generator) -> TruePlanet | None:
    """One star in ten has one."""
    if rng.random() >= _GIANT_FRACTION:
        return None
    period = 400 * 10 ** rng.random()
    return TruePlanet(period, rng.uniform(5, 40), first_night + period * rng.random())


def log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))


def power_law(rng: np.random.Generator, bounds: tuple[float, float], slope: float) -> float:
    """A value whose number in each unit of its logarithm goes as this power of it."""
    return float(rng.uniform(*sorted(np.power(bounds, slope))) ** (1 / slope))
