"""The Keplerian velocity curve, in radvel's convention.

An orbit is four numbers: frequency (1/d), mean longitude at time zero (turns), sqrt(e) cos w and
sqrt(e) sin w, with w the star's argument of periastron. They stay well behaved as e goes to 0.
"""

import math

import numpy as np

from kobesim_sched.inference.arrays import Floats
from kobesim_sched.kernels import compiled

FREQUENCY, LONGITUDE, SECOSW, SESINW = range(4)
ORBIT_SIZE = 4
TAU = 2 * math.pi

EARTH_MASSES_PER_SUN = 332_946.05
EARTH_MASSES_PER_JUPITER = 317.8284
# Semi-amplitude (m/s) from one Earth mass in a circular one-year orbit of one solar mass.
_EARTH_AMPLITUDE = 0.0894599


@compiled(allocates=False)
def _sin_cos(turns: float) -> tuple[float, float]:
    """Good to 1e-11. Unlike the C library's, it lets the loops around it use SIMD."""
    x = math.pi * (turns - np.rint(turns))
    y = x * x
    s = 1 / 362880 + y * (-1 / 39916800 + y * (1 / 6227020800 - y / 1307674368000))
    s = x * (1 + y * (-1 / 6 + y * (1 / 120 + y * (-1 / 5040 + y * s))))
    c = -1 / 3628800 + y * (1 / 479001600 + y * (-1 / 87178291200 + y / 20922789888000))
    c = 1 + y * (-1 / 2 + y * (1 / 24 + y * (-1 / 720 + y * (1 / 40320 + y * c))))
    return 2 * s * c, 1 - 2 * s * s


@compiled(allocates=False)
def fill_curve(time: Floats, orbit: Floats, scratch: Floats, out: Floats) -> None:
    """Write cos(nu + w) + e cos w into `out`; `scratch` has the shape of `time`."""
    frequency, h, k = orbit[FREQUENCY], orbit[SECOSW], orbit[SESINW]
    e = h * h + k * k
    omega = math.atan2(k, h)
    mean_at_zero = orbit[LONGITUDE] - omega / TAU
    for i in range(len(time)):
        turns = mean_at_zero + frequency * time[i]
        s, c = _sin_cos(turns)
        scratch[i] = TAU * (turns - np.rint(turns))
        out[i] = scratch[i] + e * s / math.sqrt(1 - 2 * e * c + e * e)
    # Danby's fourth-order step, a fixed number of times so that the loop has no branch.
    for _ in range(1 if e < 0.3 else 2 if e < 0.8 else 3 if e < 0.95 else 6):
        for i in range(len(time)):
            s, c = _sin_cos(out[i] / TAU)
            miss, slope = out[i] - e * s - scratch[i], 1 - e * c
            step = -miss * slope / (slope * slope - 0.5 * miss * e * s)
            out[i] -= miss / (slope + step * e * (0.5 * s + step * c / 6))
    root = math.sqrt(1 - e * e)
    along, across = root * root * math.cos(omega), root * math.sin(omega)
    for i in range(len(time)):
        s, c = _sin_cos(out[i] / TAU)
        out[i] = (along * c - across * s) / (1 - e * c)


def velocities(time: Floats, orbits: Floats, amplitudes: Floats) -> Floats:
    """Summed signal (samples, times) of orbits (samples, planets, 4) with their amplitudes."""
    # A kernel that made these arrays would have every `tonight` import numba's array library.
    total = np.zeros((len(orbits), len(time)))
    _add_curves(time, orbits, amplitudes, np.empty(len(time)), np.empty(len(time)), total)
    return total


@compiled(allocates=False)
def _add_curves(
    time: Floats, orbits: Floats, amplitudes: Floats, scratch: Floats, curve: Floats, total: Floats
) -> None:
    for sample in range(len(orbits)):
        for planet in range(orbits.shape[1]):
            fill_curve(time, orbits[sample, planet], scratch, curve)
            for i in range(len(time)):
                total[sample, i] += amplitudes[sample, planet] * curve[i]


def longitude_at_conjunction(secosw: Floats, sesinw: Floats) -> Floats:
    """Mean longitude (turns) at inferior conjunction, where the true anomaly is pi/2 - w."""
    e, omega = secosw**2 + sesinw**2, np.arctan2(sesinw, secosw)
    half = (np.pi / 2 - omega) / 2
    eccentric = 2 * np.arctan2(np.sqrt(1 - e) * np.sin(half), np.sqrt(1 + e) * np.cos(half))
    return (eccentric - e * np.sin(eccentric) + omega) / TAU


def wrapped(turns: Floats) -> Floats:
    """The same angle between -1/2 and 1/2 turn."""
    return turns - np.rint(turns)


def semi_amplitude(mass_earth: float, period_d: float, star_mass_sun: float) -> float:
    """K (m/s) of a circular, edge-on orbit."""
    total_mass = star_mass_sun + mass_earth / EARTH_MASSES_PER_SUN
    return _EARTH_AMPLITUDE * mass_earth * (period_d / 365.25) ** (-1 / 3) * total_mass ** (-2 / 3)


def minimum_mass_earth(
    amplitude: Floats, period_d: Floats, eccentricity: Floats, star_mass_sun: float
) -> Floats:
    """m sin i, with the companion's own mass counted in Kepler's third law."""
    scale = amplitude * np.sqrt(1 - eccentricity**2) * np.cbrt(period_d / 365.25) / _EARTH_AMPLITUDE
    mass = np.zeros_like(scale)
    for _ in range(30):
        mass = scale * (star_mass_sun + mass / EARTH_MASSES_PER_SUN) ** (2 / 3)
    return mass
