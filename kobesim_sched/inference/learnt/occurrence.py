"""How the planets that velocities can find are spread over period and semi-amplitude.

Most are super-Earths and Neptunes of a few m/s inside a year or so, and most of the rest are giants
beyond it (Mayor et al. 2011; Fulton et al. 2021). A broad third population allows for any other.
"""

import numpy as np

from kobesim_sched.inference.arrays import Floats

# For the small planets, the cold giants and the rest: their share; and the median K (m/s) and the
# steepness of a log-logistic distribution of K.
_SHARES = np.array([0.6, 0.2, 0.2])
_MEDIANS, _STEEPNESS = np.array([2.3, 15.0, 6.0]), np.array([1.6, 1.2, 0.75])
# Each population is even in ln period from this many days on, and falls as a power inside that.
_FROM_D, _INNER_SLOPE = np.array([7.0, 250.0, 7.0]), 1.4
_SMALL_UNTIL_D = 400.0
_LN_RANGES = np.array([4.76, 3.4, 7.0])  # the integrals of those shapes, up to about ten years
_LEAST_M_S = 0.3  # the density is held level below this K, where no planet can be told from none


def _by_population(frequency: Floats | float) -> Floats:
    """Each population's share times its density in frequency (..., populations)."""
    frequency = np.asarray(frequency)[..., None]
    shape = np.maximum(frequency * _FROM_D, 1) ** -_INNER_SLOPE
    shape[..., :1] /= 1 + (frequency * _SMALL_UNTIL_D) ** -2
    return np.asarray(shape * (_SHARES / _LN_RANGES) / frequency)


def ln_frequency_prior(frequency: Floats | float) -> Floats:
    """The ln density of planets at these frequencies (1/d), whatever their size."""
    return np.asarray(np.log(_by_population(frequency).sum(axis=-1)))


def ln_amplitude_prior(amplitude: Floats | float, frequency: Floats | float) -> Floats:
    """The ln density of these semi-amplitudes (m/s), among the planets at these frequencies."""
    shares, amplitude = _by_population(frequency), np.maximum(amplitude, _LEAST_M_S)
    ln_amplitude, density = np.log(amplitude), 0.0
    for at, (median, steepness) in enumerate(zip(_MEDIANS, _STEEPNESS, strict=True)):
        odds = np.exp(steepness * (ln_amplitude - np.log(median)))
        density = density + (steepness * shares[..., at]) * odds / (1 + odds) ** 2
    return np.asarray(np.log(density / shares.sum(axis=-1)) - ln_amplitude)
