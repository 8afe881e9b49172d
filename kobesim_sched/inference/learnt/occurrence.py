"""How common planets are, by period and semi-amplitude. The survey has no other such prior: ln B,
`p_real`, the limits and the season all use it.

Over half of Sun-like stars have a planet within 100 d, most of them small, and 14% have one of over
50 Earth masses within ten years (Mayor et al. 2011). Giants are four times commoner beyond about
1 au (Fulton et al. 2021). A broad third population allows for any other planet.
"""

import numpy as np

from kobesim_sched.inference.arrays import Floats

# For the small planets, the cold giants and the rest: how many a star has, which adds up to one;
# and the median K (m/s) and the steepness of a log-logistic distribution of K.
_SHARES = (0.7, 0.17, 0.13)
_MEDIANS, _STEEPNESS = (2.0, 15.0, 8.0), (1.8, 1.2, 0.75)
# Each is even in ln period from this many days on, and falls as a power inside that.
_FROM_D, _INNER_SLOPE, _SMALL_UNTIL_D = (7.0, 250.0, 3.0), 1.4, 400.0
_LN_RANGES = (4.76, 3.4, 7.8)  # the integrals of those shapes, up to about ten years
_LEAST_M_S = 0.3  # the density is held level below this K, where no planet can be told from none


def _by_population(frequency: Floats | float) -> list[Floats]:
    """How many planets of each population a star has in a unit of ln period."""
    shapes = [np.maximum(frequency * start, 1) ** -_INNER_SLOPE for start in _FROM_D]
    shapes[0] /= 1 + (frequency * _SMALL_UNTIL_D) ** -2
    return [
        shape * (n / whole) for shape, n, whole in zip(shapes, _SHARES, _LN_RANGES, strict=True)
    ]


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


def planets_above(amplitude: Floats, period_d: Floats) -> Floats:
    """How many planets a star has in a unit of ln period here, with a K over this many m/s."""
    populations = zip(_by_population(1 / period_d), _MEDIANS, _STEEPNESS, strict=True)
    return np.asarray(
        sum(n / (1 + (amplitude / median) ** steep) for n, median, steep in populations)
    )


def odds_of_another(planets: int) -> float:
    """The prior odds that a star with so many planets has one more, if only those could be seen.

    Planets come in systems, so their number is taken to be geometric, with a mean of one. Each
    further planet then halves the chance, and could be any one of the star's.
    """
    return (planets + 1) / 2
