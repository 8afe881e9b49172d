"""A posterior's parameters as astronomers quote them, in radvel's conventions."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.inference.kepler import longitude_at_conjunction, minimum_mass_earth, wrapped
from kobesim_sched.inference.posterior import Posterior


@dataclass(frozen=True)
class Interval:
    """The median and the central 68%."""

    median: float
    low: float
    high: float

    @classmethod
    def of(cls, samples: Floats) -> Self:
        return cls(*map(float, np.percentile(samples, [50, 15.865, 84.135])))


def orbit_samples(
    posterior: Posterior, planet: int = -1, star_mass_sun: float | None = None
) -> dict[str, Floats]:
    """Samples of period (d), k (m/s), e, omega (the star's, deg), t0 (BJD of inferior conjunction)
    and, given the star's mass, m sin i (Earth masses).

    t0 is the conjunction nearest to the t0 of the prior, else to the middle of the series.
    """
    frequency, longitude, secosw, sesinw = posterior.orbits[:, planet].T
    epoch = posterior.model.series.epoch
    near = posterior.model.planets[planet].t0 or epoch
    ahead = longitude_at_conjunction(secosw, sesinw) - longitude - frequency * (near - epoch)
    samples = {
        "period": 1 / frequency,
        "k": posterior.amplitudes[:, planet],
        "e": secosw**2 + sesinw**2,
        "omega": 360 * _unbroken(np.arctan2(sesinw, secosw) / (2 * np.pi)),
        "t0": near + _unbroken(ahead) / frequency,
    }
    if star_mass_sun is not None:
        samples["msini_earth"] = minimum_mass_earth(
            samples["k"], samples["period"], samples["e"], star_mass_sun
        )
    return samples


def noise_samples(posterior: Posterior) -> dict[str, Floats]:
    """Samples of each instrument's jitter (m/s), by its name."""
    return dict(zip(posterior.model.series.instruments, posterior.noise.T, strict=False))


def _unbroken(turns: Floats) -> Floats:
    """Angles cut opposite their mean, so that the cut does not split their distribution."""
    mean = float(np.angle(np.exp(2j * np.pi * turns).mean())) / (2 * np.pi)
    return mean + wrapped(turns - mean)
