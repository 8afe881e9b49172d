"""How the planets that velocities can find are spread over period and semi-amplitude.

Most are super-Earths and Neptunes of a few m/s inside a year or so, and most of the rest are giants
beyond it (Mayor et al. 2011; Fulton et al. 2021). A broad third population allows for any other.
"""

import numpy as np

from kobesim_sched.inference.arrays import Floats

# For the small planets, the cold giants and the rest: their share; and the median K (m/s) and the
# steepness of a log-logistic distribution of K.
_SHARES = (0.6, 0.2, 0.2)
_MEDIANS, _STEEPNESS = (2.3, 15.0, 6.0), (1.6, 1.2, 0.75)
# Each population is even in ln period from this many days on, and falls as a power inside that.
_FROM_D, _GIANTS_FROM_D, _INNER_SLOPE = 7.0, 250.0, 1.4
_SMALL_UNTIL_D = 400.0
_LN_RANGES = (4.76, 3.4, 7.0)  # the integrals of those shapes, up to about ten years
_LEAST_M_S = 0.3  # the density is held level below this K, where no planet can be told from none


def _by_population(frequency: Floats | float) -> list[Floats]:
    """Each population's share times its density in ln period."""
    rest = np.maximum(frequency * _FROM_D, 1) ** -_INNER_SLOPE
    giants = np.maximum(frequency * _GIANTS_FROM_D, 1) ** -_INNER_SLOPE
    small = rest / (1 + (frequency * _SMALL_UNTIL_D) ** -2)
    shapes = zip((small, giants, rest), _SHARES, _LN_RANGES, strict=True)
    return [shape * (share / ln_range) for shape, share, ln_range in shapes]


def ln_frequency_prior(frequency: Floats | float) -> Floats:
    """The ln density of planets at these frequencies (1/d), whatever their size."""
    return np.asarray(np.log(sum(_by_population(frequency)) / frequency))


def ln_amplitude_prior(amplitude: Floats | float, frequency: Floats | float) -> Floats:
    """The ln density of these semi-amplitudes (m/s), among the planets at these frequencies."""
    shares, amplitude = _by_population(frequency), np.maximum(amplitude, _LEAST_M_S)
    ln_amplitude, density = np.log(amplitude), 0.0
    for share, median, steepness in zip(shares, _MEDIANS, _STEEPNESS, strict=True):
        odds = np.exp(steepness * ln_amplitude) * median**-steepness
        density = density + steepness * share * odds / (1 + odds) ** 2
    return np.asarray(np.log(density / sum(shares)) - ln_amplitude)
