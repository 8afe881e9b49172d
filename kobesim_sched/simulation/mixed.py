"""The mixed world: stars that differ in brightness, jitter and spots as much as real ones do."""

from datetime import date

import numpy as np

from kobesim_sched.inference.kepler import semi_amplitude
from kobesim_sched.planning.options import ExposureLaw, Instrument
from kobesim_sched.records import Target, night_number
from kobesim_sched.simulation.world import (
    STAR_MASS_SUN,
    Photons,
    TruePlanet,
    TrueStar,
    distant_giant,
    random_position,
    spots_and_wild_points,
)

HOURS_A_NIGHT = 2.0
_LAW = ExposureLaw(reference_vmag=10.5, reference_s=700)
MIXED_INSTRUMENT = Instrument(
    slew_deg_s=1e6, min_exposure_s=60, max_exposure_s=1800, exposure_law=_LAW
)
_ERROR_M_S = 2.0  # at the law's exposure
_VMAGS, _JITTERS_M_S, _SPOTS_M_S = (8.0, 11.5), (1.0, 3.0), (0.7, 6.0)
_MOST_PLANETS, _PERIODS_D, _MASSES_EARTH, _MASS_SLOPE = 3, (5.0, 200.0), (2.0, 100.0), -0.7


def mixed_stars(rng: np.random.Generator, count: int, start: date, days: int) -> list[TrueStar]:
    return [_star(f"SIM-{n:02d}", rng, night_number(start), days) for n in range(1, count + 1)]


def _star(name: str, rng: np.random.Generator, first_night: int, days: int) -> TrueStar:
    vmag = rng.uniform(*_VMAGS)
    target = Target(name, *random_position(rng), vmag=vmag, mass_sun=STAR_MASS_SUN)
    planets = [_planet(rng, first_night) for _ in range(min(rng.poisson(1), _MOST_PLANETS))]
    jitter = rng.normal(0, _log_uniform(rng, _JITTERS_M_S), days)
    in_velocities, in_indicator, wild = spots_and_wild_points(days, rng)
    return TrueStar(
        target,
        planets,
        first_night,
        jitter + _log_uniform(rng, _SPOTS_M_S) * in_velocities + wild,
        np.full(days, _ERROR_M_S),
        indicator=0.3 * 10 ** rng.random() * in_indicator,
        photons=Photons(_LAW.seconds(vmag), *rng.standard_normal((2, days))),
        giant=distant_giant(first_night, rng),
    )


def _planet(rng: np.random.Generator, first_night: int) -> TruePlanet:
    mass = rng.uniform(*sorted(np.power(_MASSES_EARTH, _MASS_SLOPE))) ** (1 / _MASS_SLOPE)
    period = _log_uniform(rng, _PERIODS_D)
    amplitude = semi_amplitude(mass, period, STAR_MASS_SUN)
    return TruePlanet(period, amplitude, first_night + period * rng.random())


def _log_uniform(rng: np.random.Generator, bounds: tuple[float, float]) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))
