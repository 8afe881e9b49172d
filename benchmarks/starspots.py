"""Stars with spots on a turning sphere. They owe nothing to the kernel that the analysis assumes,
so they test whether it is right about real activity."""

from dataclasses import dataclass

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.series import Series
from kobesim_sched.simulation.world import TruePlanet

_SEASONS, _SEASON_D, _FIRST_JD = 3, 240, 2_459_000.0
_WILD_FRACTION, _WILD_M_S = 0.02, 15.0
_CLEAR_OF_ROTATION = 0.15  # of the period, for a planet and each of the first three harmonics


def spot_signals(
    time: Floats, rotation_d: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The velocities that spots cause, and the area that they cover, each of unit scatter.

    Spots appear at random, grow quickly and fade over one to six rotations, and turn more slowly
    at higher latitudes. Each hides some of the approaching or the receding limb, and damps the
    convective blueshift (Aigrain et al. 2012).
    """
    life = rotation_d * 6 ** rng.random()
    first, last = time[0] - 4 * life, time[-1] + life
    count = max(round(rng.uniform(3, 20) * (last - first) / life), 1)
    age = (time[:, None] - rng.uniform(first, last, count)) / (life * rng.uniform(0.5, 1.5, count))
    area = rng.lognormal(0, 0.7, count) * np.exp(-(np.where(age < 0, 5 * age, age) ** 2))
    latitude = np.radians(rng.choice([-1, 1], count) * rng.uniform(5, 40, count))
    turns = time[:, None] / rotation_d * (1 - rng.uniform(0.02, 0.2) * np.sin(latitude) ** 2)
    longitude, tilt = 2 * np.pi * (turns + rng.random(count)), np.arccos(rng.uniform(0, 0.85))
    facing = np.sin(tilt) * np.cos(latitude) * np.cos(longitude) + np.cos(tilt) * np.sin(latitude)
    facing = np.maximum(facing, 0)
    seen = area * facing * (0.4 + 0.6 * facing)
    hidden = -(seen * np.cos(latitude) * np.sin(longitude)).sum(axis=1)
    damped = (seen * facing).sum(axis=1)
    mix = rng.uniform(0, np.pi / 2)
    velocity = np.cos(mix) * _standard(hidden) + np.sin(mix) * _standard(damped)
    return _standard(velocity), _standard(seen.sum(axis=1))


def _standard(values: Floats) -> Floats:
    return (values - values.mean()) / values.std()


@dataclass(frozen=True)
class SpottedStar:
    series: Series
    indicator: Series
    rotation_d: float
    planet: TruePlanet | None


def spotted_star(rng: np.random.Generator, *, host: bool, epochs: int = 100) -> SpottedStar:
    """Three seasons of a star with 1 to 4 m/s of spots, 1.5 to 3 m/s of noise and 2% wild points.

    A host has a planet of 4 to 7 m/s at 5 to 150 d, away from the rotation and its harmonics.
    """
    nights = (np.arange(_SEASON_D) + 365 * np.arange(_SEASONS)[:, None]).ravel()
    bjd = _FIRST_JD + np.sort(rng.choice(nights, epochs, replace=False))
    # Later in its season, a star is at its highest earlier in the night.
    bjd += 0.62 - 0.001 * ((bjd - _FIRST_JD) % 365) + rng.normal(0, 0.04, epochs)
    rotation, error = rng.uniform(15, 50), rng.uniform(1.5, 3)
    velocity, area = spot_signals(bjd - _FIRST_JD, rotation, rng)
    rv = 4 ** rng.random() * velocity + rng.normal(0, error, epochs)
    rv += (rng.random(epochs) < _WILD_FRACTION) * rng.normal(0, _WILD_M_S, epochs)
    index = _standard(0.3 * 10 ** rng.random() * area + rng.standard_normal(epochs))
    planet = None
    while host and planet is None:
        period = 5 * 30 ** rng.random()
        if np.abs(period * np.arange(1, 4) / rotation - 1).min() > _CLEAR_OF_ROTATION:
            planet = TruePlanet(period, rng.uniform(4, 7), _FIRST_JD + period * rng.random())
            rv += planet.velocity(bjd)
    series = Series.from_points(bjd, rv, np.full(epochs, error))
    return SpottedStar(series, Series.from_points(bjd, index, np.ones(epochs)), rotation, planet)
